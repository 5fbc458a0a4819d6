//! `BTreeMap` behind `parking_lot`'s `RwLock`.

use std::collections::BTreeMap;

use parking_lot::RwLock;

use crate::keys::Key;
use crate::map::{Deque, Ledger, Map, Table, visit_some};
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

impl Deque for Locked<u64> {
    fn pop_last(&self) -> bool {
        self.0.write().pop_last().is_some()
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

    fn copy(&self, from: u64, to: u64, work: impl Fn()) {
        let mut accounts = self.0.write();
        let balance = accounts[&from];
        work();
        accounts.insert(to, balance);
    }

    fn total(&self) -> u64 {
        self.0.read().values().fold(0, |total, balance| total.wrapping_add(*balance))
    }
}

/// One lock around two maps.
pub(crate) struct LockedTable(RwLock<Players>);

#[derive(Default)]
struct Players {
    by_id: BTreeMap<u64, u64>,
    by_score: BTreeMap<(u64, u64), ()>,
}

impl Table for LockedTable {
    fn load(players: impl Iterator<Item = (u64, u64)>) -> Self {
        let mut all = Players::default();
        for (id, score) in players {
            all.by_id.insert(id, score);
            all.by_score.insert((score, id), ());
        }
        Self(RwLock::new(all))
    }

    fn set_score(&self, id: u64, score: u64) {
        let mut players = self.0.write();
        let old = players.by_id.insert(id, score).expect("the player exists");
        players.by_score.remove(&(old, id));
        players.by_score.insert((score, id), ());
    }

    fn export(&self, mut table: impl FnMut(u64, u64), mut index: impl FnMut(u64, u64)) {
        let players = self.0.read();
        players.by_id.iter().for_each(|(&id, &score)| table(id, score));
        players.by_score.keys().for_each(|&(score, id)| index(id, score));
    }
}
