//! Queries by position.

use std::borrow::Borrow;
use std::ops::RangeBounds;

use pnb_core::Comparable;

use super::Snapshot;

/// # Positions
///
/// Each is wait-free. It first counts the branches that neither the map nor any of its snapshots has
/// counted, which at the first call is a visit to each leaf. After that it takes logarithmic time.
impl<K, V> Snapshot<K, V> {
    /// The exact number of entries.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(10, 1), (20, 2), (30, 3)]);
    /// let snapshot = map.snapshot();
    /// map.remove(&10);
    /// assert_eq!(snapshot.len(), 3);
    /// ```
    #[must_use]
    pub fn len(&self) -> usize {
        self.view.count()
    }

    /// The number of keys that are less than `key`, which need not be present.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(10, 1), (20, 2), (30, 3)]).snapshot();
    /// assert_eq!([snapshot.rank(&10), snapshot.rank(&25)], [0, 2]);
    /// ```
    #[doc(alias = "position", alias = "index_of")]
    pub fn rank<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> usize {
        self.view.rank(key)
    }

    /// The entry that has `index` keys before it.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(10, 1), (20, 2), (30, 3)]).snapshot();
    /// assert_eq!(snapshot.get_index(snapshot.len() / 2), Some((&20, &2)));
    /// ```
    #[doc(alias = "select", alias = "nth")]
    #[must_use]
    pub fn get_index(&self, index: usize) -> Option<(&K, &V)> {
        self.view.get_index(index)
    }

    /// The number of entries in `range`. An inverted range has none.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(10, 1), (20, 2), (30, 3)]).snapshot();
    /// assert_eq!(snapshot.count_range(15..=30), 2);
    /// ```
    pub fn count_range<B, R>(&self, range: R) -> usize
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.count_range_by(range)
    }

    /// As [`count_range`](Self::count_range), with bounds of the kind that
    /// [`PnbMap::range_by`](crate::PnbMap::range_by) takes.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(10, 1), (20, 2), (30, 3)]).snapshot();
    /// assert_eq!(snapshot.count_range_by(..30), 2);
    /// ```
    pub fn count_range_by<Q, R>(&self, range: R) -> usize
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        self.view.count_range(range.start_bound(), range.end_bound())
    }
}
