//! [`PnbBst`], the paper's set, and its iterator.

mod range;

use std::borrow::Borrow;
use std::fmt;
use std::ops::RangeBounds;

use pnb_core::{Bst, Comparable};
pub use range::Range;

/// The set of Fatourou and Ruppert's paper, step for step: a lock-free binary search tree with
/// wait-free range scans. Every operation is linearizable.
///
/// It is **not balanced**: sorted keys make it a list, and each operation then takes linear time. It
/// is here to be read beside the paper and measured against. In programs, use
/// [`PnbSet`](crate::PnbSet).
///
/// ```
/// use pnb_scan::PnbBst;
///
/// let set = PnbBst::new();
/// for key in [5, u64::MAX, 1] {
///     set.insert(key);
/// }
/// let scan = set.range(2..);
/// set.remove(&5);
/// assert_eq!(scan.collect::<Vec<_>>(), [5, u64::MAX]);
/// ```
pub struct PnbBst<K> {
    tree: Bst<K>,
}

impl<K: Ord + Clone + Send + Sync + 'static> PnbBst<K> {
    /// An empty set.
    #[must_use]
    pub fn new() -> Self {
        Self { tree: Bst::new() }
    }

    /// Adds `key`, and returns whether it was absent.
    pub fn insert(&self, key: K) -> bool {
        self.tree.insert(key)
    }

    /// Removes `key`, and returns whether it was present.
    pub fn remove<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool {
        self.tree.remove(key)
    }

    /// Whether `key` is present.
    pub fn contains<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool {
        self.tree.contains(key)
    }

    /// Clones of the keys in `range` as they stand at one instant of this call, in order: the paper's
    /// RangeScan. An inverted range is empty.
    pub fn range<B, R>(&self, range: R) -> Range<'_, K>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        let keys = Range::new(self.tree.view(), range.start_bound(), range.end_bound());
        // A panic in the bounds' destructors would leak a result that was already being returned.
        drop(range);
        keys
    }

    /// As [`range`](Self::range), for the whole set.
    pub fn iter(&self) -> Range<'_, K> {
        self.range::<K, _>(..)
    }

    /// As [`PnbMap::reclaim`](crate::PnbMap::reclaim).
    pub fn reclaim(&self) {
        self.tree.reclaim();
    }

    #[cfg(feature = "unstable-testing")]
    #[doc(hidden)]
    pub fn check(&self) -> Result<(), String> {
        self.tree.check()
    }
}

impl<K: Ord + Clone + Send + Sync + 'static> Default for PnbBst<K> {
    fn default() -> Self {
        Self::new()
    }
}

/// Shows one instant.
impl<K: fmt::Debug + Ord + Clone + Send + Sync + 'static> fmt::Debug for PnbBst<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self).finish()
    }
}

impl<'a, K: Ord + Clone + Send + Sync + 'static> IntoIterator for &'a PnbBst<K> {
    type Item = K;
    type IntoIter = Range<'a, K>;

    fn into_iter(self) -> Range<'a, K> {
        self.iter()
    }
}
