//! `indexset`, a B-tree that knows the positions of its keys, behind `parking_lot`'s `RwLock`.

use parking_lot::RwLock;

use crate::map::{Map, Ranked, visit_some};

pub(super) struct IndexSet(RwLock<indexset::BTreeMap<u64, u64>>);

impl Map<u64> for IndexSet {
    type Value = u64;

    fn new() -> Self {
        Self(RwLock::default())
    }

    fn get(&self, key: &u64) -> Option<u64> {
        self.0.read().get(key).copied()
    }

    fn put(&self, key: u64, value: u64) {
        self.0.write().insert(key, value);
    }

    fn remove(&self, key: &u64) -> bool {
        self.0.write().remove(key).is_some()
    }

    fn scan(&self, from: &u64, limit: usize, visit: impl FnMut(&u64, u64)) {
        visit_some(self.0.read().range(*from..), limit, visit);
    }
}

impl Ranked for IndexSet {
    fn rank(&self, key: u64) -> usize {
        self.0.read().rank(&key)
    }
}
