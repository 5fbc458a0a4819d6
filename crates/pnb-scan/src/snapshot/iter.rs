//! The iterators of a snapshot.

use std::fmt::Debug;

use pnb_core::OwnedView;

use crate::macros::{exact_size, newtype_clone, walk_debug, walk_iterator};
use crate::walk::Walk;

/// The entries in a range of a [`Snapshot`](crate::Snapshot), in key order.
///
/// # Length
///
/// `size_hint` and `len` are exact. They, `count`, and an `nth` or `nth_back` that goes beyond the next few
/// leaves use the snapshot's [counts](crate::Snapshot#positions). So `iter().skip(500_000).take(20)` finds
/// its page in logarithmic time.
///
/// `collect` asks for the hint, so it too counts whatever has been written since the last count: near the
/// range if that has an upper bound, and in the whole map if not. To read a page and count nothing, use a
/// `for` loop, a [`Cursor`](crate::Cursor), or [`PnbMap::range`](crate::PnbMap::range).
#[doc(alias = "Iter")]
#[must_use = "iterators are lazy"]
pub struct Range<'a, K, V>(pub(crate) Walk<&'a OwnedView<K, V>>);

/// The keys of a [`Snapshot`](crate::Snapshot), in order.
#[must_use = "iterators are lazy"]
pub struct Keys<'a, K, V>(pub(super) Walk<&'a OwnedView<K, V>>);

/// The values of a [`Snapshot`](crate::Snapshot), in key order.
#[must_use = "iterators are lazy"]
pub struct Values<'a, K, V>(pub(super) Walk<&'a OwnedView<K, V>>);

/// Clones of the entries in a range of a [`Snapshot`](crate::Snapshot) that it owns, in key order.
#[must_use = "iterators are lazy"]
pub struct IntoIter<K, V>(pub(crate) Walk<OwnedView<K, V>>);

/// As [`IntoIter`], for all keys.
#[must_use = "iterators are lazy"]
pub struct IntoKeys<K, V>(pub(super) Walk<OwnedView<K, V>>);

/// As [`IntoIter`], for all values.
#[must_use = "iterators are lazy"]
pub struct IntoValues<K, V>(pub(super) Walk<OwnedView<K, V>>);

walk_iterator!(Range<'a, K, V>, lend, |entry| -> (&'a K, &'a V) { entry }, ascending);
walk_iterator!(Keys<'a, K, V>, lend, |(key, _)| -> &'a K { key }, ascending);
walk_iterator!(Values<'a, K, V>, lend, |(_, value)| -> &'a V { value });
walk_iterator!(IntoIter<K: Clone, V: Clone>, leaf, |entry| -> (K, V) {
    crate::clone_entry(entry)
}, ascending);
walk_iterator!(IntoKeys<K: Clone, V>, leaf, |(key, _)| -> K { key.clone() }, ascending);
walk_iterator!(IntoValues<K, V: Clone>, leaf, |(_, value)| -> V {
    value.clone()
}, compared_in_place);

exact_size!(Range<'a, K, V>);
exact_size!(Keys<'a, K, V>);
exact_size!(Values<'a, K, V>);
exact_size!(IntoIter<K: Clone, V: Clone>);
exact_size!(IntoKeys<K: Clone, V>);
exact_size!(IntoValues<K, V: Clone>);

newtype_clone!(Range<'a, K, V>);
newtype_clone!(Keys<'a, K, V>);
newtype_clone!(Values<'a, K, V>);
newtype_clone!(IntoIter<K, V>);
newtype_clone!(IntoKeys<K, V>);
newtype_clone!(IntoValues<K, V>);

walk_debug!(Range<'a, K: Debug, V: Debug>, |entry| entry);
walk_debug!(Keys<'a, K: Debug, V>, |(key, _)| key);
walk_debug!(Values<'a, K, V: Debug>, |(_, value)| value);
walk_debug!(IntoIter<K: Debug, V: Debug>, |entry| entry);
walk_debug!(IntoKeys<K: Debug, V>, |(key, _)| key);
walk_debug!(IntoValues<K, V: Debug>, |(_, value)| value);
