//! Queries by position.

use std::borrow::Borrow;
use std::ops::RangeBounds;

use pnb_core::Comparable;

use super::PnbMap;

/// # Positions
///
/// Each answers for one instant of the call, and makes no writer wait. For several answers that must
/// agree, ask a [`snapshot`](Self::snapshot).
///
/// A map counts only when it is asked. The first of these calls visits each leaf. A later one counts
/// the branches that have been written since, and is lock-free. If there are none, it is wait-free and
/// costs about what a [`get`](Self::get) does. The map and its snapshots share this work. In return, the
/// first write under each branch after a count copies that branch.
impl<K, V> PnbMap<K, V> {
    /// The number of keys that are less than `key`, which need not be present.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(10, 1), (20, 2), (30, 3)]);
    /// assert_eq!([map.rank(&10), map.rank(&25), map.rank(&99)], [0, 2, 3]);
    /// ```
    #[doc(alias = "position", alias = "index_of")]
    pub fn rank<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> usize {
        self.tree.rank(key)
    }

    /// A clone of the entry that has `index` keys before it.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(10, 1), (20, 2), (30, 3)]);
    /// assert_eq!(map.get_index(1), Some((20, 2)));
    /// assert_eq!(map.get_index(3), None);
    /// ```
    #[doc(alias = "select", alias = "nth")]
    #[must_use]
    pub fn get_index(&self, index: usize) -> Option<(K, V)>
    where
        K: Clone,
        V: Clone,
    {
        self.tree.get_index(index)
    }

    /// The number of entries in `range`. An inverted range has none. Unlike [`len`](Self::len),
    /// `count_range(..)` is exact beside writers.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(10, 1), (20, 2), (30, 3)]);
    /// assert_eq!(map.count_range(15..=30), 2);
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
    /// [`range_by`](Self::range_by) takes.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(10, 1), (20, 2), (30, 3)]);
    /// assert_eq!(map.count_range_by(..30), 2);
    /// ```
    pub fn count_range_by<Q, R>(&self, range: R) -> usize
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        self.tree.count_range(range.start_bound(), range.end_bound())
    }
}
