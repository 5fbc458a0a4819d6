//! [`Snapshot`], and the ways to read one.

mod cursor;
mod diff;
mod iter;
mod positions;
mod traits;

use std::borrow::Borrow;
use std::ops::{Bound, RangeBounds};

pub use cursor::Cursor;
pub use diff::{Change, Diff};
pub use iter::{IntoIter, IntoKeys, IntoValues, Keys, Range, Values};
use pnb_core::{Comparable, OwnedView};

#[cfg(feature = "rayon")]
pub use crate::parallel::ParRange;
use crate::walk::Walk;

/// A [`PnbMap`](crate::PnbMap) as it stood at one instant. It never changes, goes to any thread and
/// may outlive its map. Reads are wait-free and return references.
///
/// # Costs
///
/// - Taking and dropping one is lock-free, in a time that does not depend on the size of the map.
///   Cloning one counts a reference.
/// - It keeps the nodes and entries that it can see, and nothing else: at most one copy of the map as
///   it stood, however many writes follow. It holds back no other reclamation.
/// - The first write under each branch after a snapshot copies that branch, while any snapshot lives.
/// - Dropping the last clone frees what only it could see, on the dropping thread; a part may be left
///   to later writes, to the drops of other snapshots if there are many, or to [`reclaim`](crate::PnbMap::reclaim).
///
/// ```
/// use pnb_scan::PnbMap;
///
/// let map = PnbMap::from([(1, 'a'), (2, 'b')]);
/// let snapshot = map.snapshot();
/// map.insert(1, 'z');
/// drop(map);
/// std::thread::spawn(move || assert_eq!(snapshot.get(&1), Some(&'a'))).join().unwrap();
/// ```
pub struct Snapshot<K, V> {
    pub(crate) view: OwnedView<K, V>,
}

impl<K, V> Snapshot<K, V> {
    pub(crate) fn new(view: OwnedView<K, V>) -> Self {
        Self { view }
    }

    /// The value of `key`.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(1, 10), (2, 20), (3, 30)]).snapshot();
    /// assert_eq!((snapshot.get(&2), snapshot.get(&4)), (Some(&20), None));
    /// ```
    #[inline]
    pub fn get<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<&V> {
        self.view.get(key).map(|(_, value)| value)
    }

    /// The stored key that equals `key`, and its value.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(1, 10), (2, 20), (3, 30)]).snapshot();
    /// assert_eq!(snapshot.get_key_value(&2), Some((&2, &20)));
    /// ```
    #[inline]
    pub fn get_key_value<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<(&K, &V)> {
        self.view.get(key)
    }

    /// Whether `key` is present.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(1, 10), (2, 20), (3, 30)]).snapshot();
    /// assert!(snapshot.contains_key(&2) && !snapshot.contains_key(&4));
    /// ```
    #[inline]
    pub fn contains_key<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool {
        self.view.get(key).is_some()
    }

    /// The least entry.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(1, 10), (2, 20), (3, 30)]).snapshot();
    /// assert_eq!(snapshot.first_key_value(), Some((&1, &10)));
    /// ```
    #[doc(alias = "front", alias = "first")]
    #[must_use]
    pub fn first_key_value(&self) -> Option<(&K, &V)> {
        self.iter().next()
    }

    /// The greatest entry.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(1, 10), (2, 20), (3, 30)]).snapshot();
    /// assert_eq!(snapshot.last_key_value(), Some((&3, &30)));
    /// ```
    #[doc(alias = "back", alias = "last")]
    #[must_use]
    pub fn last_key_value(&self) -> Option<(&K, &V)> {
        self.iter().next_back()
    }

    /// The least entry that a lower `bound` admits.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// use std::ops::Bound::Excluded;
    ///
    /// let snapshot = PnbMap::from([(1, 10), (2, 20), (3, 30)]).snapshot();
    /// assert_eq!(snapshot.lower_bound(Excluded(&2)), Some((&3, &30)));
    /// ```
    pub fn lower_bound<Q: Comparable<K> + ?Sized>(&self, bound: Bound<&Q>) -> Option<(&K, &V)> {
        self.range_by::<Q, _>((bound, Bound::Unbounded)).next()
    }

    /// The greatest entry that an upper `bound` admits.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// use std::ops::Bound::Excluded;
    ///
    /// let snapshot = PnbMap::from([(1, 10), (2, 20), (3, 30)]).snapshot();
    /// assert_eq!(snapshot.upper_bound(Excluded(&2)), Some((&1, &10)));
    /// ```
    pub fn upper_bound<Q: Comparable<K> + ?Sized>(&self, bound: Bound<&Q>) -> Option<(&K, &V)> {
        self.range_by::<Q, _>((Bound::Unbounded, bound)).next_back()
    }

    /// Whether there is no entry.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::new();
    /// let before = map.snapshot();
    /// map.insert(1, 10);
    /// assert!(before.is_empty());
    /// ```
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.first_key_value().is_none()
    }

    /// The entries in `range`, in key order. An inverted range is empty.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// let snapshot = map.snapshot();
    /// assert_eq!(snapshot.range(..3).next_back(), Some((&2, &20)));
    /// ```
    #[inline]
    pub fn range<B, R>(&self, range: R) -> Range<'_, K, V>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.range_by(range)
    }

    /// As [`range`](Self::range), with bounds of the kind that
    /// [`PnbMap::range_by`](crate::PnbMap::range_by) takes.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(1, 10), (2, 20), (3, 30)]).snapshot();
    /// assert_eq!(snapshot.range_by(2..).next(), Some((&2, &20)));
    /// ```
    #[inline]
    pub fn range_by<Q, R>(&self, range: R) -> Range<'_, K, V>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        Range(Walk::new(&self.view, range.start_bound(), range.end_bound()))
    }

    /// The entries whose keys begin with `prefix`, under the rule of
    /// [`PnbMap::prefix`](crate::PnbMap::prefix).
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([("user/1", 10), ("user/2", 20), ("users", 2)]).snapshot();
    /// assert_eq!(snapshot.prefix(b"user/").len(), 2);
    /// ```
    #[doc(alias = "starts_with", alias = "scan_prefix")]
    pub fn prefix(&self, prefix: &[u8]) -> Range<'_, K, V>
    where
        K: AsRef<[u8]>,
    {
        Range(Walk::prefix(&self.view, prefix))
    }

    /// All entries, in key order. Like every iterator of a snapshot, it knows its
    /// [length](Range#length) and skips in logarithmic time.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(1, 10), (2, 20), (3, 30)]).snapshot();
    /// assert_eq!(snapshot.iter().skip(1).len(), 2);
    /// ```
    pub fn iter(&self) -> Range<'_, K, V> {
        Range(Walk::all(&self.view))
    }

    /// All keys, in order.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(1, 10), (2, 20), (3, 30)]).snapshot();
    /// assert_eq!(snapshot.keys().collect::<Vec<_>>(), [&1, &2, &3]);
    /// ```
    pub fn keys(&self) -> Keys<'_, K, V> {
        Keys(Walk::all(&self.view))
    }

    /// All values, in key order.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(1, 10), (2, 20), (3, 30)]).snapshot();
    /// assert_eq!(snapshot.values().sum::<i32>(), 60);
    /// ```
    pub fn values(&self) -> Values<'_, K, V> {
        Values(Walk::all(&self.view))
    }

    /// Clones of all keys, from an iterator that owns the snapshot.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(2, 'b'), (1, 'a')]).snapshot();
    /// assert_eq!(snapshot.into_keys().collect::<Vec<_>>(), [1, 2]);
    /// ```
    pub fn into_keys(self) -> IntoKeys<K, V> {
        IntoKeys(Walk::all(self.view))
    }

    /// Clones of all values, from an iterator that owns the snapshot.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(2, 'b'), (1, 'a')]).snapshot();
    /// assert_eq!(snapshot.into_values().collect::<String>(), "ab");
    /// ```
    pub fn into_values(self) -> IntoValues<K, V> {
        IntoValues(Walk::all(self.view))
    }

    /// Clones of the entries in `range`, from an iterator that owns the snapshot.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// let page = map.snapshot().into_range(2..);
    /// let sent = std::thread::spawn(move || page.collect::<Vec<_>>());
    /// assert_eq!(sent.join().unwrap(), [(2, 20), (3, 30)]);
    /// ```
    pub fn into_range<B, R>(self, range: R) -> IntoIter<K, V>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.into_range_by(range)
    }

    /// As [`into_range`](Self::into_range), with bounds of the kind that
    /// [`PnbMap::range_by`](crate::PnbMap::range_by) takes.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(1, 10), (2, 20), (3, 30)]).snapshot();
    /// assert_eq!(snapshot.into_range_by(2..).next(), Some((2, 20)));
    /// ```
    pub fn into_range_by<Q, R>(self, range: R) -> IntoIter<K, V>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        let walk = Walk::new(self.view, range.start_bound(), range.end_bound());
        // A panic in the bounds' destructors would leak a result that was already being returned.
        drop(range);
        IntoIter(walk)
    }

    /// A cursor on the first entry. It holds the snapshot as a clone would.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let snapshot = PnbMap::from([(1, 10), (2, 20), (3, 30)]).snapshot();
    /// let mut cursor = snapshot.cursor();
    /// drop(snapshot);
    /// cursor.move_next();
    /// assert_eq!(cursor.entry(), Some((&2, &20)));
    /// ```
    #[must_use]
    pub fn cursor(&self) -> Cursor<K, V> {
        Cursor::new(self.view.clone())
    }

    /// What turns this snapshot into `newer`, in key order.
    ///
    /// Any two snapshots will do. Between two of one map, a leaf that they share costs one pointer
    /// comparison, and none of its entries is compared or reported.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// use pnb_scan::Change;
    ///
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// let before = map.snapshot();
    /// map.remove(&1);
    /// map.insert(3, 31);
    /// let after = map.snapshot();
    /// assert_eq!(
    ///     before.diff(&after).collect::<Vec<_>>(),
    ///     [Change::Removed(&1, &10), Change::Updated { key: &3, old: &30, new: &31 }],
    /// );
    /// ```
    pub fn diff<'a>(&'a self, newer: &'a Self) -> Diff<'a, K, V>
    where
        K: Ord,
        V: PartialEq,
    {
        Diff::new(&self.view, &newer.view)
    }
}
