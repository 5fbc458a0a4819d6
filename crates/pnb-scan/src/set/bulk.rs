//! Removing and moving many keys.

use std::borrow::Borrow;
use std::ops::RangeBounds;

use pnb_core::Comparable;

use super::{ExtractIf, PnbSet, SetSnapshot};
use crate::map::Extraction;

/// # Emptying
///
/// As [on the map](crate::PnbMap#emptying), each empties the set at one instant.
impl<K> PnbSet<K> {
    /// Empties the set, and returns what it held. This is the twin of [`PnbMap::take`](crate::PnbMap::take),
    /// since a set's [`take`](Self::take) removes one key.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 2, 3]);
    /// let taken = set.take_all();
    /// assert_eq!((taken.len(), set.len()), (3, 0));
    /// ```
    #[doc(alias = "drain")]
    #[must_use = "`clear` empties the set and returns nothing"]
    pub fn take_all(&self) -> SetSnapshot<K> {
        SetSnapshot(self.map.take())
    }

    /// Removes every key.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 2, 3]);
    /// set.clear();
    /// assert!(set.is_empty());
    /// ```
    pub fn clear(&self) {
        self.map.clear();
    }
}

/// # Bulk removal
///
/// As on the map, these are atomic key by key and not as a whole.
impl<K: Ord + Clone> PnbSet<K> {
    /// Removes the keys in `range`, a leaf at a time, and returns how many this call removed.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 2, 3]);
    /// assert_eq!(set.remove_range(..3), 2);
    /// assert_eq!(set.first(), Some(3));
    /// ```
    pub fn remove_range<B, R>(&self, range: R) -> usize
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.map.remove_range(range)
    }

    /// As [`remove_range`](Self::remove_range), with bounds of the kind that
    /// [`PnbMap::range_by`](crate::PnbMap::range_by) takes.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([1, 2, 3]).remove_range_by(2..), 2);
    /// ```
    pub fn remove_range_by<Q, R>(&self, range: R) -> usize
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        self.map.remove_range_by(range)
    }

    /// Removes the keys that `keep` rejects, a leaf at a time.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 2, 3]);
    /// set.retain(|key| key % 2 == 1);
    /// assert_eq!(set, PnbSet::from([1, 3]));
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(&K) -> bool) {
        self.map.retain(|key, ()| keep(key));
    }

    /// An iterator that removes the keys in `range` which `take` accepts, and yields clones of them.
    /// It is lazy: the keys that it has not reached when it is dropped stay in the set.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 2, 3, 4]);
    /// assert_eq!(set.extract_if(2.., |key| key % 2 == 1).collect::<Vec<_>>(), [3]);
    /// assert_eq!(set, PnbSet::from([1, 2, 4]));
    /// ```
    pub fn extract_if<R, F>(&self, range: R, take: F) -> ExtractIf<'_, K, R, F>
    where
        R: RangeBounds<K>,
        F: FnMut(&K) -> bool,
    {
        ExtractIf { extraction: Extraction::new(&self.map, range), take }
    }

    /// Moves the keys from `key` onward into a new set, which holds exactly those that this call
    /// removed.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 2, 3]);
    /// assert_eq!(set.split_off(&2), PnbSet::from([2, 3]));
    /// assert_eq!(set, PnbSet::from([1]));
    /// ```
    #[must_use = "`remove_range` removes the keys without building a set"]
    pub fn split_off<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Self {
        Self { map: self.map.split_off(key) }
    }

    /// Moves the keys of `other` into this set, as [`PnbMap::append`](crate::PnbMap::append) does.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let (set, other) = (PnbSet::from([1, 2]), PnbSet::from([2, 3]));
    /// set.append(&other);
    /// assert_eq!((set.len(), other.len()), (3, 0));
    /// ```
    pub fn append(&self, other: &Self) {
        self.map.append(&other.map);
    }

    /// Inserts copies of borrowed keys, as [`PnbMap::extend_copied`](crate::PnbMap::extend_copied) does.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1]);
    /// set.extend_copied(&[2, 3]);
    /// assert_eq!(set.last(), Some(3));
    /// ```
    pub fn extend_copied<'a>(&self, keys: impl IntoIterator<Item = &'a K>)
    where
        K: Copy + 'a,
    {
        self.map.extend_copied(keys.into_iter().map(|key| (key, &())));
    }
}
