//! The iterators of a set and of its snapshots.

use std::fmt::Debug;
use std::iter::FusedIterator;
use std::ops::RangeBounds;

use pnb_core::{OwnedView, PinnedView};

use crate::macros::{exact_size, newtype_clone, opaque_debug, walk_debug, walk_iterator};
use crate::map::Extraction;
use crate::walk::Walk;

/// Clones of the keys in a range of a [`PnbSet`](crate::PnbSet), as they stood when the iterator was
/// made. Like a map's [`Range`](crate::Range), it is `Send`, `Sync` and `Clone`.
#[doc(alias = "Iter")]
#[must_use = "iterators are lazy"]
pub struct Range<'a, K>(pub(super) Walk<PinnedView<'a, K, ()>>);

/// The keys in a range of a [`SetSnapshot`](crate::SetSnapshot), in order. It knows its
/// [length](crate::snapshot::Range#length) as the range of a map's snapshot does.
#[doc(alias = "Iter")]
#[must_use = "iterators are lazy"]
pub struct SnapshotRange<'a, K>(pub(super) Walk<&'a OwnedView<K, ()>>);

/// Clones of the keys in a range of a [`SetSnapshot`](crate::SetSnapshot) that it owns, in order.
#[must_use = "iterators are lazy"]
pub struct IntoIter<K>(pub(super) Walk<OwnedView<K, ()>>);

walk_iterator!(Range<'a, K: Clone>, leaf, |(key, ())| -> K { key.clone() }, ascending);
walk_iterator!(SnapshotRange<'a, K>, lend, |(key, ())| -> &'a K { key }, ascending);
walk_iterator!(IntoIter<K: Clone>, leaf, |(key, ())| -> K { key.clone() }, ascending);

exact_size!(SnapshotRange<'a, K>);
exact_size!(IntoIter<K: Clone>);

newtype_clone!(Range<'a, K>);
newtype_clone!(SnapshotRange<'a, K>);
newtype_clone!(IntoIter<K>);

walk_debug!(Range<'a, K: Debug>, |(key, ())| key);
walk_debug!(SnapshotRange<'a, K: Debug>, |(key, ())| key);
walk_debug!(IntoIter<K: Debug>, |(key, ())| key);

/// Removes keys of a set as it yields them: see [`PnbSet::extract_if`](crate::PnbSet::extract_if).
#[must_use = "iterators are lazy; `retain` removes keys at once"]
pub struct ExtractIf<'a, K, R, F> {
    pub(super) extraction: Extraction<'a, K, (), R>,
    pub(super) take: F,
}

impl<K, R, F> Iterator for ExtractIf<'_, K, R, F>
where
    K: Ord + Clone,
    R: RangeBounds<K>,
    F: FnMut(&K) -> bool,
{
    type Item = K;

    fn next(&mut self) -> Option<K> {
        self.extraction.next(|key, ()| (self.take)(key)).map(|(key, ())| key)
    }
}

impl<K, R, F> FusedIterator for ExtractIf<'_, K, R, F> where Self: Iterator {}

opaque_debug!(ExtractIf<'a, K, R, F>);
