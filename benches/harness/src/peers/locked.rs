//! `BTreeMap` behind `parking_lot`'s `RwLock`.

use std::collections::BTreeMap;

use parking_lot::RwLock;

use crate::keys::Key;
use crate::map::{Ledger, Map, visit_some};
use crate::value::Value;

/// The baseline: one lock around the standard map.
#[derive(Debug)]
pub struct Locked<K, V = u64>(RwLock<BTreeMap<K, V>>);

impl<K: Key, V: Value> Map<K> for Locked<K, V> {
    type Value = V;

    const READER_CAN_WAIT: bool = false;

    fn new() -> Self {
        Self(RwLock::default())
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.0.read().get(key).map(V::word)
    }

    fn put(&self, key: K, value: V) {
        // Dropped outside the lock.
        let _old = self.0.write().insert(key, value);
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

impl Ledger for Locked<u64> {
    fn transfer(&self, from: u64, to: u64, amount: u64) {
        let mut accounts = self.0.write();
        for (account, change) in [(from, amount.wrapping_neg()), (to, amount)] {
            let balance = accounts.get_mut(&account).expect("the account exists");
            *balance = balance.wrapping_add(change);
        }
    }

    fn total(&self) -> u64 {
        self.0.read().values().fold(0, |total, balance| total.wrapping_add(*balance))
    }
}
