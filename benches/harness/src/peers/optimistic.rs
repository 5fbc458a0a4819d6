//! The B+ trees with optimistic lock coupling: `bplustree` and `ferntree`.

use ferntree::OptimisticRead;

use crate::keys::Key;
use crate::map::{Deque, Map};
use crate::value::Value;

pub(super) struct BPlusTree<K, V = u64>(bplustree::BPlusTree<K, V>);

impl<K: Key, V: Value> Map<K> for BPlusTree<K, V> {
    type Value = V;

    const READER_CAN_WAIT: bool = false;
    const DROP_FREES: bool = false;

    fn new() -> Self {
        Self(bplustree::BPlusTree::new())
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.0.lookup(key, V::word)
    }

    fn put(&self, key: K, value: V) {
        self.0.insert(key, value);
    }

    fn remove(&self, key: &K) -> bool {
        self.0.remove(key).is_some()
    }

    fn scan(&self, from: &K, limit: usize, mut visit: impl FnMut(&K::Raw, u64)) {
        let mut cursor = self.0.raw_iter();
        cursor.seek(from);
        for _ in 0..limit {
            let Some((key, value)) = cursor.next() else { break };
            visit(key.raw(), value.word());
        }
    }
}

pub(super) struct Ferntree<K: OptimisticRead>(ferntree::Tree<K, u64>);

/// Optimistic gets are the fast ones, and ask for writes that defer their drops.
impl<K: Key + OptimisticRead> Map<K> for Ferntree<K> {
    type Value = u64;

    const READER_CAN_WAIT: bool = false;
    const DROP_FREES: bool = false;

    fn new() -> Self {
        Self(ferntree::Tree::new())
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.0.get_optimistic(key)
    }

    fn put(&self, key: K, value: u64) {
        self.0.insert_defer(key, value);
    }

    fn remove(&self, key: &K) -> bool {
        self.0.remove_defer(key)
    }

    /// `next` steps into a leaf, and the faster `for_each_in_leaf` takes the rest of it.
    fn scan(&self, from: &K, mut limit: usize, mut visit: impl FnMut(&K::Raw, u64)) {
        let mut cursor = self.0.raw_iter();
        cursor.seek(from);
        while limit > 0 {
            let Some((key, value)) = cursor.next() else { break };
            visit(key.raw(), *value);
            limit -= 1;
            cursor.for_each_in_leaf(|key, value| {
                if limit > 0 {
                    visit(key.raw(), *value);
                    limit -= 1;
                }
            });
        }
    }

    fn pop_first(&self) -> bool {
        self.0.pop_first().is_some()
    }
}

impl Deque for Ferntree<u64> {
    fn pop_last(&self) -> bool {
        self.0.pop_last().is_some()
    }
}
