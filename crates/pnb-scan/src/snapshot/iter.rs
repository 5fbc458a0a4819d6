//! The iterators of a snapshot. None holds a pin, so they may be sent to other threads and kept.

use pnb_core::OwnedView;

use crate::macros::{newtype_clone, walk_iterator};
use crate::walk::Walk;

/// The entries in a range of a [`Snapshot`](crate::Snapshot), in key order.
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

walk_iterator!(Range<'a, K, V>, lend, |entry| -> (&'a K, &'a V) { entry });
walk_iterator!(Keys<'a, K, V>, lend, |(key, _)| -> &'a K { key });
walk_iterator!(Values<'a, K, V>, lend, |(_, value)| -> &'a V { value });
walk_iterator!(IntoIter<K: Clone, V: Clone>, leaf, |entry| -> (K, V) { crate::clone_entry(entry) });

newtype_clone!(Range<'a, K, V>);
newtype_clone!(Keys<'a, K, V>);
newtype_clone!(Values<'a, K, V>);
newtype_clone!(IntoIter<K, V>);
