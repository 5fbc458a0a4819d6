//! The maps with one writer at a time, which copies a path: `concread`, and `imbl` behind
//! `arc-swap`. A write that changes nothing publishes nothing.

use std::sync::Arc;

use arc_swap::ArcSwap;
use concread::bptree::BptreeMap;
use imbl::OrdMap;
use parking_lot::Mutex;

use crate::keys::Key;
use crate::map::{Ledger, Map, visit_some};

pub(super) struct Concread<K: Key>(BptreeMap<K, u64>);

impl<K: Key> Map<K> for Concread<K> {
    type Value = u64;

    fn new() -> Self {
        Self(BptreeMap::new())
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.0.read().get(key).copied()
    }

    fn put(&self, key: K, value: u64) {
        let mut write = self.0.write();
        write.insert(key, value);
        write.commit();
    }

    fn remove(&self, key: &K) -> bool {
        let mut write = self.0.write();
        let found = write.contains_key(key);
        if found {
            write.remove(key);
            write.commit();
        }
        found
    }

    fn scan(&self, from: &K, limit: usize, visit: impl FnMut(&K::Raw, u64)) {
        visit_some(self.0.read().range::<_, K>(from..), limit, visit);
    }

    fn first(&self) -> Option<K> {
        self.0.read().first_key_value().map(|(key, _)| key.clone())
    }

    fn load(entries: impl Iterator<Item = (K, u64)>) -> Self {
        Self(entries.collect())
    }
}

impl Ledger for Concread<u64> {
    fn transfer(&self, from: u64, to: u64, amount: u64) {
        let mut write = self.0.write();
        for (account, change) in [(from, amount.wrapping_neg()), (to, amount)] {
            let balance = write.get_mut(&account).expect("the account exists");
            *balance = balance.wrapping_add(change);
        }
        write.commit();
    }

    fn copy(&self, from: u64, to: u64, work: impl Fn()) {
        let mut write = self.0.write();
        let balance = *write.get(&from).expect("the account exists");
        work();
        write.insert(to, balance);
        write.commit();
    }
}

/// Writers queue on a mutex. With `ArcSwap::rcu` they would copy paths only to lose the race.
pub(super) struct Imbl<K> {
    current: ArcSwap<OrdMap<K, u64>>,
    writer: Mutex<()>,
}

impl<K: Key> Imbl<K> {
    fn write(&self, change: impl FnOnce(&OrdMap<K, u64>) -> Option<OrdMap<K, u64>>) -> bool {
        let writer = self.writer.lock();
        let changed = change(&self.current.load());
        let old = changed.map(|map| self.current.swap(Arc::new(map)));
        // The old path is freed outside the lock.
        drop(writer);
        old.is_some()
    }
}

impl<K: Key> Map<K> for Imbl<K> {
    type Value = u64;

    fn new() -> Self {
        Self::load(std::iter::empty())
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.current.load().get(key).copied()
    }

    fn put(&self, key: K, value: u64) {
        self.write(|map| Some(map.update(key, value)));
    }

    fn remove(&self, key: &K) -> bool {
        self.write(|map| map.contains_key(key).then(|| map.without(key)))
    }

    fn scan(&self, from: &K, limit: usize, visit: impl FnMut(&K::Raw, u64)) {
        visit_some(self.current.load().range::<_, K>(from..), limit, visit);
    }

    fn pop_first(&self) -> bool {
        self.write(|map| (!map.is_empty()).then(|| map.without_min().1))
    }

    fn load(entries: impl Iterator<Item = (K, u64)>) -> Self {
        Self { current: ArcSwap::from_pointee(entries.collect()), writer: Mutex::new(()) }
    }
}
