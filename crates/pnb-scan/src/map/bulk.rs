//! Removing and moving many entries.

use std::borrow::Borrow;
use std::collections::btree_map;
use std::ops::Bound::{self, Included, Unbounded};
use std::ops::RangeBounds;

use pnb_core::Comparable;
use pnb_core::End::Front;

use super::extend::is_inert;
use super::{ExtractIf, Extraction, PnbMap};
use crate::Snapshot;
use crate::snapshot;

/// # Emptying
///
/// Each empties the map at one instant. It is lock-free and makes nobody wait. Every other write comes
/// wholly before it or wholly after, and so does every batch and transaction.
impl<K, V> PnbMap<K, V> {
    /// Empties the map, and returns what it held, in a time that does not depend on its size. So every
    /// write is in the result or in the map, and never in both. Dropping the result frees its entries.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20)]);
    /// let taken = map.take();
    /// map.insert(3, 30);
    /// assert_eq!(taken.keys().collect::<Vec<_>>(), [&1, &2]);
    /// assert_eq!(map.keys().collect::<Vec<_>>(), [3]);
    /// ```
    #[doc(alias = "drain")]
    #[must_use = "`clear` empties the map and returns nothing"]
    pub fn take(&self) -> Snapshot<K, V> {
        Snapshot::new(self.tree.take())
    }

    /// Removes every entry, as [`take`](Self::take) does. It then drops those that no reader still holds,
    /// on this thread.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// map.clear();
    /// assert!(map.is_empty());
    /// ```
    pub fn clear(&self) {
        self.tree.clear();
    }
}

/// # Bulk removal
///
/// These work in key order. They are atomic key by key and not as a whole: a scan
/// may see one half done, and an entry that is inserted meanwhile may stay.
impl<K: Ord + Clone, V: Clone> PnbMap<K, V> {
    /// Removes the entries in `range`, and returns how many this call removed.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.remove_range(..3), 2);
    /// assert_eq!(map.len(), 1);
    /// ```
    pub fn remove_range<B, R>(&self, range: R) -> usize
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.remove_range_by(range)
    }

    /// As [`remove_range`](Self::remove_range), with bounds of the kind that
    /// [`range_by`](Self::range_by) takes.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.remove_range_by(2..), 2);
    /// ```
    pub fn remove_range_by<Q, R>(&self, range: R) -> usize
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        self.tree.prune(range.start_bound(), range.end_bound(), |_, _| true)
    }

    /// Removes the entries that `keep` rejects. It never removes a value that `keep` has not seen, and
    /// asks again about an entry whose removal loses a race. If `keep` panics, the entries that it
    /// rejected before that are gone, and the rest stay.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// map.retain(|_, &value| value != 20);
    /// assert_eq!(map.keys().collect::<Vec<_>>(), [1, 3]);
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool) {
        self.tree.prune::<K>(Unbounded, Unbounded, |key, value| !keep(key, value));
    }

    /// An iterator that removes the entries in `range` which `take` accepts, and yields clones of
    /// them. It is lazy: the entries that it has not reached when it is dropped stay in the map.
    ///
    /// It never removes a value that `take` has not seen, and asks again about an entry whose
    /// removal loses a race. Of threads that race for an entry, one gets it.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 25), (3, 35), (4, 45)]);
    /// let odd = map.extract_if(.., |_, value| value % 2 == 1);
    /// assert_eq!(odd.take(2).collect::<Vec<_>>(), [(2, 25), (3, 35)]);
    /// assert_eq!(map.keys().collect::<Vec<_>>(), [1, 4]);
    /// ```
    pub fn extract_if<R, F>(&self, range: R, take: F) -> ExtractIf<'_, K, V, R, F>
    where
        R: RangeBounds<K>,
        F: FnMut(&K, &V) -> bool,
    {
        ExtractIf { extraction: Extraction::new(self, range), take }
    }

    /// Moves the entries from `key` onward into a new map. That holds exactly the entries which this
    /// call removed, so beside other writers none is lost and none is doubled.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.split_off(&2), PnbMap::from([(2, 20), (3, 30)]));
    /// assert_eq!(map, PnbMap::from([(1, 10)]));
    /// ```
    #[must_use = "`remove_range` removes the entries without building a map"]
    pub fn split_off<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Self {
        let mut removed = Vec::new();
        self.drain_from(Included(key), |entry| removed.push(entry));
        let rest = Self { tree: self.tree.empty_like() };
        rest.insert_all(removed);
        rest
    }

    /// Moves the entries of `other` into this map, as [`insert`](Self::insert) would store them.
    ///
    /// Each entry is removed from `other` and then inserted here, so for a moment it is in neither
    /// map. A write to `other` during the call is moved too or stays in `other`, and is never lost.
    /// Appending a map to itself changes nothing.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let (map, other) = (PnbMap::from([(1, 'a'), (2, 'b')]), PnbMap::from([(2, 'x'), (3, 'y')]));
    /// map.append(&other);
    /// assert_eq!(map.values().collect::<String>(), "axy");
    /// assert!(other.is_empty());
    /// ```
    pub fn append(&self, other: &Self) {
        if !std::ptr::eq(self, other) {
            other.drain_from::<K>(Unbounded, |(key, value)| drop(self.insert(key, value)));
        }
    }

    /// Inserts copies of borrowed entries. `BTreeMap` does this in `extend`; here that takes
    /// owned entries only, so that the map's type alone tells the compiler what its items are.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 'a')]);
    /// map.extend_copied(&std::collections::BTreeMap::from([(2, 'b')]));
    /// assert_eq!(map.get(&2), Some('b'));
    /// ```
    pub fn extend_copied<'a>(&self, entries: impl IntoIterator<Item = (&'a K, &'a V)>)
    where
        K: Copy + 'a,
        V: Copy + 'a,
    {
        let entries = entries.into_iter();
        let is_inert = lends_inertly::<K, V, _>(&entries);
        self.insert_each(entries.map(|(&key, &value)| (key, value)), is_inert);
    }

    /// Inserts the entries at one instant, and builds their nodes from the bottom up.
    pub(crate) fn insert_all(&self, entries: Vec<(K, V)>) {
        self.tree.apply(entries.into_iter().map(|(key, value)| (key, Some(value))));
    }

    /// Removes the keys that `lower` admits now, and gives `receive` each entry that it wins. Later
    /// keys are left alone, so that writers cannot keep it going.
    fn drain_from<Q: Comparable<K> + ?Sized>(
        &self,
        lower: Bound<&Q>,
        mut receive: impl FnMut((K, V)),
    ) {
        let mut walk = self.walk::<Q, _>((lower, Unbounded));
        while let Some((key, _)) = walk.take(Front) {
            if let Some(entry) = self.remove_entry(key) {
                receive(entry);
            }
        }
    }
}

fn lends_inertly<'a, K: 'a, V: 'a, I>(_: &I) -> bool {
    is_inert!(I: btree_map::Iter<'a, K, V>, btree_map::Range<'a, K, V>, snapshot::Range<'a, K, V>)
}
