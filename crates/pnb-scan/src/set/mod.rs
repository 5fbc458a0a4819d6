//! [`PnbSet`], its snapshots and their iterators.

mod algebra;
mod bulk;
mod iter;
mod live;
mod positions;
mod snapshot;
mod traits;
mod transaction;

use std::borrow::Borrow;
use std::ops::{Bound, ControlFlow, RangeBounds};

pub use algebra::Merge;
pub use iter::{ExtractIf, IntoIter, Range, SnapshotRange};
pub use live::LiveRange;
use pnb_core::{Comparable, Stats};
pub use snapshot::{Change, Cursor, Diff, SetSnapshot};
pub use transaction::Transaction;

use crate::PnbMap;
#[cfg(feature = "rayon")]
pub use crate::parallel::ParKeys;

/// An ordered set: a [`PnbMap`] with no values, and with `BTreeSet`'s names. Each method has the
/// guarantees and costs of its twin on the map.
///
/// ```
/// use pnb_scan::PnbSet;
///
/// let set = PnbSet::new();
/// assert!(set.insert(7));
/// assert!(!set.insert(7));
/// set.insert(3);
/// assert_eq!(set.range(..10).collect::<Vec<_>>(), [3, 7]);
/// assert_eq!(set.pop_first(), Some(3));
/// ```
#[doc(alias = "SkipSet", alias = "BTreeSet")]
pub struct PnbSet<K> {
    pub(crate) map: PnbMap<K, ()>,
}

impl<K: Ord + Clone + Send + Sync + 'static> PnbSet<K> {
    /// An empty set. It allocates nothing, so a set can be a `static`.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// static SEEN: PnbSet<u64> = PnbSet::new();
    ///
    /// assert!(SEEN.insert(7));
    /// ```
    #[must_use]
    pub const fn new() -> Self {
        Self { map: PnbMap::new() }
    }

    /// An empty set that searches by the `bytes` of each key, under the rule of
    /// [`PnbMap::with_key_bytes`].
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::with_key_bytes(|(name, _): &(String, u32)| name.as_bytes());
    /// set.insert(("pear".to_owned(), 2));
    /// assert!(!set.contains(&("pear".to_owned(), 1)));
    /// ```
    #[must_use]
    pub const fn with_key_bytes(bytes: fn(&K) -> &[u8]) -> Self {
        Self { map: PnbMap::with_key_bytes(bytes) }
    }
}

/// # Reads and writes
impl<K> PnbSet<K> {
    /// Whether `key` is present.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 2, 3]);
    /// assert!(set.contains(&2) && !set.contains(&4));
    /// ```
    #[inline]
    pub fn contains<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool {
        self.map.contains_key(key)
    }

    /// Whether each of several keys is present, each at an instant of its own. The searches overlap
    /// their cache misses, as in [`PnbMap::get_many`].
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([1, 2]).contains_many([&2, &3]), [true, false]);
    /// ```
    #[inline]
    pub fn contains_many<Q: Comparable<K> + ?Sized, const N: usize>(
        &self,
        keys: [&Q; N],
    ) -> [bool; N] {
        self.map.get_many(keys).map(|found| found.is_some())
    }

    /// As [`contains_many`](Self::contains_many), with clones of the stored keys that it finds.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([1, 2]).get_many([&2, &3]), [Some(2), None]);
    /// ```
    pub fn get_many<Q: Comparable<K> + ?Sized, const N: usize>(
        &self,
        keys: [&Q; N],
    ) -> [Option<K>; N]
    where
        K: Clone,
    {
        // The first search brings a key's nodes into the cache for the second.
        let found = self.contains_many(keys);
        std::array::from_fn(|index| found[index].then(|| self.get(keys[index]))?)
    }

    /// A clone of the stored key that equals `key`.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 2, 3]);
    /// assert_eq!((set.get(&2), set.get(&4)), (Some(2), None));
    /// ```
    pub fn get<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<K>
    where
        K: Clone,
    {
        self.map.get_key_value(key).map(|(key, ())| key)
    }

    /// Adds `key`, and returns whether it was absent. A key that is present stays as it is.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::new();
    /// assert!(set.insert(1));
    /// assert!(!set.insert(1));
    /// ```
    #[inline]
    pub fn insert(&self, key: K) -> bool
    where
        K: Ord + Clone,
    {
        self.map.try_insert(key, ()).is_ok()
    }

    /// A clone of the stored key that equals `key`, after adding `key` if there is none. Threads that
    /// race all get the one key that went in.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// use std::sync::Arc;
    ///
    /// let names = PnbSet::<Arc<str>>::new();
    /// let first = names.get_or_insert("main".into());
    /// assert!(Arc::ptr_eq(&first, &names.get_or_insert("main".into())));
    /// ```
    pub fn get_or_insert(&self, key: K) -> K
    where
        K: Ord + Clone,
    {
        self.map.get_key_value_or_insert_with(key, || ()).0
    }

    /// Removes `key`, and returns whether it was present.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 2, 3]);
    /// assert!(set.remove(&2));
    /// assert!(!set.remove(&2));
    /// ```
    #[inline]
    pub fn remove<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool
    where
        K: Ord + Clone,
    {
        self.map.remove(key).is_some()
    }

    /// Removes `key`, and returns a clone of the stored one.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 2, 3]);
    /// assert_eq!((set.take(&2), set.take(&2)), (Some(2), None));
    /// ```
    pub fn take<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<K>
    where
        K: Ord + Clone,
    {
        self.map.remove_entry(key).map(|(key, ())| key)
    }

    /// The number of keys, without a walk. It is exact when no write is in flight.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([1, 2, 3]).len(), 3);
    /// ```
    #[must_use]
    pub fn len(&self) -> usize {
        self.map.len()
    }

    /// Whether the set had no key at one instant of this call.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1]);
    /// set.remove(&1);
    /// assert!(set.is_empty());
    /// ```
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.map.is_empty()
    }

    /// A clone of the least key.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([1, 2, 3]).first(), Some(1));
    /// ```
    #[doc(alias = "front")]
    #[must_use]
    pub fn first(&self) -> Option<K>
    where
        K: Clone,
    {
        self.map.first_key_value().map(|(key, ())| key)
    }

    /// A clone of the greatest key.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([1, 2, 3]).last(), Some(3));
    /// ```
    #[doc(alias = "back")]
    #[must_use]
    pub fn last(&self) -> Option<K>
    where
        K: Clone,
    {
        self.map.last_key_value().map(|(key, ())| key)
    }

    /// A clone of the least key that a lower `bound` admits.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// use std::ops::Bound::Excluded;
    ///
    /// assert_eq!(PnbSet::from([1, 2, 3]).lower_bound(Excluded(&1)), Some(2));
    /// ```
    pub fn lower_bound<Q: Comparable<K> + ?Sized>(&self, bound: Bound<&Q>) -> Option<K>
    where
        K: Clone,
    {
        self.map.lower_bound(bound).map(|(key, ())| key)
    }

    /// A clone of the greatest key that an upper `bound` admits.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// use std::ops::Bound::Excluded;
    ///
    /// assert_eq!(PnbSet::from([1, 2, 3]).upper_bound(Excluded(&3)), Some(2));
    /// ```
    pub fn upper_bound<Q: Comparable<K> + ?Sized>(&self, bound: Bound<&Q>) -> Option<K>
    where
        K: Clone,
    {
        self.map.upper_bound(bound).map(|(key, ())| key)
    }

    /// Removes the least key, and returns a clone of it.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 2, 3]);
    /// assert_eq!((set.pop_first(), set.pop_first()), (Some(1), Some(2)));
    /// ```
    #[doc(alias = "pop_front")]
    pub fn pop_first(&self) -> Option<K>
    where
        K: Ord + Clone,
    {
        self.map.pop_first().map(|(key, ())| key)
    }

    /// Removes the greatest key, and returns a clone of it.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 2, 3]);
    /// assert_eq!((set.pop_last(), set.pop_last()), (Some(3), Some(2)));
    /// ```
    #[doc(alias = "pop_back")]
    pub fn pop_last(&self) -> Option<K>
    where
        K: Ord + Clone,
    {
        self.map.pop_last().map(|(key, ())| key)
    }

    /// Shows `visit` the keys in `range` as they stood at one instant, in order, until it breaks.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// use std::ops::ControlFlow::{Break, Continue};
    ///
    /// let set = PnbSet::from([1, 2, 3]);
    /// let even = set.scan(.., |&key| if key % 2 == 0 { Break(key) } else { Continue(()) });
    /// assert_eq!(even, Break(2));
    /// ```
    #[inline]
    pub fn scan<T, B, R>(
        &self,
        range: R,
        mut visit: impl FnMut(&K) -> ControlFlow<T>,
    ) -> ControlFlow<T>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.map.scan(range, move |key, ()| visit(key))
    }

    /// As [`scan`](Self::scan), with bounds of the kind that [`PnbMap::range_by`] takes.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// use std::ops::ControlFlow::Break;
    ///
    /// assert_eq!(PnbSet::from([1, 3]).scan_by(2.., |&key| Break(key)), Break(3));
    /// ```
    #[inline]
    pub fn scan_by<T, Q, R>(
        &self,
        range: R,
        mut visit: impl FnMut(&K) -> ControlFlow<T>,
    ) -> ControlFlow<T>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        self.map.scan_by(range, move |key, ()| visit(key))
    }

    /// As [`scan`](Self::scan), from the greatest key down.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// use std::ops::ControlFlow::Break;
    ///
    /// assert_eq!(PnbSet::from([1, 2, 3]).scan_rev(..3, |&key| Break(key)), Break(2));
    /// ```
    #[inline]
    pub fn scan_rev<T, B, R>(
        &self,
        range: R,
        visit: impl FnMut(&K) -> ControlFlow<T>,
    ) -> ControlFlow<T>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.scan_rev_by(range, visit)
    }

    /// As [`scan_rev`](Self::scan_rev), with bounds of the kind that [`PnbMap::range_by`] takes.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// use std::ops::ControlFlow::Break;
    ///
    /// assert_eq!(PnbSet::from([1, 2, 3]).scan_rev_by(2.., |&key| Break(key)), Break(3));
    /// ```
    #[inline]
    pub fn scan_rev_by<T, Q, R>(
        &self,
        range: R,
        mut visit: impl FnMut(&K) -> ControlFlow<T>,
    ) -> ControlFlow<T>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        self.map.scan_rev_by(range, move |key, ()| visit(key))
    }

    /// Clones of the keys in `range` as they stand at one instant of this call, in order.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([1, 2, 3]).range(2..).collect::<Vec<_>>(), [2, 3]);
    /// ```
    #[inline]
    pub fn range<B, R>(&self, range: R) -> Range<'_, K>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        Range(self.map.walk(range))
    }

    /// As [`range`](Self::range), with bounds of the kind that [`PnbMap::range_by`] takes.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([1, 3]).range_by(2..).next(), Some(3));
    /// ```
    #[inline]
    pub fn range_by<Q, R>(&self, range: R) -> Range<'_, K>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        Range(self.map.walk(range))
    }

    /// As [`range`](Self::range), for the keys that begin with `prefix`, under the rule of
    /// [`PnbMap::prefix`].
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let words = PnbSet::from(["peach", "pear", "plum"]);
    /// assert_eq!(words.prefix(b"pea").collect::<Vec<_>>(), ["peach", "pear"]);
    /// ```
    #[doc(alias = "starts_with", alias = "scan_prefix")]
    pub fn prefix(&self, prefix: &[u8]) -> Range<'_, K>
    where
        K: AsRef<[u8]>,
    {
        Range(self.map.walk_prefix(prefix))
    }

    /// As [`range`](Self::range), for the whole set.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([3, 1, 2]).iter().collect::<Vec<_>>(), [1, 2, 3]);
    /// ```
    pub fn iter(&self) -> Range<'_, K> {
        Range(self.map.walk_all())
    }

    /// The set at one instant of this call, to keep.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 2, 3]);
    /// let before = set.snapshot();
    /// set.clear();
    /// assert_eq!(before.last(), Some(&3));
    /// ```
    #[must_use]
    pub fn snapshot(&self) -> SetSnapshot<K> {
        SetSnapshot(self.map.snapshot())
    }

    /// As [`PnbMap::reclaim`].
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 2, 3]);
    /// set.remove(&2);
    /// set.reclaim();
    /// assert_eq!(set.stats().garbage_bytes, 0);
    /// ```
    pub fn reclaim(&self) {
        self.map.reclaim();
    }

    /// The bytes that the set has from the allocator, as [`PnbMap::allocated_bytes`] counts them.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert!(PnbSet::from_iter(0..1000).allocated_bytes() > 1000 * size_of::<i32>());
    /// ```
    #[doc(alias = "memory_usage", alias = "heap_size")]
    #[must_use]
    pub fn allocated_bytes(&self) -> usize {
        self.map.allocated_bytes()
    }

    /// The shape and size of the set. It visits every node.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert_eq!(PnbSet::from([1, 2, 3]).stats().leaves, 1);
    /// ```
    #[must_use]
    pub fn stats(&self) -> Stats {
        self.map.stats()
    }
}

#[cfg(feature = "unstable-testing")]
#[doc(hidden)]
impl<K: Ord + Clone + Send + Sync + 'static> PnbSet<K> {
    #[must_use]
    pub fn with_tiny_nodes() -> Self {
        Self { map: PnbMap::with_tiny_nodes() }
    }

    pub fn check(&self) -> Result<(), String> {
        self.map.check()
    }
}
