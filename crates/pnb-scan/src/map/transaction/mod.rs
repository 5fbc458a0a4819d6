//! Writes of several keys at one instant.

mod calls;
mod gaps;
mod range;
mod sorted;
mod writes;

use std::convert::Infallible;

pub use calls::Transaction;
use pnb_core::Parts;
pub use writes::Savepoint;

use super::PnbMap;

/// # Transactions
///
/// Each takes effect at one instant: no get, scan or snapshot sees a part of one. They are lock-free, may
/// be of any size, and commit in parallel if they touch different leaves.
///
/// One that keeps losing asks the writes that would undo it to give way, for a bounded time. Readers never
/// wait, and nor does any other write:
///
/// | A write waits for | If it would change | For at most |
/// |---|---|---|
/// | The body of a [`transaction`](Self::transaction) | A key that the body reads | Twice what the body takes by itself, and a millisecond |
/// | A commit | A leaf of that commit, or more of the map if that was not enough | A millisecond, and a microsecond for each key; up to 64 times that if it was too short |
impl<K, V> PnbMap<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    /// Makes every write of `batch` at one instant: a value is stored, and `None` removes. Of equal keys
    /// the last write wins.
    ///
    /// A panic before that instant changes nothing. After it, the call runs no code of yours but the `Drop`
    /// of the keys that it had no use for: those that were present already, and those of removals.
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
    /// something that it has read has changed, a key that has entered a range included. A body that writes
    /// nothing runs once. To limit the runs, or to `.await` inside one, use [`begin`](Self::begin).
    ///
    /// A write that `body` makes to the map directly is no part of the transaction: it takes effect at
    /// once, in every run, and that run does not see it. So **nesting is not atomic**: a transaction inside
    /// another commits by itself, in each run of the outer one, whether it is on this map or on another.
    /// To change several maps at one instant, make them in a [`Group`](crate::Group).
    ///
    /// # Errors
    ///
    /// The error of `body`, which then changes nothing. Nor does a panic before the commit. After that, the
    /// call only drops `body` and the keys that it had no use for.
    ///
    /// # Panics
    ///
    /// If in about a hundred runs `body` has written directly to a key that it has read: such a body could
    /// never commit. No write of another thread counts toward this.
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
        run(self.begin(), body)
    }

    /// As [`transaction`](Self::transaction), with its panics, for a body that cannot fail.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let log = PnbMap::from([(1, 'a'), (2, 'b')]);
    /// let appended = log.atomically(|tx| {
    ///     let next = tx.last_key_value().map_or(0, |(last, _)| last + 1);
    ///     tx.insert(next, 'c');
    ///     next
    /// });
    /// assert_eq!(appended, 3);
    /// ```
    pub fn atomically<T>(&self, body: impl FnMut(&mut Transaction<'_, K, V>) -> T) -> T {
        run_to_end(self.begin(), body)
    }

    /// Begins a transaction at one instant of this call, for the caller to
    /// [`commit`](Transaction::commit). Wait-free.
    ///
    /// While it is open it makes nobody wait, and holds memory as an iterator does. It may be sent to another
    /// thread or kept across an `.await`, and dropping it changes nothing. Since nobody gives way to it, a
    /// slow one may lose every time.
    ///
    /// This gives up after three runs:
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let stock = PnbMap::from([("pears", 5)]);
    /// let is_sold = (0..3).any(|_| {
    ///     let mut tx = stock.begin();
    ///     tx.update(&"pears", |count| count - 1);
    ///     tx.commit().is_ok()
    /// });
    /// assert_eq!((is_sold, stock.get(&"pears")), (true, Some(4)));
    /// ```
    #[inline]
    pub fn begin(&self) -> Transaction<'_, K, V> {
        Transaction::new(self.tree.raw_transaction())
    }
}

/// Runs `body` until it fails or its writes are committed.
#[inline]
pub(crate) fn run<X: Parts, T, E>(
    mut transaction: X,
    mut body: impl FnMut(&mut X) -> Result<T, E>,
) -> Result<T, E> {
    let mut result = None;
    let mut run = |transaction: &mut X| {
        // The result of a lost run may hold a lock that the next one takes.
        result = None;
        result.insert(body(transaction)).is_ok()
    };
    // An error only says that the body has returned one.
    _ = pnb_core::commit(&mut transaction, Some(&mut run));
    // Rust would leak the result if one of these destructors panicked after it was returned.
    drop((transaction, body));
    result.expect("a body runs at least once")
}

/// As `run`, for a body that cannot fail.
#[inline]
pub(crate) fn run_to_end<X: Parts, T>(transaction: X, mut body: impl FnMut(&mut X) -> T) -> T {
    let Ok(result) = run(transaction, move |transaction| Ok::<_, Infallible>(body(transaction)));
    result
}
