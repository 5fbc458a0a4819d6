//! `BTreeMap` behind `parking_lot`'s `RwLock`.

use std::collections::BTreeMap;

use parking_lot::RwLock;

use crate::keys::Key;
use crate::map::{Map, visit_some};

/// The baseline: one lock around the standard map.
#[derive(Debug)]
pub struct Locked<K>(RwLock<BTreeMap<K, u64>>);

impl<K: Key> Map<K> for Locked<K> {
    fn new() -> Self {
        Self(RwLock::default())
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.0.read().get(key).copied()
    }

    fn insert(&self, key: &K, value: u64) {
        // Cloned outside the lock.
        let key = key.clone();
        self.0.write().insert(key, value);
    }

    fn remove(&self, key: &K) -> bool {
        self.0.write().remove(key).is_some()
    }

    fn scan(&self, from: &K, limit: usize, visit: impl FnMut(&K::Raw, u64)) {
        visit_some(self.0.read().range(from..), limit, visit);
    }

    fn pop_first(&self) -> bool {
        self.0.write().pop_first().is_some()
    }
}
