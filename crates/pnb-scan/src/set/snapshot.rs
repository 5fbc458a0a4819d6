//! The snapshots of a set: thin faces on those of a map.

use std::borrow::Borrow;
use std::fmt;
use std::iter::FusedIterator;
use std::ops::{Bound, RangeBounds};

use pnb_core::Comparable;

use super::{IntoIter, SnapshotRange};
use crate::macros::{newtype_clone, opaque_debug};
use crate::snapshot::{self, Snapshot};
use crate::walk::Walk;

/// A [`PnbSet`](crate::PnbSet) as it stood at one instant, with the guarantees and costs of a
/// [`Snapshot`].
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SetSnapshot<K>(pub(crate) Snapshot<K, ()>);

impl<K> SetSnapshot<K> {
    /// Whether `key` is present.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let snapshot = PnbSet::from([1, 2, 3]).snapshot();
    /// assert!(snapshot.contains(&2) && !snapshot.contains(&4));
    /// ```
    pub fn contains<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool {
        self.0.contains_key(key)
    }

    /// The stored key that equals `key`.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([1, 2, 3]).snapshot().get(&2), Some(&2));
    /// ```
    pub fn get<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<&K> {
        self.0.get_key_value(key).map(|(key, ())| key)
    }

    /// The least key.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([1, 2, 3]).snapshot().first(), Some(&1));
    /// ```
    #[doc(alias = "front")]
    #[must_use]
    pub fn first(&self) -> Option<&K> {
        self.iter().next()
    }

    /// The greatest key.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([1, 2, 3]).snapshot().last(), Some(&3));
    /// ```
    #[doc(alias = "back")]
    #[must_use]
    pub fn last(&self) -> Option<&K> {
        self.iter().next_back()
    }

    /// The least key that a lower `bound` admits.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// use std::ops::Bound::Excluded;
    ///
    /// assert_eq!(PnbSet::from([1, 2, 3]).snapshot().lower_bound(Excluded(&1)), Some(&2));
    /// ```
    pub fn lower_bound<Q: Comparable<K> + ?Sized>(&self, bound: Bound<&Q>) -> Option<&K> {
        self.0.lower_bound(bound).map(|(key, ())| key)
    }

    /// The greatest key that an upper `bound` admits.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// use std::ops::Bound::Excluded;
    ///
    /// assert_eq!(PnbSet::from([1, 2, 3]).snapshot().upper_bound(Excluded(&3)), Some(&2));
    /// ```
    pub fn upper_bound<Q: Comparable<K> + ?Sized>(&self, bound: Bound<&Q>) -> Option<&K> {
        self.0.upper_bound(bound).map(|(key, ())| key)
    }

    /// Whether there is no key.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::new();
    /// let before = set.snapshot();
    /// set.insert(1);
    /// assert!(before.is_empty());
    /// ```
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The keys in `range`, in order. An inverted range is empty.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let snapshot = PnbSet::from([1, 2, 3]).snapshot();
    /// assert_eq!(snapshot.range(2..).collect::<Vec<_>>(), [&2, &3]);
    /// ```
    pub fn range<B, R>(&self, range: R) -> SnapshotRange<'_, K>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        SnapshotRange(self.0.range(range).0)
    }

    /// As [`range`](Self::range), with bounds of the kind that
    /// [`PnbMap::range_by`](crate::PnbMap::range_by) takes.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([1, 3]).snapshot().range_by(2..).next(), Some(&3));
    /// ```
    pub fn range_by<Q, R>(&self, range: R) -> SnapshotRange<'_, K>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        SnapshotRange(self.0.range_by(range).0)
    }

    /// The keys that begin with `prefix`, under the rule of [`PnbMap::prefix`](crate::PnbMap::prefix).
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let words = PnbSet::from(["peach", "pear", "plum"]).snapshot();
    /// assert_eq!(words.prefix(b"pea").next_back(), Some(&"pear"));
    /// ```
    #[doc(alias = "starts_with", alias = "scan_prefix")]
    pub fn prefix(&self, prefix: &[u8]) -> SnapshotRange<'_, K>
    where
        K: AsRef<[u8]>,
    {
        SnapshotRange(self.0.prefix(prefix).0)
    }

    /// All keys, in order.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let snapshot = PnbSet::from([1, 2, 3]).snapshot();
    /// assert_eq!(snapshot.iter().sum::<i32>(), 6);
    /// ```
    pub fn iter(&self) -> SnapshotRange<'_, K> {
        SnapshotRange(self.0.iter().0)
    }

    /// Clones of the keys in `range`, from an iterator that owns the snapshot.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let keys = PnbSet::from([1, 2, 3]).snapshot().into_range(2..);
    /// assert_eq!(keys.collect::<Vec<_>>(), [2, 3]);
    /// ```
    pub fn into_range<B, R>(self, range: R) -> IntoIter<K>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        IntoIter(self.0.into_range(range).0)
    }

    /// As [`into_range`](Self::into_range), with bounds of the kind that
    /// [`PnbMap::range_by`](crate::PnbMap::range_by) takes.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([1, 3]).snapshot().into_range_by(2..).next(), Some(3));
    /// ```
    pub fn into_range_by<Q, R>(self, range: R) -> IntoIter<K>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        IntoIter(self.0.into_range_by(range).0)
    }

    /// A cursor on the first key.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([1, 2, 3]).snapshot().cursor().key(), Some(&1));
    /// ```
    #[must_use]
    pub fn cursor(&self) -> Cursor<K> {
        Cursor(self.0.cursor())
    }

    /// What turns this snapshot into `newer`, in key order, as [`Snapshot::diff`] finds it.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// use pnb_scan::set::Change;
    ///
    /// let set = PnbSet::from([1, 2, 3]);
    /// let before = set.snapshot();
    /// set.insert(4);
    /// assert_eq!(before.diff(&set.snapshot()).collect::<Vec<_>>(), [Change::Added(&4)]);
    /// ```
    pub fn diff<'a>(&'a self, newer: &'a Self) -> Diff<'a, K>
    where
        K: Ord,
    {
        Diff(self.0.diff(&newer.0))
    }
}

newtype_clone!(SetSnapshot<K>);

impl<K: fmt::Debug> fmt::Debug for SetSnapshot<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self).finish()
    }
}

impl<K: Clone> IntoIterator for SetSnapshot<K> {
    type Item = K;
    type IntoIter = IntoIter<K>;

    fn into_iter(self) -> IntoIter<K> {
        IntoIter(Walk::all(self.0.view))
    }
}

impl<'a, K> IntoIterator for &'a SetSnapshot<K> {
    type Item = &'a K;
    type IntoIter = SnapshotRange<'a, K>;

    fn into_iter(self) -> SnapshotRange<'a, K> {
        self.iter()
    }
}

/// A position in a [`SetSnapshot`], which moves as a map's [`Cursor`](crate::Cursor) does.
#[doc(alias = "Entry")]
pub struct Cursor<K>(snapshot::Cursor<K, ()>);

impl<K> Cursor<K> {
    /// The key at the cursor. Past either end it is `None`, until the next seek.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let mut cursor = PnbSet::from([10, 20]).snapshot().cursor();
    /// assert_eq!(cursor.key(), Some(&10));
    /// ```
    #[doc(alias = "value")]
    #[must_use]
    pub fn key(&self) -> Option<&K> {
        self.0.entry().map(|(key, ())| key)
    }

    /// The number of keys before the cursor's, or `None` past either end.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let mut cursor = PnbSet::from([10, 20]).snapshot().cursor();
    /// cursor.seek(&15);
    /// assert_eq!(cursor.index(), Some(1));
    /// ```
    #[must_use]
    pub fn index(&self) -> Option<usize> {
        self.0.index()
    }

    /// Moves to the key that has `index` keys before it, or past the end if there is none.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let mut cursor = PnbSet::from([10, 20]).snapshot().cursor();
    /// cursor.seek_index(1);
    /// assert_eq!(cursor.key(), Some(&20));
    /// ```
    pub fn seek_index(&mut self, index: usize) {
        self.0.seek_index(index);
    }

    /// Moves to the least key that is no less than `key`.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let mut cursor = PnbSet::from([10, 20]).snapshot().cursor();
    /// cursor.seek(&15);
    /// assert_eq!(cursor.key(), Some(&20));
    /// ```
    pub fn seek<Q: Comparable<K> + ?Sized>(&mut self, key: &Q) {
        self.0.seek(key);
    }

    /// Moves to the greatest key that is no greater than `key`.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let mut cursor = PnbSet::from([10, 20]).snapshot().cursor();
    /// cursor.seek_back(&15);
    /// assert_eq!(cursor.key(), Some(&10));
    /// ```
    pub fn seek_back<Q: Comparable<K> + ?Sized>(&mut self, key: &Q) {
        self.0.seek_back(key);
    }

    /// Moves to the least key.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let mut cursor = PnbSet::from([10, 20]).snapshot().cursor();
    /// cursor.seek(&99);
    /// cursor.seek_first();
    /// assert_eq!(cursor.key(), Some(&10));
    /// ```
    pub fn seek_first(&mut self) {
        self.0.seek_first();
    }

    /// Moves to the greatest key.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let mut cursor = PnbSet::from([10, 20]).snapshot().cursor();
    /// cursor.seek_last();
    /// assert_eq!(cursor.key(), Some(&20));
    /// ```
    pub fn seek_last(&mut self) {
        self.0.seek_last();
    }

    /// Moves to the next key.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let mut cursor = PnbSet::from([10, 20]).snapshot().cursor();
    /// cursor.move_next();
    /// assert_eq!(cursor.key(), Some(&20));
    /// ```
    #[doc(alias = "next")]
    pub fn move_next(&mut self) {
        self.0.move_next();
    }

    /// Moves to the previous key.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let mut cursor = PnbSet::from([10, 20]).snapshot().cursor();
    /// cursor.seek_last();
    /// cursor.move_prev();
    /// assert_eq!(cursor.key(), Some(&10));
    /// ```
    #[doc(alias = "prev")]
    pub fn move_prev(&mut self) {
        self.0.move_prev();
    }
}

newtype_clone!(Cursor<K>);
opaque_debug!(Cursor<K>);

/// One difference between two snapshots of a set.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change<'a, K> {
    /// The key is in the newer snapshot only.
    Added(&'a K),
    /// The key is in the older snapshot only.
    Removed(&'a K),
}

/// The differences between two snapshots of a set, in key order.
#[must_use = "iterators are lazy"]
pub struct Diff<'a, K>(snapshot::Diff<'a, K, ()>);

impl<'a, K: Ord> Iterator for Diff<'a, K> {
    type Item = Change<'a, K>;

    fn next(&mut self) -> Option<Change<'a, K>> {
        self.0.find_map(|change| match change {
            snapshot::Change::Added(key, ()) => Some(Change::Added(key)),
            snapshot::Change::Removed(key, ()) => Some(Change::Removed(key)),
            snapshot::Change::Updated { .. } => None,
        })
    }
}

impl<K: Ord> FusedIterator for Diff<'_, K> {}

newtype_clone!(Diff<'a, K>);

impl<K: Ord + fmt::Debug> fmt::Debug for Diff<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
