//! Writes of several keys of a set at one instant.

use std::borrow::Borrow;
use std::ops::RangeBounds;

use pnb_core::Comparable;

use super::PnbSet;
use crate::macros::opaque_debug;
use crate::map::{self, transaction::run};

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
        run(Transaction(self.map.begin()), |transaction| transaction.0.commit(), body)
    }
}

/// One run of the body of [`PnbSet::transaction`], as a map's [`Transaction`](crate::Transaction).
pub struct Transaction<'a, K>(map::Transaction<'a, K, ()>);

impl<K: Ord + Clone> Transaction<'_, K> {
    /// Whether `key` is present.
    pub fn contains<Q: Comparable<K> + ?Sized>(&mut self, key: &Q) -> bool {
        self.0.contains_key(key)
    }

    /// Clones of the keys in `range`, in order. An inverted range is empty.
    pub fn range<B, R>(&mut self, range: R) -> impl DoubleEndedIterator<Item = K>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        self.0.range(range).map(|(key, ())| key)
    }

    /// Adds `key`. This reads nothing.
    pub fn insert(&mut self, key: K) {
        self.0.insert(key, ());
    }

    /// Removes `key`, and returns whether it was present, which counts as read.
    pub fn remove<Q: Comparable<K> + ?Sized>(&mut self, key: &Q) -> bool {
        self.0.remove(key).is_some()
    }
}

opaque_debug!(Transaction<'a, K>);
