//! Each family of keys against `BTreeMap`, however the map was built.

use std::collections::BTreeMap;

use fastrand::Rng;
use pnb_scan::PnbMap;

use crate::common::ledger::{Ledger, Tracked};
use crate::common::{Key, Value, owned};
use crate::families;
use crate::versioned::Versioned;

/// All the keys of a test, present or not, and a lookup by a borrowed form of them.
struct Universe<'u, K, V> {
    keys: &'u [K],
    value: &'u dyn Fn(u64) -> V,
    get_borrowed: fn(&PnbMap<K, V>, &K) -> Option<V>,
}

impl<K: Key, V: Value> Universe<'_, K, V> {
    /// It prints no key, since they may be huge.
    fn assert_agrees(&self, map: &PnbMap<K, V>, model: &BTreeMap<K, V>, after: &str) {
        assert_eq!(map.check(), Ok(()), "after {after}");
        assert!(map.iter().eq(model.iter().map(owned)), "after {after}");
        for (at, key) in self.keys.iter().enumerate() {
            let value = model.get(key).cloned();
            assert_eq!(map.get(key), value, "key {at} after {after}");
            assert_eq!((self.get_borrowed)(map, key), value, "borrowed key {at} after {after}");
            if at % 3 == 0 {
                let next = model.range(key..).next().map(owned);
                assert!(map.range(key..).next() == next, "from key {at} after {after}");
                let previous = model.range(..key).next_back().map(owned);
                assert!(map.range(..key).next_back() == previous, "to key {at} after {after}");
            }
        }
    }

    fn exercise(&self, map: PnbMap<K, V>) {
        let (mut rng, mut model) = (Rng::with_seed(1), BTreeMap::new());
        let mut keys = self.keys.to_vec();
        rng.shuffle(&mut keys);
        for key in &keys[..keys.len() * 3 / 4] {
            let value = (self.value)(rng.u64(..));
            assert_eq!(map.insert(key.clone(), value.clone()), model.insert(key.clone(), value));
        }
        self.assert_agrees(&map, &model, "inserts");

        let map = map.clone();
        self.assert_agrees(&map, &model, "a clone");
        for key in keys.iter().filter(|_| rng.u32(..4) > 0) {
            assert_eq!(map.remove(key), model.remove(key));
        }
        self.assert_agrees(&map, &model, "removals");

        for kept_of_eight in [7, 1] {
            let write = |key: &K| {
                let value = (rng.u32(..8) < kept_of_eight).then(|| (self.value)(rng.u64(..)));
                match value.clone() {
                    Some(value) => model.insert(key.clone(), value),
                    None => model.remove(key),
                };
                (key.clone(), value)
            };
            map.apply(keys.iter().map(write));
            self.assert_agrees(&map, &model, "a batch");
        }

        // A map that grows at its ends has nodes there whose ranges share nothing.
        map.clear();
        model.clear();
        keys.sort();
        let (lower, upper) = keys.split_at(keys.len() / 2);
        for key in upper.iter().chain(lower.iter().rev()) {
            map.insert(key.clone(), (self.value)(0));
            model.insert(key.clone(), (self.value)(0));
        }
        self.assert_agrees(&map, &model, "sorted inserts");
    }
}

fn standard<V: Value>(keys: &[Vec<u8>], value: &dyn Fn(u64) -> V) {
    let universe = Universe { keys, value, get_borrowed: |map, key| map.get(&key[..]) };
    universe.exercise(PnbMap::with_tiny_nodes());
    universe.exercise(PnbMap::new());
    let entries = || keys.iter().skip(1).step_by(2).map(|key| (key.clone(), value(0)));
    universe.assert_agrees(&entries().collect(), &entries().collect(), "collect");
}

fn versioned<V: Value>(keys: &[Versioned], value: &dyn Fn(u64) -> V) {
    let universe = Universe { keys, value, get_borrowed: |map, key| map.get(&key.borrowed()) };
    let map = PnbMap::with_key_bytes(Versioned::bytes);
    universe.exercise(map.empty_with_tiny_nodes());
    universe.exercise(map);
}

/// Runs the names as keys of their own and with `versions` each, with inline and with boxed values.
fn agrees(names: &[Vec<u8>], versions: u8) {
    let ledger = Ledger::default();
    let boxed = |number| -> Tracked { ledger.track(number) };
    standard(names, &|number| number);
    standard(names, &boxed);
    let with_versions = |name| (0..versions).map(move |version| (name, version));
    let keys = names.iter().flat_map(with_versions);
    let keys = Vec::from_iter(keys.map(|(name, version)| Versioned::new(&ledger, name, version)));
    versioned(&keys, &|number| number);
    versioned(&keys, &boxed);
    drop(keys);
    assert_eq!(ledger.alive(), 0);
}

#[test]
fn empty_keys_and_zero_and_ff_bytes() {
    agrees(&families::extreme_bytes(), 1);
}

#[test]
fn keys_that_are_prefixes_of_each_other() {
    agrees(&families::prefixes_of_each_other(), 2);
}

#[test]
fn long_shared_prefixes() {
    agrees(&families::long_prefixes(), 1);
}

#[test]
fn keys_and_prefixes_of_64_kib() {
    agrees(&families::huge(), 1);
}

#[test]
fn equal_bytes_over_many_leaves_are_told_apart_by_ord() {
    agrees(&[b"".to_vec(), b"ab".to_vec(), b"a longer name".to_vec()], 70);
}

#[test]
fn a_function_that_gives_a_part_of_a_standard_string_is_not_taken_for_the_whole() {
    let keys = families::extreme_bytes();
    let universe =
        Universe { keys: &keys, value: &|n| n, get_borrowed: |map, key| map.get(&key[..]) };
    let by_two = PnbMap::with_key_bytes(|key: &Vec<u8>| &key[..key.len().min(2)]);
    for map in [by_two, PnbMap::with_key_bytes(|_| &[])] {
        universe.exercise(map.empty_with_tiny_nodes());
    }
}
