//! The iterators of a set and of its snapshots.

use pnb_core::{OwnedView, PinnedView};

use crate::macros::{newtype_clone, walk_iterator};
use crate::walk::Walk;

/// Clones of the keys in a range of a [`PnbSet`](crate::PnbSet), as they stood when the iterator was
/// made. Like a map's [`Range`](crate::Range), it keeps its thread pinned.
#[must_use = "iterators are lazy"]
pub struct Range<'a, K>(pub(super) Walk<PinnedView<'a, K, ()>>);

/// The keys in a range of a [`SetSnapshot`](crate::SetSnapshot), in order.
#[must_use = "iterators are lazy"]
pub struct SnapshotRange<'a, K>(pub(super) Walk<&'a OwnedView<K, ()>>);

/// Clones of the keys in a range of a [`SetSnapshot`](crate::SetSnapshot) that it owns, in order.
#[must_use = "iterators are lazy"]
pub struct IntoIter<K>(pub(super) Walk<OwnedView<K, ()>>);

walk_iterator!(Range<'a, K: Clone>, leaf, |(key, ())| -> K { key.clone() });
walk_iterator!(SnapshotRange<'a, K>, lend, |(key, ())| -> &'a K { key });
walk_iterator!(IntoIter<K: Clone>, leaf, |(key, ())| -> K { key.clone() });

newtype_clone!(SnapshotRange<'a, K>);
newtype_clone!(IntoIter<K>);
