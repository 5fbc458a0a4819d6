//! What a workload asks of a map.

use std::ops::ControlFlow;

use crate::keys::Key;
use crate::value::Value;

/// An ordered map that threads share. Each call stands alone: no guard, lock or transaction is
/// carried from one to the next.
pub trait Map<K: Key>: Sized + Sync + 'static {
    /// The form in which it stores a word. Reads take the word from it in place.
    type Value: Value;

    /// False for a map whose readers hold a lock, so that one that waits would stop the writers.
    const READER_CAN_WAIT: bool = true;

    /// False for a map that leaves its nodes behind when it is dropped.
    const DROP_FREES: bool = true;

    /// False for a set, which ignores the values that it is given and reports them as 0.
    const HAS_VALUES: bool = true;

    /// An empty map.
    fn new() -> Self;

    /// The value of a key.
    fn get(&self, key: &K) -> Option<u64>;

    /// Inserts the entry, or overwrites its value.
    fn put(&self, key: K, value: Self::Value);

    /// [`Map::put`] from a lent key and a word.
    #[inline]
    fn insert(&self, key: &K, value: u64) {
        self.put(key.clone(), Self::Value::new(value));
    }

    /// Removes a key, and says whether it was there.
    fn remove(&self, key: &K) -> bool;

    /// Visits in order the first `limit` entries at or above `from`. The limit is at least 1.
    fn scan(&self, from: &K, limit: usize, visit: impl FnMut(&K::Raw, u64));

    /// Visits every entry with the iterator that is best at waiting between its steps.
    fn iterate(&self, mut visit: impl FnMut()) {
        self.scan(&K::default(), usize::MAX, |_, _| visit());
    }

    /// The least key.
    fn first(&self) -> Option<K> {
        let mut first = None;
        self.scan(&K::default(), 1, |key, _| first = Some(K::from_raw(key)));
        first
    }

    /// Removes the least entry, and says whether there was one.
    fn pop_first(&self) -> bool {
        while let Some(key) = self.first() {
            if self.remove(&key) {
                return true;
            }
        }
        false
    }

    /// Frees what garbage it can, so that it is weighed at rest.
    fn reclaim(&self) {}

    /// Inserts the entries one by one, in the order given. This is never timed.
    fn load(entries: impl Iterator<Item = (K, u64)>) -> Self {
        let map = Self::new();
        entries.for_each(|(key, value)| map.put(key, Self::Value::new(value)));
        map
    }
}

/// A map that can be emptied from its far end too.
pub trait Deque: Map<u64> {
    /// Removes the greatest entry, and says whether there was one.
    fn pop_last(&self) -> bool;
}

/// A map that knows the positions of its keys.
pub trait Ranked: Map<u64> {
    /// How many keys are less than `key`.
    fn rank(&self, key: u64) -> usize;
}

/// The scores of players by id, and an index of the same players by score and id.
pub trait Table: Sync {
    /// Inserts the pairs of an id and a score one by one. This is never timed.
    fn load(players: impl Iterator<Item = (u64, u64)>) -> Self;

    /// Changes the score of a player who exists, in the table and in the index at one instant.
    fn set_score(&self, id: u64, score: u64);

    /// Visits the id and the score of each player in the table, and of each in the index, as both
    /// stood at one instant.
    fn export(&self, table: impl FnMut(u64, u64), index: impl FnMut(u64, u64));
}

/// A map of balances, in which several can change at one instant.
pub trait Ledger: Map<u64> {
    /// Moves `amount` between two distinct accounts that exist. Balances wrap round.
    fn transfer(&self, from: u64, to: u64, amount: u64);

    /// In one transaction, reads an account that exists, calls `work`, and gives another account
    /// the same balance. It runs again until it commits.
    fn copy(&self, from: u64, to: u64, work: impl Fn());

    /// The wrapping sum of the balances at one instant.
    fn total(&self) -> u64 {
        let mut total = 0u64;
        self.scan(&0, usize::MAX, |_, balance| total = total.wrapping_add(balance));
        total
    }
}

/// [`Map::scan`] for a map that calls back: the visitor breaks after `limit` entries.
#[inline]
pub fn countdown<R: ?Sized>(
    mut limit: usize,
    mut visit: impl FnMut(&R, u64),
) -> impl FnMut(&R, u64) -> ControlFlow<()> {
    move |key, value| {
        visit(key, value);
        limit -= 1;
        if limit == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// [`Map::scan`] for a map that has an iterator.
#[inline]
pub fn visit_some<'a, K: Key, V: Value>(
    entries: impl Iterator<Item = (&'a K, &'a V)>,
    limit: usize,
    mut visit: impl FnMut(&K::Raw, u64),
) {
    entries.take(limit).for_each(|(key, value)| visit(key.raw(), value.word()));
}
