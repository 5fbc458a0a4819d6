//! `scc::TreeIndex`, read through its lock-free `peek` calls.

use scc::Guard;

use crate::keys::Key;
use crate::map::{Map, visit_some};

/// `scc`'s B+ tree.
#[derive(Debug)]
pub struct TreeIndex<K: Key>(scc::TreeIndex<K, u64>);

impl<K: Key> Map<K> for TreeIndex<K> {
    fn new() -> Self {
        Self(scc::TreeIndex::new())
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.0.peek_with(key, |_, value| *value)
    }

    fn insert(&self, key: &K, value: u64) {
        self.0.upsert_sync(key.clone(), value);
    }

    fn remove(&self, key: &K) -> bool {
        self.0.remove_sync(key)
    }

    fn scan(&self, from: &K, limit: usize, visit: impl FnMut(&K::Raw, u64)) {
        visit_some(self.0.range::<K, _>(from.., &Guard::new()), limit, visit);
    }

    fn first(&self) -> Option<K> {
        self.0.iter(&Guard::new()).next().map(|(key, _)| key.clone())
    }
}
