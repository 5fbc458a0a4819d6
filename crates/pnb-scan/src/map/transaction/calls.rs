//! [`Transaction`]: the reads and writes of one run.

use std::borrow::Borrow;
use std::iter;
use std::ops::RangeBounds;

use pnb_core::End::Front;
use pnb_core::{Comparable, Conflict, Part, Parts, RawTransaction};

use super::range::{Merged, Tracking};
use super::writes::{Savepoint, Writes};
use crate::clone_entry;
use crate::macros::opaque_debug;

/// A map at one instant, with writes over it that nobody else sees before they are committed.
///
/// [`PnbMap::begin`] makes one, and [`PnbMap::transaction`] lends one to each run of its body. What it reads
/// must be unchanged at the commit: each key that it has looked up, present or absent, and each range as far
/// as it was consumed. The examples below begin with a map of `1: 'a'`, `2: 'b'` and `3: 'c'`.
///
/// In two cases a write to another key can cause a conflict too:
///
/// - **A query that no key can be made of**, such as a [`Comparable`] type of your own, stands for the whole
///   gap between two keys if it falls in one. Keys, and `str`, `[u8]`, `Path` and `OsStr` for their standard
///   owners, stand for themselves.
/// - **A value of up to 32 bytes with no destructor** lives in a leaf that a write to a neighbour copies, and
///   is recognized by its bytes. That can fail if it has padding or its `Clone` changes them, and off x86-64
///   and AArch64 for any but a primitive. The first write to a neighbour is a conflict then. The transaction
///   marks the entries that it has read, and until they are next written their neighbours do not matter.
///
/// [`PnbMap::begin`]: crate::PnbMap::begin
/// [`PnbMap::transaction`]: crate::PnbMap::transaction
#[must_use = "a transaction changes nothing until it is committed"]
pub struct Transaction<'a, K, V> {
    raw: RawTransaction<'a, K, V>,
    writes: Writes<K, V>,
}

opaque_debug!(Transaction<'a, K, V>);

impl<'a, K, V> Transaction<'a, K, V> {
    #[inline]
    pub(crate) fn new(raw: RawTransaction<'a, K, V>) -> Self {
        Self { raw, writes: Writes::default() }
    }
}

/// # Reads
impl<'a, K: Ord + Clone, V: Clone> Transaction<'a, K, V> {
    #[inline]
    fn entry<Q: Comparable<K> + ?Sized>(&self, key: &Q, tracking: Tracking) -> Option<(&K, &V)> {
        match self.writes.get(key) {
            Some((key, value)) => Some((key, value?)),
            None if tracking == Tracking::Tracked => self.raw.get(key),
            None => self.raw.get_untracked(key),
        }
    }

    fn walk<Q, R>(&self, range: R, tracking: Tracking) -> Merged<'_, 'a, K, V>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        let bounds = [range.start_bound(), range.end_bound()];
        let entries = Merged::new((&self.raw, &self.writes), bounds, tracking);
        // Rust would leak the result if this destructor panicked after it was returned.
        drop(range);
        entries
    }

    /// A clone of the value of `key`.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let mut tx = map.begin();
    /// tx.insert(4, tx.get(&1).unwrap());
    /// assert_eq!((tx.get(&4), tx.get(&5)), (Some('a'), None));
    /// ```
    pub fn get<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<V> {
        self.get_with(key, V::clone)
    }

    /// Calls `read` with the value of `key`, without cloning it.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let tx = map.begin();
    /// assert_eq!(tx.get_with(&1, char::is_ascii), Some(true));
    /// ```
    pub fn get_with<Q: Comparable<K> + ?Sized, T>(
        &self,
        key: &Q,
        read: impl FnOnce(&V) -> T,
    ) -> Option<T> {
        self.entry(key, Tracking::Tracked).map(|(_, value)| read(value))
    }

    /// As [`get`](Self::get), but a later change to `key` is no conflict.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let mut tx = map.begin();
    /// tx.insert(4, tx.get_untracked(&1).unwrap());
    /// map.remove(&1);
    /// assert_eq!((tx.commit(), map.get(&4)), (Ok(()), Some('a')));
    /// ```
    pub fn get_untracked<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<V> {
        self.entry(key, Tracking::Untracked).map(|(_, value)| value.clone())
    }

    /// Whether `key` is present.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let tx = map.begin();
    /// assert!(tx.contains_key(&1) && !tx.contains_key(&4));
    /// ```
    pub fn contains_key<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool {
        self.entry(key, Tracking::Tracked).is_some()
    }

    /// Clones of the entries in `range`, in key order. An inverted range is empty.
    ///
    /// The range counts as read from each end up to the last entry that was taken there, and as a whole once
    /// the iterator has returned `None`.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let mut tx = map.begin();
    /// let (key, value) = tx.range(2..).next().unwrap();
    /// tx.insert(key, value.to_ascii_uppercase());
    /// map.insert(9, 'z');
    /// assert_eq!((tx.commit(), map.get(&2)), (Ok(()), Some('B')));
    /// ```
    pub fn range<B, R>(&self, range: R) -> impl DoubleEndedIterator<Item = (K, V)>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.walk(range, Tracking::Tracked)
    }

    /// As [`range`](Self::range), with bounds of any type that is [`Comparable`] with the keys.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let tx = map.begin();
    /// assert_eq!(Vec::from_iter(tx.range_by(..2)), [(1, 'a')]);
    /// ```
    pub fn range_by<Q, R>(&self, range: R) -> impl DoubleEndedIterator<Item = (K, V)>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        self.walk(range, Tracking::Tracked)
    }

    /// As [`range`](Self::range), but a later change in the range is no conflict.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let mut tx = map.begin();
    /// tx.insert(tx.range_untracked(..).count() + 1, 'd');
    /// map.remove(&1);
    /// assert_eq!((tx.commit(), map.get(&4)), (Ok(()), Some('d')));
    /// ```
    pub fn range_untracked<B, R>(&self, range: R) -> impl DoubleEndedIterator<Item = (K, V)>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.walk(range, Tracking::Untracked)
    }

    /// As [`range`](Self::range), for the whole map.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let tx = map.begin();
    /// assert_eq!(String::from_iter(tx.iter().map(|(_, value)| value)), "abc");
    /// ```
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (K, V)> {
        self.walk::<K, _>(.., Tracking::Tracked)
    }

    /// A clone of the least entry. A key that enters before it is a conflict.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let tx = map.begin();
    /// assert_eq!(tx.first_key_value(), Some((1, 'a')));
    /// ```
    pub fn first_key_value(&self) -> Option<(K, V)> {
        self.iter().next()
    }

    /// A clone of the greatest entry. A key that enters after it is a conflict.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let tx = map.begin();
    /// assert_eq!(tx.last_key_value(), Some((3, 'c')));
    /// ```
    pub fn last_key_value(&self) -> Option<(K, V)> {
        self.iter().next_back()
    }
}

/// # Writes
impl<K: Ord + Clone, V: Clone> Transaction<'_, K, V> {
    /// Sets the value of `key`. This reads nothing.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let mut tx = map.begin();
    /// tx.insert(1, 'z');
    /// assert_eq!((tx.get(&1), map.get(&1)), (Some('z'), Some('a')));
    /// ```
    pub fn insert(&mut self, key: K, value: V) {
        self.writes.set(key, Some(value));
    }

    /// Replaces the value of a present key with the result of `change`, and returns a clone of that. The key
    /// counts as read.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let mut tx = map.begin();
    /// assert_eq!(tx.update(&1, char::to_ascii_uppercase), Some('A'));
    /// assert_eq!(tx.update(&4, char::to_ascii_uppercase), None);
    /// ```
    pub fn update<Q: Comparable<K> + ?Sized>(
        &mut self,
        key: &Q,
        change: impl FnOnce(&V) -> V,
    ) -> Option<V> {
        let (key, old) = self.entry(key, Tracking::Tracked)?;
        let (key, new) = (key.clone(), change(old));
        self.writes.set(key, Some(new.clone()));
        Some(new)
    }

    /// Removes `key`, and returns a clone of its value, which counts as read.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let mut tx = map.begin();
    /// assert_eq!((tx.remove(&1), tx.remove(&1)), (Some('a'), None));
    /// ```
    pub fn remove<Q: Comparable<K> + ?Sized>(&mut self, key: &Q) -> Option<V> {
        let (key, value) = self.entry(key, Tracking::Tracked).map(clone_entry)?;
        self.writes.set(key, None);
        Some(value)
    }

    /// Removes the least entry, and returns a clone of it.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let mut tx = map.begin();
    /// assert_eq!((tx.pop_first(), tx.pop_first()), (Some((1, 'a')), Some((2, 'b'))));
    /// ```
    pub fn pop_first(&mut self) -> Option<(K, V)> {
        self.first_key_value().inspect(|(key, _)| self.writes.set(key.clone(), None))
    }

    /// Removes the greatest entry, and returns a clone of it.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let mut tx = map.begin();
    /// assert_eq!((tx.pop_last(), tx.pop_last()), (Some((3, 'c')), Some((2, 'b'))));
    /// ```
    pub fn pop_last(&mut self) -> Option<(K, V)> {
        self.last_key_value().inspect(|(key, _)| self.writes.set(key.clone(), None))
    }

    /// Removes every key in `range`. The whole range counts as read, so a key that enters it is a conflict,
    /// and none is left there at the commit.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let mut tx = map.begin();
    /// tx.remove_range(2..);
    /// map.insert(9, 'z');
    /// assert!(tx.commit().is_err());
    /// ```
    pub fn remove_range<B, R>(&mut self, range: R)
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        let mut entries = self.walk(range, Tracking::Tracked);
        let keys = Vec::from_iter(iter::from_fn(|| Some(entries.take_from(Front)?.0.clone())));
        drop(entries);
        keys.into_iter().for_each(|key| self.writes.set(key, None));
    }

    /// As [`remove_range`](Self::remove_range), for the whole map.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let mut tx = map.begin();
    /// tx.clear();
    /// tx.insert(7, 'g');
    /// assert_eq!((tx.commit(), Vec::from_iter(&map)), (Ok(()), vec![(7, 'g')]));
    /// ```
    pub fn clear(&mut self) {
        self.remove_range::<K, _>(..);
    }

    /// Marks the writes so far, for [`rollback_to`](Self::rollback_to).
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let mut tx = map.begin();
    /// tx.insert(1, 'x');
    /// let savepoint = tx.savepoint();
    /// tx.clear();
    /// tx.rollback_to(savepoint);
    /// assert_eq!((tx.get(&1), tx.get(&2)), (Some('x'), Some('b')));
    /// ```
    pub fn savepoint(&mut self) -> Savepoint {
        self.writes.savepoint()
    }

    /// Undoes the writes since `savepoint`, which can be used again. What was read since then still counts.
    ///
    /// # Panics
    ///
    /// If the savepoint is of another transaction or another run, or a rollback to an earlier one has passed it.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let mut tx = map.begin();
    /// let savepoint = tx.savepoint();
    /// for key in [1, 2] {
    ///     tx.remove(&key);
    ///     tx.rollback_to(savepoint);
    /// }
    /// assert_eq!(tx.iter().count(), 3);
    /// ```
    #[track_caller]
    pub fn rollback_to(&mut self, savepoint: Savepoint) {
        self.writes.rollback_to(savepoint);
    }

    /// Makes all the writes at one instant, at which all that was read still holds. Lock-free.
    ///
    /// # Errors
    ///
    /// If there is something to write, and something that was read has changed since the transaction began.
    /// Nothing is written then.
    ///
    /// ```
    /// # let map = pnb_scan::PnbMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let mut tx = map.begin();
    /// tx.insert(4, tx.get(&1).unwrap());
    /// map.insert(1, 'z');
    /// assert_eq!((tx.commit(), map.get(&4)), (Err(pnb_scan::Conflict), None));
    /// ```
    pub fn commit(mut self) -> Result<(), Conflict> {
        pnb_core::commit(&mut self, None)
    }

    /// Hands the run's writes to the core, and returns this side of the commit.
    #[inline]
    pub(crate) fn part(&mut self) -> Part<'_> {
        self.writes.drain(|key, value| self.raw.stage(key, value));
        self.raw.part()
    }
}

impl<K: Ord + Clone, V: Clone> Parts for Transaction<'_, K, V> {
    #[inline]
    fn with_parts<R>(&mut self, with: impl FnOnce(&mut [Part<'_>]) -> R) -> R {
        with(&mut [self.part()])
    }
}
