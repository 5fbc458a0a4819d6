//! The iterators of a snapshot.

use std::fmt::Debug;

use pnb_core::OwnedView;

use super::Loan;
use crate::macros::{exact_size, newtype_clone, walk_debug, walk_iterator};
use crate::walk::Walk;

/// The entries in a range of a [`Snapshot`](crate::Snapshot), in key order.
///
/// # Length
///
/// From [`iter`](crate::Snapshot::iter), `len` and `size_hint` are exact, at the cost of the
/// snapshot's own [`len`](crate::Snapshot::len).
///
/// From [`range`](crate::Snapshot::range), `len` is exact and visits each leaf that is left, but
/// `size_hint` gives only bounds, so that the first page of a long range stays cheap. An adapter that
/// takes its length from the hint, as in `range(..).skip(1).rev()`, can therefore panic: collect such
/// a range first.
#[must_use = "iterators are lazy"]
pub struct Range<'a, K, V>(pub(crate) Loan<'a, K, V>);

/// The keys of a [`Snapshot`](crate::Snapshot), in order.
#[must_use = "iterators are lazy"]
pub struct Keys<'a, K, V>(pub(super) Loan<'a, K, V>);

/// The values of a [`Snapshot`](crate::Snapshot), in key order.
#[must_use = "iterators are lazy"]
pub struct Values<'a, K, V>(pub(super) Loan<'a, K, V>);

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
