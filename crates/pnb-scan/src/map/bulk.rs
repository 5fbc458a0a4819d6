//! Removing many entries.

use std::borrow::Borrow;
use std::ops::Bound::Unbounded;
use std::ops::RangeBounds;

use super::PnbMap;

/// # Bulk removal
///
/// These work a leaf at a time, in key order. They are atomic key by key and not as a whole: a scan
/// may see one half done, and an entry that is inserted meanwhile may stay.
impl<K, V> PnbMap<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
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
        self.tree.prune(range.start_bound(), range.end_bound(), |_, _| true)
    }

    /// Removes the entries that `keep` rejects. It never removes a value that `keep` has not seen, and
    /// asks again about an entry whose removal loses a race.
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

    /// Removes every entry.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// map.clear();
    /// assert!(map.is_empty());
    /// ```
    pub fn clear(&self) {
        self.retain(|_, _| false);
    }
}
