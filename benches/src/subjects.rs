//! `PnbMap` and `PnbBst` behind the harness's `Map` trait.

use pnb_bench_harness::keys::{Blob, Key, Versioned};
use pnb_bench_harness::{
    Contender, Deque, Ledger, Map, Payload, Ranked, Role, Table, Value, countdown,
};
use pnb_scan::{Group, PnbBst, PnbMap};

/// The maps that the benchmark is about.
pub fn subjects() -> [Contender; 2] {
    [
        Contender::new::<Pnb<u64>, Pnb<String>>("pnb", Role::Subject)
            .with_payloads::<Pnb<String, Payload>, Pnb<Blob, Payload>, Pnb<Versioned, Payload>>()
            .with_deque::<Pnb<u64>>()
            .with_ledger::<Pnb<u64>>()
            .with_ranks::<Pnb<u64>>()
            .with_table::<Players>(),
        Contender::new::<Bst<u64>, Bst<String>>("pnb-bst", Role::SubjectSet),
    ]
}

/// A key, and the way to make a `PnbMap` of it.
pub trait Keyed: Key {
    /// An empty map.
    fn map<V: Value>() -> PnbMap<Self, V> {
        PnbMap::new()
    }
}

impl Keyed for u64 {}

impl Keyed for String {}

impl Keyed for Blob {
    fn map<V: Value>() -> PnbMap<Self, V> {
        PnbMap::with_key_bytes(|key: &Self| &key.0)
    }
}

impl Keyed for Versioned {
    fn map<V: Value>() -> PnbMap<Self, V> {
        PnbMap::with_key_bytes(|key: &Self| &key.0)
    }
}

/// The wide tree.
#[derive(Debug)]
pub struct Pnb<K: Key, V: Value = u64>(PnbMap<K, V>);

impl<K: Keyed, V: Value> Map<K> for Pnb<K, V> {
    type Value = V;

    fn new() -> Self {
        Self(K::map())
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.0.get_with(key, V::word)
    }

    fn put(&self, key: K, value: V) {
        self.0.insert(key, value);
    }

    fn remove(&self, key: &K) -> bool {
        self.0.remove(key).is_some()
    }

    fn scan(&self, from: &K, limit: usize, visit: impl FnMut(&K::Raw, u64)) {
        let mut visit = countdown(limit, visit);
        let _ = self.0.scan(at_least(from), |key, value| visit(key.raw(), value.word()));
    }

    fn iterate(&self, mut visit: impl FnMut()) {
        for _ in &self.0 {
            visit();
        }
    }

    fn pop_first(&self) -> bool {
        self.0.pop_first().is_some()
    }

    fn reclaim(&self) {
        self.0.reclaim();
    }
}

impl Deque for Pnb<u64> {
    fn pop_last(&self) -> bool {
        self.0.pop_last().is_some()
    }
}

impl Ranked for Pnb<u64> {
    fn rank(&self, key: u64) -> usize {
        self.0.rank(&key)
    }
}

impl Ledger for Pnb<u64> {
    fn transfer(&self, from: u64, to: u64, amount: u64) {
        let outcome = self.0.transaction(|accounts| {
            for (account, change) in [(from, amount.wrapping_neg()), (to, amount)] {
                let balance = accounts.get(&account).ok_or(account)?;
                accounts.insert(account, balance.wrapping_add(change));
            }
            Ok::<_, u64>(())
        });
        outcome.expect("the account exists");
    }

    fn copy(&self, from: u64, to: u64, work: impl Fn()) {
        let outcome = self.0.transaction(|accounts| {
            let balance = accounts.get(&from).ok_or(from)?;
            work();
            accounts.insert(to, balance);
            Ok::<_, u64>(())
        });
        outcome.expect("the account exists");
    }
}

/// Two maps of one group.
struct Players {
    group: Group,
    by_id: PnbMap<u64, u64>,
    by_score: PnbMap<(u64, u64), ()>,
}

impl Table for Players {
    fn load(players: impl Iterator<Item = (u64, u64)>) -> Self {
        let group = Group::new();
        let all = Self { by_id: group.map(), by_score: group.map(), group };
        for (id, score) in players {
            all.by_id.insert(id, score);
            all.by_score.insert((score, id), ());
        }
        all
    }

    fn set_score(&self, id: u64, score: u64) {
        self.group.atomically((&self.by_id, &self.by_score), |(by_id, by_score)| {
            let old = by_id.get(&id).expect("the player exists");
            by_id.insert(id, score);
            by_score.remove(&(old, id));
            by_score.insert((score, id), ());
        });
    }

    fn export(&self, mut table: impl FnMut(u64, u64), mut index: impl FnMut(u64, u64)) {
        let (by_id, by_score) = self.group.snapshot((&self.by_id, &self.by_score));
        by_id.iter().for_each(|(&id, &score)| table(id, score));
        by_score.keys().for_each(|&(score, id)| index(id, score));
    }
}

/// `from..`, in a form that bounds `K` and no other type.
fn at_least<K>(from: &K) -> impl std::ops::RangeBounds<K> {
    from..
}

/// The paper's binary tree.
struct Bst<K: Key>(PnbBst<K>);

impl<K: Key> Map<K> for Bst<K> {
    type Value = u64;

    const HAS_VALUES: bool = false;

    fn new() -> Self {
        Self(PnbBst::new())
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.0.contains(key).then_some(0)
    }

    fn put(&self, key: K, _: u64) {
        self.0.insert(key);
    }

    fn remove(&self, key: &K) -> bool {
        self.0.remove(key)
    }

    fn scan(&self, from: &K, limit: usize, mut visit: impl FnMut(&K::Raw, u64)) {
        self.0.range(at_least(from)).take(limit).for_each(|key| visit(key.raw(), 0));
    }
}
