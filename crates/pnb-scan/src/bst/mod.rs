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
    ///
    /// ```
    /// # use pnb_scan::PnbBst;
    /// assert_eq!(PnbBst::<i32>::new().iter().next(), None);
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self { tree: Bst::new() }
    }
}

impl<K> PnbBst<K> {
    /// Adds `key`, and returns whether it was absent.
    ///
    /// ```
    /// # use pnb_scan::PnbBst;
    /// let set = PnbBst::new();
    /// assert!(set.insert(1));
    /// assert!(!set.insert(1));
    /// ```
    pub fn insert(&self, key: K) -> bool
    where
        K: Ord + Clone,
    {
        self.tree.insert(key)
    }

    /// Removes `key`, and returns whether it was present.
    ///
    /// ```
    /// # use pnb_scan::PnbBst;
    /// let set = PnbBst::new();
    /// set.insert(1);
    /// assert!(set.remove(&1));
    /// assert!(!set.remove(&1));
    /// ```
    pub fn remove<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool
    where
        K: Ord + Clone,
    {
        self.tree.remove(key)
    }

    /// Whether `key` is present.
    ///
    /// ```
    /// # use pnb_scan::PnbBst;
    /// let set = PnbBst::new();
    /// set.insert(1);
    /// assert!(set.contains(&1) && !set.contains(&2));
    /// ```
    pub fn contains<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool {
        self.tree.contains(key)
    }

    /// Clones of the keys in `range` as they stand at one instant of this call, in order: the paper's
    /// RangeScan. An inverted range is empty.
    ///
    /// ```
    /// # use pnb_scan::PnbBst;
    /// let set = PnbBst::new();
    /// set.insert(2);
    /// set.insert(1);
    /// assert_eq!(set.range(2..).collect::<Vec<_>>(), [2]);
    /// ```
    pub fn range<B, R>(&self, range: R) -> Range<'_, K>
    where
        K: Ord + Clone,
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
    ///
    /// ```
    /// # use pnb_scan::PnbBst;
    /// let set = PnbBst::new();
    /// set.insert(2);
    /// set.insert(1);
    /// assert_eq!(set.iter().collect::<Vec<_>>(), [1, 2]);
    /// ```
    pub fn iter(&self) -> Range<'_, K>
    where
        K: Ord + Clone,
    {
        self.range::<K, _>(..)
    }

    /// As [`PnbMap::reclaim`](crate::PnbMap::reclaim).
    ///
    /// ```
    /// # use pnb_scan::PnbBst;
    /// use std::sync::Arc;
    ///
    /// let name: Arc<str> = "main".into();
    /// let set = PnbBst::new();
    /// set.insert(name.clone());
    /// set.remove(&name);
    /// set.reclaim();
    /// assert_eq!(Arc::strong_count(&name), 1);
    /// ```
    pub fn reclaim(&self) {
        self.tree.reclaim();
    }

    #[cfg(feature = "unstable-testing")]
    #[doc(hidden)]
    pub fn check(&self) -> Result<(), String>
    where
        K: Ord,
    {
        self.tree.check()
    }
}

impl<K: Ord + Clone + Send + Sync + 'static> Default for PnbBst<K> {
    fn default() -> Self {
        Self::new()
    }
}

/// Shows one instant.
impl<K: fmt::Debug + Ord + Clone> fmt::Debug for PnbBst<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self).finish()
    }
}

impl<'a, K: Ord + Clone> IntoIterator for &'a PnbBst<K> {
    type Item = K;
    type IntoIter = Range<'a, K>;

    fn into_iter(self) -> Range<'a, K> {
        self.iter()
    }
}
