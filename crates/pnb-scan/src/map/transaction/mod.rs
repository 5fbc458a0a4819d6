//! Writes of several keys at one instant.

mod range;
mod writes;

use std::borrow::Borrow;
use std::fmt;
use std::ops::RangeBounds;

use pnb_core::{Comparable, RawTransaction};
use range::Merged;
use writes::Writes;

use super::PnbMap;
use crate::walk::Walk;

/// # Transactions
///
/// Each takes effect at one instant: no get, scan or snapshot sees a part of one. They are lock-free, may
/// be of any size, and commit in parallel if they touch different leaves. One that keeps losing to other
/// writers asks them to give way, for a bounded time: a millisecond and a microsecond for each of its
/// keys, doubled whenever that was too short.
impl<K, V> PnbMap<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    /// Makes every write of `batch` at one instant: a value is stored, and `None` removes. Of equal keys
    /// the last write wins. A panic changes nothing.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 'a'), (2, 'b')]);
    /// map.apply([(1, None), (3, Some('a'))]);
    /// assert_eq!(Vec::from_iter(&map), [(2, 'b'), (3, 'a')]);
    /// ```
    pub fn apply(&self, batch: impl IntoIterator<Item = (K, Option<V>)>) {
        self.tree.apply(batch);
    }

    /// Runs `body`, and makes its writes at one instant at which all that it has read still holds.
    ///
    /// `body` reads one instant and its own writes, even in a run that is thrown away. It runs again if
    /// something that it has read has changed, a key that has entered a range included, and sometimes for
    /// a change next to that. A body that writes nothing runs once.
    ///
    /// A write that `body` makes to the map directly is no part of the transaction: it takes effect at
    /// once, in every run, and that run does not see it.
    ///
    /// # Errors
    ///
    /// The error of `body`, which then changes nothing. Nor does a panic.
    ///
    /// # Panics
    ///
    /// If about a hundred runs are undone in which `body` has written to the map directly: a body that
    /// changes what it reads could never commit.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let accounts = PnbMap::from([("ann", 70_u32), ("bo", 30)]);
    /// let pay = |amount| {
    ///     accounts.transaction(|tx| {
    ///         let (ann, bo) = (tx.get(&"ann").unwrap_or(0), tx.get(&"bo").unwrap_or(0));
    ///         tx.insert("bo", bo + amount);
    ///         tx.insert("ann", ann.checked_sub(amount).ok_or("too little")?);
    ///         Ok(())
    ///     })
    /// };
    /// assert_eq!((pay(50), pay(50)), (Ok(()), Err("too little")));
    /// assert_eq!(Vec::from_iter(accounts.values()), [20, 80]);
    /// ```
    pub fn transaction<T, E>(
        &self,
        body: impl FnMut(&mut Transaction<'_, K, V>) -> Result<T, E>,
    ) -> Result<T, E> {
        run(self.begin(), Transaction::commit, body)
    }

    pub(crate) fn begin(&self) -> Transaction<'_, K, V> {
        Transaction { raw: self.tree.raw_transaction(), writes: Writes::new() }
    }
}

/// Runs `body` until it fails or `commit` succeeds.
pub(crate) fn run<X, T, E>(
    mut transaction: X,
    commit: impl Fn(&mut X) -> bool,
    mut body: impl FnMut(&mut X) -> Result<T, E>,
) -> Result<T, E> {
    let result = loop {
        let result = body(&mut transaction);
        if result.is_err() || commit(&mut transaction) {
            break result;
        }
    };
    // Rust would leak the result if one of these destructors panicked after it was returned.
    drop((transaction, body));
    result
}

/// One run of the body of [`PnbMap::transaction`]: the map at one instant, with the run's writes over it.
pub struct Transaction<'a, K, V> {
    raw: RawTransaction<'a, K, V>,
    writes: Writes<K, V>,
}

impl<K: Ord + Clone, V: Clone> Transaction<'_, K, V> {
    fn entry<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<(&K, &V)> {
        match self.writes.get(key) {
            Some((key, value)) => Some((key, value?)),
            None => self.raw.get(key),
        }
    }

    /// A clone of the value of `key`.
    pub fn get<Q: Comparable<K> + ?Sized>(&mut self, key: &Q) -> Option<V> {
        self.get_with(key, V::clone)
    }

    /// Calls `read` with the value of `key`, without cloning it.
    pub fn get_with<Q: Comparable<K> + ?Sized, T>(
        &mut self,
        key: &Q,
        read: impl FnOnce(&V) -> T,
    ) -> Option<T> {
        self.entry(key).map(|(_, value)| read(value))
    }

    /// Whether `key` is present.
    pub fn contains_key<Q: Comparable<K> + ?Sized>(&mut self, key: &Q) -> bool {
        self.entry(key).is_some()
    }

    /// Clones of the entries in `range`, in key order. An inverted range is empty. The leaves at its two
    /// bounds count as read, and those that the iterator has reached.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let log = PnbMap::from([(1, 'a'), (2, 'b')]);
    /// let appended = log.transaction(|tx| {
    ///     let next = tx.range(..).next_back().map_or(0, |(last, _)| last + 1);
    ///     tx.insert(next, 'c');
    ///     Ok::<_, ()>(next)
    /// });
    /// assert_eq!(appended, Ok(3));
    /// ```
    pub fn range<B, R>(&mut self, range: R) -> impl DoubleEndedIterator<Item = (K, V)>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        let (lower, upper) = (range.start_bound(), range.end_bound());
        let entries =
            Merged::new(Walk::new(&self.raw, lower, upper), self.writes.range(lower, upper));
        drop(range);
        entries
    }

    /// Sets the value of `key`. This reads nothing.
    pub fn insert(&mut self, key: K, value: V) {
        self.writes.set(key, Some(value));
    }

    /// Removes `key`, and returns a clone of its value, which counts as read.
    pub fn remove<Q: Comparable<K> + ?Sized>(&mut self, key: &Q) -> Option<V> {
        let (key, value) = self.entry(key).map(crate::clone_entry)?;
        self.writes.set(key, None);
        Some(value)
    }

    /// Returns `false`, and is ready for another run, if what this one has read has changed.
    pub(crate) fn commit(&mut self) -> bool {
        self.raw.commit(self.writes.take())
    }
}

impl<K, V> fmt::Debug for Transaction<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").finish_non_exhaustive()
    }
}
