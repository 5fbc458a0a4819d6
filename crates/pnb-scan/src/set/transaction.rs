//! Writes of several keys of a set at one instant.

use std::borrow::Borrow;
use std::ops::RangeBounds;

use pnb_core::{Comparable, Conflict, Part, Parts};

use super::PnbSet;
use crate::macros::opaque_debug;
use crate::map::transaction::{run, run_to_end};
use crate::map::{self, Savepoint};

impl<K: Ord + Clone + Send + Sync + 'static> PnbSet<K> {
    /// As [`PnbMap::apply`](crate::PnbMap::apply). Each key comes with whether it is to be present.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 2]);
    /// set.apply([(1, false), (3, true)]);
    /// assert_eq!(Vec::from_iter(&set), [2, 3]);
    /// ```
    pub fn apply(&self, batch: impl IntoIterator<Item = (K, bool)>) {
        self.map.apply(batch.into_iter().map(|(key, is_present)| (key, is_present.then_some(()))));
    }

    /// As [`PnbMap::transaction`](crate::PnbMap::transaction), with its errors and panics.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let seats = PnbSet::from([4]);
    /// let book_pair = |first: u32| {
    ///     seats.transaction(|tx| {
    ///         if let Some(taken) = tx.range(first..first + 2).next() {
    ///             return Err(taken);
    ///         }
    ///         tx.insert(first);
    ///         tx.insert(first + 1);
    ///         Ok(())
    ///     })
    /// };
    /// assert_eq!((book_pair(3), book_pair(5)), (Err(4), Ok(())));
    /// ```
    pub fn transaction<T, E>(
        &self,
        body: impl FnMut(&mut Transaction<'_, K>) -> Result<T, E>,
    ) -> Result<T, E> {
        run(self.begin(), body)
    }

    /// As [`PnbMap::atomically`](crate::PnbMap::atomically).
    ///
    /// ```
    /// let set = pnb_scan::PnbSet::from([1, 2]);
    /// set.atomically(|tx| tx.pop_first().map(|first| tx.insert(first + 10)));
    /// assert_eq!(Vec::from_iter(&set), [2, 11]);
    /// ```
    pub fn atomically<T>(&self, body: impl FnMut(&mut Transaction<'_, K>) -> T) -> T {
        run_to_end(self.begin(), body)
    }

    /// As [`PnbMap::begin`](crate::PnbMap::begin).
    ///
    /// ```
    /// let set = pnb_scan::PnbSet::new();
    /// let mut tx = set.begin();
    /// tx.insert(1);
    /// assert_eq!((set.len(), tx.commit(), set.len()), (0, Ok(()), 1));
    /// ```
    pub fn begin(&self) -> Transaction<'_, K> {
        Transaction(self.map.begin())
    }
}

/// A set at one instant, with writes over it, as a map's [`Transaction`](crate::Transaction). The examples
/// below begin with a set of 1, 2 and 3.
#[must_use = "a transaction changes nothing until it is committed"]
pub struct Transaction<'a, K>(pub(crate) map::Transaction<'a, K, ()>);

impl<K: Ord + Clone> Transaction<'_, K> {
    /// Whether `key` is present.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let tx = set.begin();
    /// assert!(tx.contains(&1) && !tx.contains(&4));
    /// ```
    pub fn contains<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool {
        self.0.contains_key(key)
    }

    /// As [`contains`](Self::contains), but a later change to `key` is no conflict.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let tx = set.begin();
    /// assert!(tx.contains_untracked(&1));
    /// ```
    pub fn contains_untracked<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool {
        self.0.get_untracked(key).is_some()
    }

    /// Clones of the keys in `range`, in order. An inverted range is empty. It counts as read as far as it is
    /// consumed.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let tx = set.begin();
    /// assert!(tx.range(2..).eq([2, 3]));
    /// ```
    pub fn range<B, R>(&self, range: R) -> impl DoubleEndedIterator<Item = K>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.0.range(range).map(|(key, ())| key)
    }

    /// As [`range`](Self::range), with bounds of any type that is [`Comparable`] with the keys.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let tx = set.begin();
    /// assert!(tx.range_by(..2).eq([1]));
    /// ```
    pub fn range_by<Q, R>(&self, range: R) -> impl DoubleEndedIterator<Item = K>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        self.0.range_by(range).map(|(key, ())| key)
    }

    /// As [`range`](Self::range), but a later change in the range is no conflict.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let tx = set.begin();
    /// assert_eq!(tx.range_untracked(2..).count(), 2);
    /// ```
    pub fn range_untracked<B, R>(&self, range: R) -> impl DoubleEndedIterator<Item = K>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.0.range_untracked(range).map(|(key, ())| key)
    }

    /// As [`range`](Self::range), for the whole set.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let tx = set.begin();
    /// assert!(tx.iter().eq([1, 2, 3]));
    /// ```
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = K> {
        self.0.iter().map(|(key, ())| key)
    }

    /// A clone of the least key.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let tx = set.begin();
    /// assert_eq!(tx.first(), Some(1));
    /// ```
    pub fn first(&self) -> Option<K> {
        self.0.first_key_value().map(|(key, ())| key)
    }

    /// A clone of the greatest key.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let tx = set.begin();
    /// assert_eq!(tx.last(), Some(3));
    /// ```
    pub fn last(&self) -> Option<K> {
        self.0.last_key_value().map(|(key, ())| key)
    }

    /// Adds `key`. This reads nothing.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let mut tx = set.begin();
    /// tx.insert(4);
    /// assert!(tx.contains(&4) && !set.contains(&4));
    /// ```
    pub fn insert(&mut self, key: K) {
        self.0.insert(key, ());
    }

    /// Removes `key`, and returns whether it was present, which counts as read.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let mut tx = set.begin();
    /// assert!(tx.remove(&1) && !tx.remove(&1));
    /// ```
    pub fn remove<Q: Comparable<K> + ?Sized>(&mut self, key: &Q) -> bool {
        self.0.remove(key).is_some()
    }

    /// Removes the least key, and returns a clone of it.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let mut tx = set.begin();
    /// assert_eq!((tx.pop_first(), tx.pop_first()), (Some(1), Some(2)));
    /// ```
    pub fn pop_first(&mut self) -> Option<K> {
        self.0.pop_first().map(|(key, ())| key)
    }

    /// Removes the greatest key, and returns a clone of it.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let mut tx = set.begin();
    /// assert_eq!((tx.pop_last(), tx.pop_last()), (Some(3), Some(2)));
    /// ```
    pub fn pop_last(&mut self) -> Option<K> {
        self.0.pop_last().map(|(key, ())| key)
    }

    /// Removes every key in `range`. A key that enters it before the commit is a conflict.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let mut tx = set.begin();
    /// tx.remove_range(2..);
    /// assert!(tx.iter().eq([1]));
    /// ```
    pub fn remove_range<B, R>(&mut self, range: R)
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.0.remove_range(range);
    }

    /// As [`remove_range`](Self::remove_range), for the whole set.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let mut tx = set.begin();
    /// tx.clear();
    /// assert_eq!((tx.commit(), set.len()), (Ok(()), 0));
    /// ```
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Marks the writes so far, for [`rollback_to`](Self::rollback_to).
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let mut tx = set.begin();
    /// let savepoint = tx.savepoint();
    /// tx.remove(&1);
    /// tx.rollback_to(savepoint);
    /// assert!(tx.contains(&1));
    /// ```
    pub fn savepoint(&mut self) -> Savepoint {
        self.0.savepoint()
    }

    /// As a map's [`rollback_to`](crate::Transaction::rollback_to), with its panics.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let mut tx = set.begin();
    /// let savepoint = tx.savepoint();
    /// tx.clear();
    /// tx.rollback_to(savepoint);
    /// assert!(tx.contains(&1));
    /// ```
    #[track_caller]
    pub fn rollback_to(&mut self, savepoint: Savepoint) {
        self.0.rollback_to(savepoint);
    }

    /// As a map's [`commit`](crate::Transaction::commit).
    ///
    /// # Errors
    ///
    /// If there is something to write, and something that was read has changed.
    ///
    /// ```
    /// # let set = pnb_scan::PnbSet::from([1, 2, 3]);
    /// let mut tx = set.begin();
    /// tx.insert(tx.last().unwrap() + 1);
    /// set.insert(7);
    /// assert!(tx.commit().is_err());
    /// ```
    pub fn commit(self) -> Result<(), Conflict> {
        self.0.commit()
    }
}

impl<K: Ord + Clone> Parts for Transaction<'_, K> {
    fn with_parts<R>(&mut self, with: impl FnOnce(&mut [Part<'_>]) -> R) -> R {
        self.0.with_parts(with)
    }
}

opaque_debug!(Transaction<'a, K>);
