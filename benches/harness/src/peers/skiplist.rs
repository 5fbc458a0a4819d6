//! `crossbeam-skiplist`, through `SkipList`: its reads borrow from a guard, where those of its own
//! `SkipMap` count a reference to every entry that they pass.

use crossbeam_epoch::{default_collector, pin};
use crossbeam_skiplist::SkipList;

use crate::keys::Key;
use crate::map::{Deque, Map, visit_some};
use crate::value::Value;

/// The skip list. Without `VALUES`, an insert leaves a key that is already there alone.
#[derive(Debug)]
pub struct Skip<K: Key, V: Value, const VALUES: bool>(SkipList<K, V>);

/// The skip list as a map.
pub type SkipMap<K, V = u64> = Skip<K, V, true>;

/// The skip list as a set.
pub type SkipSet<K> = Skip<K, u64, false>;

impl<K: Key, V: Value, const VALUES: bool> Map<K> for Skip<K, V, VALUES> {
    type Value = V;

    const HAS_VALUES: bool = VALUES;

    fn new() -> Self {
        Self(SkipList::new(default_collector().clone()))
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.0.get(key, &pin()).map(|entry| entry.value().word())
    }

    fn put(&self, key: K, value: V) {
        let guard = &pin();
        if VALUES {
            self.0.insert(key, value, guard).release(guard);
        } else {
            self.0.get_or_insert(key, V::new(0), guard).release(guard);
        }
    }

    fn remove(&self, key: &K) -> bool {
        let guard = &pin();
        self.0.remove(key, guard).map(|entry| entry.release(guard)).is_some()
    }

    fn scan(&self, from: &K, limit: usize, visit: impl FnMut(&K::Raw, u64)) {
        let guard = &pin();
        let entries = self.0.range::<K, _>(from.., guard);
        visit_some(entries.map(|entry| (entry.key(), entry.value())), limit, visit);
    }

    /// The iterator of `SkipMap`, which is not pinned between its steps.
    fn iterate(&self, mut visit: impl FnMut()) {
        let mut entries = self.0.ref_iter();
        let mut step = || {
            let guard = &pin();
            entries.next(guard).map(|entry| entry.release(guard)).is_some()
        };
        while step() {
            visit();
        }
        entries.drop_impl(&pin());
    }

    fn pop_first(&self) -> bool {
        let guard = &pin();
        self.0.pop_front(guard).map(|entry| entry.release(guard)).is_some()
    }
}

impl Deque for SkipMap<u64> {
    fn pop_last(&self) -> bool {
        let guard = &pin();
        self.0.pop_back(guard).map(|entry| entry.release(guard)).is_some()
    }
}
