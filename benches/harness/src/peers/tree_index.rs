//! `scc::TreeIndex`, read through its lock-free `peek` calls.

use scc::Guard;

use crate::keys::Key;
use crate::map::{Map, visit_some};
use crate::value::Value;

/// `scc`'s B+ tree.
#[derive(Debug)]
pub struct TreeIndex<K: Key, V: Value = u64>(scc::TreeIndex<K, V>);

impl<K: Key, V: Value> Map<K> for TreeIndex<K, V> {
    type Value = V;

    fn new() -> Self {
        Self(scc::TreeIndex::new())
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.0.peek_with(key, |_, value| value.word())
    }

    fn put(&self, key: K, value: V) {
        self.0.upsert_sync(key, value);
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
