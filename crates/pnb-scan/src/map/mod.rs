//! [`PnbMap`] and its iterators.

mod atomic;
mod bulk;
mod compare;
pub(crate) mod extend;
mod extract;
mod iter;
mod live;
mod order;
mod positions;
mod traits;
pub(crate) mod transaction;

use std::borrow::Borrow;
use std::ops::{ControlFlow, RangeBounds};

pub use extract::ExtractIf;
pub(crate) use extract::Extraction;
pub use iter::{Keys, Range, Values};
pub use live::LiveRange;
use pnb_core::{Comparable, PinnedView, Stats, Tree};
pub use transaction::{Savepoint, Transaction};

use crate::Snapshot;
use crate::snapshot::{IntoKeys, IntoValues};
use crate::walk::Walk;

/// An ordered map that any number of threads read and write without locks, with range scans that
/// show one instant.
///
/// Every method takes `&self`: share the map by reference or in an `Arc`. Values come out as clones,
/// or by reference inside a closure, and a closure may call back into the map. The
/// [crate's page](crate) has the guarantees and costs of each operation.
///
/// ```
/// use pnb_scan::PnbMap;
///
/// let map = PnbMap::new();
/// std::thread::scope(|threads| {
///     threads.spawn(|| map.insert("pear".to_owned(), 3));
///     threads.spawn(|| map.insert("apple".to_owned(), 5));
/// });
/// assert_eq!(map.get("pear"), Some(3));
/// assert_eq!(map.keys().collect::<Vec<_>>(), ["apple", "pear"]);
/// ```
#[doc(alias = "SkipMap", alias = "BTreeMap")]
pub struct PnbMap<K, V> {
    pub(crate) tree: Tree<K, V>,
}

impl<K, V> PnbMap<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    /// An empty map. It allocates nothing, so a map can be a `static`.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// static PORTS: PnbMap<&str, u16> = PnbMap::new();
    ///
    /// PORTS.insert("web", 80);
    /// assert_eq!(PORTS.get("web"), Some(80));
    /// ```
    #[must_use]
    pub const fn new() -> Self {
        Self { tree: Tree::new() }
    }

    /// An empty map that searches by the `bytes` of each key, which gives a key type of your own the
    /// speed of a `String`. The standard strings and byte strings need no such help.
    ///
    /// The bytes must follow the order of the keys: `a <= b` implies `bytes(a) <= bytes(b)`. Keys with
    /// equal bytes are told apart by `Ord`. A function that breaks this rule gives wrong answers, and
    /// nothing worse. Like [`new`](Self::new), this allocates nothing and can make a `static`.
    ///
    /// A [`clone`](Clone::clone) and the result of [`split_off`](Self::split_off) keep the function.
    /// To fill the map in bulk, use [`apply`](Self::apply). With the feature `serde`, a reference to
    /// the map is a `DeserializeSeed` that fills it.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// #[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
    /// struct Versioned {
    ///     name: Vec<u8>,
    ///     version: u64,
    /// }
    ///
    /// let map = PnbMap::with_key_bytes(|key: &Versioned| &key.name);
    /// map.insert(Versioned { name: b"pear".into(), version: 2 }, "ripe");
    /// map.insert(Versioned { name: b"pear".into(), version: 1 }, "green");
    /// assert_eq!(map.values().collect::<Vec<_>>(), ["green", "ripe"]);
    /// ```
    #[must_use]
    pub const fn with_key_bytes(bytes: fn(&K) -> &[u8]) -> Self {
        Self { tree: Tree::with_key_bytes(bytes) }
    }
}

/// # Reads and writes
impl<K, V> PnbMap<K, V> {
    /// Whether `key` is present.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert!(map.contains_key(&2) && !map.contains_key(&4));
    /// ```
    #[inline]
    pub fn contains_key<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool {
        self.tree.contains_key(key)
    }

    /// A clone of the value of `key`.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!((map.get(&2), map.get(&4)), (Some(20), None));
    /// ```
    #[inline]
    pub fn get<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<V>
    where
        V: Clone,
    {
        self.tree.get(key)
    }

    /// Clones of the values of several keys. The searches overlap their cache misses, which in a large
    /// map is faster than a [`get`](Self::get) for each.
    ///
    /// Each key is read at an instant of its own. For values that must agree, take a
    /// [`snapshot`](Self::snapshot).
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.get_many([&3, &4, &1]), [Some(30), None, Some(10)]);
    /// ```
    #[inline]
    pub fn get_many<Q: Comparable<K> + ?Sized, const N: usize>(
        &self,
        keys: [&Q; N],
    ) -> [Option<V>; N]
    where
        V: Clone,
    {
        self.tree.get_many(keys)
    }

    /// Calls `read` with the value of `key`, without cloning it.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, vec![0_u8; 4096])]);
    /// assert_eq!(map.get_with(&1, Vec::len), Some(4096));
    /// ```
    #[inline]
    pub fn get_with<Q: Comparable<K> + ?Sized, T>(
        &self,
        key: &Q,
        read: impl FnOnce(&V) -> T,
    ) -> Option<T> {
        self.tree.get_with(key, read)
    }

    /// Clones of the stored key that equals `key`, and of its value.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.get_key_value(&2), Some((2, 20)));
    /// ```
    pub fn get_key_value<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<(K, V)>
    where
        K: Clone,
        V: Clone,
    {
        self.tree.entry_near(key, Result::ok)
    }

    /// Sets the value of `key`, and returns a clone of the old one. A key that is present stays as it
    /// is, and no reader ever finds it absent.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::new();
    /// assert_eq!(map.insert(1, 'a'), None);
    /// assert_eq!(map.insert(1, 'b'), Some('a'));
    /// ```
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<V>
    where
        K: Ord + Clone,
        V: Clone,
    {
        self.tree.insert(key, value)
    }

    /// Removes `key`, and returns a clone of its value. Of threads that race for an entry, one wins.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.remove(&2), Some(20));
    /// assert_eq!(map.remove(&2), None);
    /// ```
    #[inline]
    pub fn remove<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<V>
    where
        K: Ord + Clone,
        V: Clone,
    {
        self.tree.remove(key)
    }

    /// As [`remove`](Self::remove), with a clone of the stored key too.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.remove_entry(&2), Some((2, 20)));
    /// ```
    pub fn remove_entry<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<(K, V)>
    where
        K: Ord + Clone,
        V: Clone,
    {
        self.tree.remove_entry(key)
    }

    /// The number of entries, without a walk. It is exact when no write is in flight; for an exact
    /// count beside writers, call [`count_range(..)`](Self::count_range).
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// map.remove(&1);
    /// assert_eq!(map.len(), 2);
    /// ```
    #[must_use]
    pub fn len(&self) -> usize {
        self.tree.len()
    }

    /// Whether the map had no entry at one instant of this call.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::new();
    /// assert!(map.is_empty());
    /// map.insert(1, 10);
    /// assert!(!map.is_empty());
    /// ```
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.tree.is_empty()
    }

    /// Shows `visit` the entries in `range` as they stood at one instant, in key order, until it
    /// breaks. It is wait-free and clones nothing. It allocates only if more readers are in flight than
    /// ever before, or more than 32 iterators of the map are alive. An inverted range is empty.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// use std::ops::ControlFlow;
    ///
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// let over_15 = map.scan(1.., |&key, &value| {
    ///     if value > 15 { ControlFlow::Break(key) } else { ControlFlow::Continue(()) }
    /// });
    /// assert_eq!(over_15, ControlFlow::Break(2));
    /// ```
    #[inline]
    pub fn scan<T, B, R>(
        &self,
        range: R,
        visit: impl FnMut(&K, &V) -> ControlFlow<T>,
    ) -> ControlFlow<T>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.walk(range).visit(visit)
    }

    /// As [`scan`](Self::scan), with bounds of the kind that [`range_by`](Self::range_by) takes.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// use std::ops::ControlFlow::Break;
    ///
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.scan_by(2.., |_, &value| Break(value)), Break(20));
    /// ```
    #[inline]
    pub fn scan_by<T, Q, R>(
        &self,
        range: R,
        visit: impl FnMut(&K, &V) -> ControlFlow<T>,
    ) -> ControlFlow<T>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        self.walk(range).visit(visit)
    }

    /// As [`scan`](Self::scan), from the greatest key down.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// use std::ops::ControlFlow::Break;
    ///
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.scan_rev(..3, |_, &value| Break(value)), Break(20));
    /// ```
    #[inline]
    pub fn scan_rev<T, B, R>(
        &self,
        range: R,
        visit: impl FnMut(&K, &V) -> ControlFlow<T>,
    ) -> ControlFlow<T>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.walk(range).visit_back(visit)
    }

    /// As [`scan_rev`](Self::scan_rev), with bounds of the kind that [`range_by`](Self::range_by) takes.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// use std::ops::ControlFlow::Break;
    ///
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.scan_rev_by(2.., |_, &value| Break(value)), Break(30));
    /// ```
    #[inline]
    pub fn scan_rev_by<T, Q, R>(
        &self,
        range: R,
        visit: impl FnMut(&K, &V) -> ControlFlow<T>,
    ) -> ControlFlow<T>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        self.walk(range).visit_back(visit)
    }

    /// Clones of the entries in `range` as they stand at one instant of this call, in key order. An
    /// inverted range is empty.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// let range = map.range(2..);
    /// map.clear();
    /// assert_eq!(range.rev().collect::<Vec<_>>(), [(3, 30), (2, 20)]);
    /// ```
    #[inline]
    pub fn range<B, R>(&self, range: R) -> Range<'_, K, V>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        Range(self.walk(range))
    }

    /// As [`range`](Self::range), with bounds of any type that is [`Comparable`] to the keys. That
    /// serves keys which `Borrow` cannot lend, such as a tuple that holds a `String`.
    ///
    /// ```
    /// use pnb_scan::{Comparable, Equivalent, PnbMap};
    ///
    /// struct Cell<'a>(&'a str, u32);
    ///
    /// impl Comparable<(String, u32)> for Cell<'_> {
    ///     fn compare(&self, (row, column): &(String, u32)) -> std::cmp::Ordering {
    ///         (self.0, self.1).cmp(&(row, *column))
    ///     }
    /// }
    ///
    /// impl Equivalent<(String, u32)> for Cell<'_> {
    ///     fn equivalent(&self, key: &(String, u32)) -> bool {
    ///         self.compare(key).is_eq()
    ///     }
    /// }
    ///
    /// let map = PnbMap::from([(("a".to_owned(), 7), 'x'), (("b".to_owned(), 2), 'y')]);
    /// let row = map.range_by(Cell("b", 0)..=Cell("b", u32::MAX));
    /// assert_eq!(row.map(|(_, value)| value).collect::<String>(), "y");
    /// ```
    #[inline]
    pub fn range_by<Q, R>(&self, range: R) -> Range<'_, K, V>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        Range(self.walk(range))
    }

    /// As [`range`](Self::range), for the keys that begin with `prefix`. An empty prefix gives all.
    ///
    /// Keys must be ordered as their bytes are, which strings and byte strings are. Any other order gives
    /// wrong answers, and nothing worse.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([("user/1", 10), ("user/2", 20), ("users", 2)]);
    /// assert_eq!(map.prefix(b"user/").collect::<Vec<_>>(), [("user/1", 10), ("user/2", 20)]);
    /// ```
    #[doc(alias = "starts_with", alias = "scan_prefix")]
    pub fn prefix(&self, prefix: &[u8]) -> Range<'_, K, V>
    where
        K: AsRef<[u8]>,
    {
        Range(self.walk_prefix(prefix))
    }

    /// As [`range`](Self::range), for the whole map.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(2, 20), (1, 10)]);
    /// assert_eq!(map.iter().collect::<Vec<_>>(), [(1, 10), (2, 20)]);
    /// ```
    pub fn iter(&self) -> Range<'_, K, V> {
        Range(self.walk_all())
    }

    /// As [`iter`](Self::iter), for the keys alone.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.keys().collect::<Vec<_>>(), [1, 2, 3]);
    /// ```
    pub fn keys(&self) -> Keys<'_, K, V> {
        Keys(self.walk_all())
    }

    /// As [`iter`](Self::iter), for the values alone.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.values().sum::<i32>(), 60);
    /// ```
    pub fn values(&self) -> Values<'_, K, V> {
        Values(self.walk_all())
    }

    /// The keys in order, from an iterator that owns them. They are clones, because a snapshot may
    /// still share the entries.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(2, 'b'), (1, 'a')]);
    /// assert_eq!(map.into_keys().collect::<Vec<_>>(), [1, 2]);
    /// ```
    pub fn into_keys(self) -> IntoKeys<K, V> {
        self.into_snapshot().into_keys()
    }

    /// As [`into_keys`](Self::into_keys), for the values.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(2, 'b'), (1, 'a')]);
    /// assert_eq!(map.into_values().collect::<String>(), "ab");
    /// ```
    pub fn into_values(self) -> IntoValues<K, V> {
        self.into_snapshot().into_values()
    }

    /// The map at one instant of this call, to keep. It copies nothing, and takes the same time for
    /// any size of map. [`Snapshot`] says what it costs to hold one.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// let before = map.snapshot();
    /// map.insert(1, 11);
    /// assert_eq!((before.get(&1), map.get(&1)), (Some(&10), Some(11)));
    /// ```
    #[must_use]
    pub fn snapshot(&self) -> Snapshot<K, V> {
        Snapshot::new(self.tree.owned_view())
    }

    /// With no other call in flight and no iterator alive, frees all that neither the map nor a
    /// snapshot can see. Writes do this as they go, so it is needed only to drop the last removed
    /// values and give memory back when they have stopped.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// use std::sync::Arc;
    ///
    /// let name: Arc<str> = "main".into();
    /// let symbols = PnbMap::<Arc<str>, u32>::from([(name.clone(), 1)]);
    /// symbols.remove(&name);
    /// symbols.reclaim();
    /// assert_eq!(Arc::strong_count(&name), 1);
    /// ```
    pub fn reclaim(&self) {
        self.tree.reclaim();
    }

    /// The bytes that the map has from the allocator: for its nodes, the boxes of its keys and values, its
    /// garbage and its spare blocks. It leaves out the heap that a key or a value owns, such as the text of
    /// a `String`, and whatever [`take`](Self::take) has returned. It costs about what [`len`](Self::len)
    /// does, so a memtable can ask after each write.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::new();
    /// assert_eq!(map.allocated_bytes(), 0);
    /// (0..1000).for_each(|key| _ = map.insert(key, key));
    /// assert!(map.allocated_bytes() > 1000 * size_of::<(i32, i32)>());
    /// ```
    #[doc(alias = "memory_usage", alias = "heap_size")]
    #[must_use]
    pub fn allocated_bytes(&self) -> usize {
        self.tree.allocated_bytes()
    }

    /// The shape and size of the map. It visits every node.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// let stats = map.stats();
    /// assert_eq!((stats.depth, stats.leaves, stats.branches), (1, 1, 0));
    /// ```
    #[must_use]
    pub fn stats(&self) -> Stats {
        self.tree.stats()
    }

    fn into_snapshot(self) -> Snapshot<K, V> {
        let snapshot = self.snapshot();
        // A panic in an entry's destructor would leak a result that was already being returned.
        drop(self);
        snapshot
    }

    #[inline]
    pub(crate) fn walk<Q, R>(&self, range: R) -> Walk<PinnedView<'_, K, V>>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        let walk = Walk::new(self.tree.pinned_view(), range.start_bound(), range.end_bound());
        // A panic in the bounds' destructors would leak a result that was already being returned.
        drop(range);
        walk
    }

    pub(crate) fn walk_prefix(&self, prefix: &[u8]) -> Walk<PinnedView<'_, K, V>>
    where
        K: AsRef<[u8]>,
    {
        Walk::prefix(self.tree.pinned_view(), prefix)
    }

    pub(crate) fn walk_all(&self) -> Walk<PinnedView<'_, K, V>> {
        Walk::all(self.tree.pinned_view())
    }
}

#[cfg(feature = "unstable-testing")]
#[doc(hidden)]
impl<K, V> PnbMap<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    #[must_use]
    pub fn with_tiny_nodes() -> Self {
        Self { tree: Tree::with_tiny_nodes() }
    }

    #[must_use]
    pub fn empty_with_tiny_nodes(&self) -> Self {
        Self { tree: self.tree.empty_with_tiny_nodes() }
    }

    pub fn check(&self) -> Result<(), String> {
        self.tree.check()
    }
}
