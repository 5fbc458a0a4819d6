//! `crossbeam-skiplist`, through `SkipList`: its reads borrow from a guard, where those of its own
//! `SkipMap` count a reference to every entry that they pass.

use crossbeam_epoch::{default_collector, pin};
use crossbeam_skiplist::SkipList;

use crate::keys::Key;
use crate::map::{Map, visit_some};

/// The skip list. Without `VALUES`, an insert leaves a key that is already there alone.
#[derive(Debug)]
pub struct Skip<K: Key, const VALUES: bool>(SkipList<K, u64>);

/// The skip list as a map.
pub type SkipMap<K> = Skip<K, true>;

/// The skip list as a set.
pub type SkipSet<K> = Skip<K, false>;

impl<K: Key, const VALUES: bool> Map<K> for Skip<K, VALUES> {
    const HAS_VALUES: bool = VALUES;

    fn new() -> Self {
        Self(SkipList::new(default_collector().clone()))
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.0.get(key, &pin()).map(|entry| *entry.value())
    }

    fn insert(&self, key: &K, value: u64) {
        let guard = &pin();
        if VALUES {
            self.0.insert(key.clone(), value, guard).release(guard);
        } else {
            self.0.get_or_insert(key.clone(), 0, guard).release(guard);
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

    fn pop_first(&self) -> bool {
        let guard = &pin();
        self.0.pop_front(guard).map(|entry| entry.release(guard)).is_some()
    }
}
