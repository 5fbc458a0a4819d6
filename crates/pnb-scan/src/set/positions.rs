//! Queries by position, on a set and on its snapshots.

use std::borrow::Borrow;
use std::ops::RangeBounds;

use pnb_core::Comparable;

use super::{PnbSet, SetSnapshot};

/// # Positions
///
/// These have the guarantees and costs of [the map's](crate::PnbMap#positions).
impl<K> PnbSet<K> {
    /// The number of keys that are less than `key`, which need not be present.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([10, 20, 30]).rank(&25), 2);
    /// ```
    #[doc(alias = "position", alias = "index_of")]
    pub fn rank<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> usize {
        self.map.rank(key)
    }

    /// A clone of the key that has `index` keys before it.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([10, 20, 30]).get_index(1), Some(20));
    /// ```
    #[doc(alias = "select", alias = "nth")]
    #[must_use]
    pub fn get_index(&self, index: usize) -> Option<K>
    where
        K: Clone,
    {
        self.map.get_index(index).map(|(key, ())| key)
    }

    /// The number of keys in `range`. An inverted range has none.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([10, 20, 30]).count_range(15..=30), 2);
    /// ```
    pub fn count_range<B, R>(&self, range: R) -> usize
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.map.count_range(range)
    }

    /// As [`count_range`](Self::count_range), with bounds of the kind that
    /// [`PnbMap::range_by`](crate::PnbMap::range_by) takes.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([10, 20, 30]).count_range_by(..30), 2);
    /// ```
    pub fn count_range_by<Q, R>(&self, range: R) -> usize
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        self.map.count_range_by(range)
    }
}

/// # Positions
///
/// These have the guarantees and costs of [a map's snapshot](crate::Snapshot#positions).
impl<K> SetSnapshot<K> {
    /// The exact number of keys.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([10, 20, 30]).snapshot().len(), 3);
    /// ```
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The number of keys that are less than `key`, which need not be present.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([10, 20, 30]).snapshot().rank(&25), 2);
    /// ```
    #[doc(alias = "position", alias = "index_of")]
    pub fn rank<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> usize {
        self.0.rank(key)
    }

    /// The key that has `index` keys before it.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([10, 20, 30]).snapshot().get_index(1), Some(&20));
    /// ```
    #[doc(alias = "select", alias = "nth")]
    #[must_use]
    pub fn get_index(&self, index: usize) -> Option<&K> {
        self.0.get_index(index).map(|(key, ())| key)
    }

    /// The number of keys in `range`. An inverted range has none.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([10, 20, 30]).snapshot().count_range(15..=30), 2);
    /// ```
    pub fn count_range<B, R>(&self, range: R) -> usize
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.0.count_range(range)
    }

    /// As [`count_range`](Self::count_range), with bounds of the kind that
    /// [`PnbMap::range_by`](crate::PnbMap::range_by) takes.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([10, 20, 30]).snapshot().count_range_by(..30), 2);
    /// ```
    pub fn count_range_by<Q, R>(&self, range: R) -> usize
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        self.0.count_range_by(range)
    }
}
