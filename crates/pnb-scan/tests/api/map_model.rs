//! Random programs run on a `PnbMap` and on a `BTreeMap`.

use std::collections::BTreeMap;
use std::ops::{Bound, ControlFlow, RangeBounds};
use std::sync::Arc;

use pnb_scan::PnbMap;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;

use crate::common::{Bounds, Key, Value, any_bounds, drain_mixed, owned, scanned, seeded};

const KEYS: u64 = 300;
const VALUES: u64 = 3;

/// A step of a program. Keys and values are numbers, which each test turns into its own types.
#[derive(Clone, Debug)]
enum Op {
    Insert(u64, u64),
    InsertRun { first: u64, count: u64, descending: bool },
    Remove(u64),
    RemoveRun { first: u64, count: u64 },
    Get(u64),
    TryInsert(u64, u64),
    GetOrInsertWith(u64, u64),
    GetKeyValueOrInsertWith(u64, u64),
    GetOrTryInsertWith(u64, Option<u64>),
    Update(u64, u64),
    Compute(u64, Option<u64>),
    CompareExchange { key: u64, current: Option<u64>, new: Option<u64> },
    RemoveIf(u64, u64),
    PopFirst,
    PopLast,
    Read { bounds: Bounds<u64>, ends: u64 },
    RemoveRange(Bounds<u64>),
    Retain { spared: Bounds<u64>, value: u64 },
    ExtractIf { bounds: Bounds<u64>, value: u64, limit: usize },
    SplitOff(u64),
    Append { first: u64, count: u64, value: u64 },
    Clear,
    Reclaim,
}

fn any_op() -> impl Strategy<Value = Op> {
    let entry = || (0..KEYS, 0..VALUES);
    let maybe = || option::of(0..VALUES);
    prop_oneof![
        20 => entry().prop_map(|(k, v)| Op::Insert(k, v)),
        10 => (0..KEYS, 0..80u64, any::<bool>())
            .prop_map(|(first, count, descending)| Op::InsertRun { first, count, descending }),
        15 => (0..KEYS).prop_map(Op::Remove),
        4 => (0..KEYS, 0..80u64).prop_map(|(first, count)| Op::RemoveRun { first, count }),
        6 => (0..KEYS).prop_map(Op::Get),
        6 => entry().prop_map(|(k, v)| Op::TryInsert(k, v)),
        6 => entry().prop_map(|(k, v)| Op::GetOrInsertWith(k, v)),
        4 => entry().prop_map(|(k, v)| Op::GetKeyValueOrInsertWith(k, v)),
        4 => (0..KEYS, maybe()).prop_map(|(k, v)| Op::GetOrTryInsertWith(k, v)),
        6 => entry().prop_map(|(k, v)| Op::Update(k, v)),
        6 => (0..KEYS, maybe()).prop_map(|(k, v)| Op::Compute(k, v)),
        8 => (0..KEYS, maybe(), maybe())
            .prop_map(|(key, current, new)| Op::CompareExchange { key, current, new }),
        6 => entry().prop_map(|(k, v)| Op::RemoveIf(k, v)),
        5 => Just(Op::PopFirst),
        5 => Just(Op::PopLast),
        12 => (any_bounds(KEYS), any::<u64>()).prop_map(|(bounds, ends)| Op::Read { bounds, ends }),
        3 => any_bounds(KEYS).prop_map(Op::RemoveRange),
        2 => (any_bounds(KEYS), 0..VALUES).prop_map(|(spared, value)| Op::Retain { spared, value }),
        3 => (any_bounds(KEYS), 0..VALUES, 0..30_usize)
            .prop_map(|(bounds, value, limit)| Op::ExtractIf { bounds, value, limit }),
        1 => (0..KEYS).prop_map(Op::SplitOff),
        2 => (0..KEYS, 0..80u64, 0..VALUES)
            .prop_map(|(first, count, value)| Op::Append { first, count, value }),
        1 => Just(Op::Clear),
        2 => Just(Op::Reclaim),
    ]
}

struct Machine<K: Key, V: Value> {
    map: PnbMap<K, V>,
    model: BTreeMap<K, V>,
    key: fn(u64) -> K,
    value: fn(u64) -> V,
}

impl<K: Key, V: Value> Machine<K, V> {
    fn bounds(&self, (low, high): Bounds<u64>) -> Bounds<K> {
        (low.map(self.key), high.map(self.key))
    }

    /// The model's entries within `bounds`, which may be inverted.
    fn within(&self, bounds: impl RangeBounds<K>) -> Vec<(K, V)> {
        self.model.iter().filter(|(key, _)| bounds.contains(key)).map(owned).collect()
    }

    fn set_in_model(&mut self, key: K, value: Option<V>) {
        match value {
            Some(value) => self.model.insert(key, value),
            None => self.model.remove(&key),
        };
    }

    fn apply(&mut self, op: &Op) {
        let (key, value) = (self.key, self.value);
        let (map, model) = (&self.map, &mut self.model);
        match *op {
            Op::Insert(k, v) => {
                assert_eq!(map.insert(key(k), value(v)), model.insert(key(k), value(v)));
            }
            Op::InsertRun { first, count, descending } => {
                for step in 0..count {
                    let k = if descending { first + count - step } else { first + step };
                    self.apply(&Op::Insert(k, k % VALUES));
                }
            }
            Op::Remove(k) => assert_eq!(map.remove(&key(k)), model.remove(&key(k))),
            Op::RemoveRun { first, count } => {
                (first..first + count).for_each(|k| self.apply(&Op::Remove(k)));
            }
            Op::Get(k) => {
                let expected = model.get(&key(k)).cloned();
                assert_eq!(map.contains_key(&key(k)), expected.is_some());
                assert_eq!(map.get_with(&key(k), V::clone), expected);
                assert_eq!(map.get(&key(k)), expected);
                let keys = [k, k + 1, k / 2, KEYS - k, k].map(key);
                let expected = keys.each_ref().map(|key| model.get(key).cloned());
                assert_eq!(map.get_many(keys.each_ref()), expected);
            }
            Op::TryInsert(k, v) => {
                let refusal = map.try_insert(key(k), value(v)).err();
                let expected = model.get(&key(k)).map(|current| (current.clone(), value(v)));
                assert_eq!(refusal.map(|error| (error.current, error.not_inserted)), expected);
                model.entry(key(k)).or_insert(value(v));
            }
            Op::GetOrInsertWith(k, v) => {
                let mut made = false;
                let got = map.get_or_insert_with(key(k), || {
                    made = true;
                    value(v)
                });
                assert_eq!(made, !model.contains_key(&key(k)));
                assert_eq!(&got, model.entry(key(k)).or_insert(value(v)));
            }
            Op::GetKeyValueOrInsertWith(k, v) => {
                let got = map.get_key_value_or_insert_with(key(k), || {
                    assert!(!model.contains_key(&key(k)), "a value was made for a present key");
                    value(v)
                });
                assert_eq!(got, (key(k), model.entry(key(k)).or_insert(value(v)).clone()));
            }
            Op::GetOrTryInsertWith(k, v) => {
                let expected = model.get(&key(k)).cloned().or(v.map(value));
                let got = map.get_or_try_insert_with(key(k), || v.map(value).ok_or(k));
                assert_eq!(got, expected.clone().ok_or(k));
                self.set_in_model(key(k), expected);
            }
            Op::Update(k, v) => {
                let new = map.update(&key(k), |old| {
                    assert_eq!(Some(old), model.get(&key(k)));
                    value(v)
                });
                assert_eq!(new, model.contains_key(&key(k)).then(|| value(v)));
                self.set_in_model(key(k), new);
            }
            Op::Compute(k, v) => {
                let new = map.compute(key(k), |old| {
                    assert_eq!(old, model.get(&key(k)));
                    v.map(value)
                });
                assert_eq!(new, v.map(value));
                self.set_in_model(key(k), new);
            }
            Op::CompareExchange { key: k, current, new } => {
                let (current, found) = (current.map(value), model.get(&key(k)).cloned());
                let outcome = map.compare_exchange(key(k), current.as_ref(), new.map(value));
                assert_eq!(outcome, if found == current { Ok(()) } else { Err(found) });
                if outcome.is_ok() {
                    self.set_in_model(key(k), new.map(value));
                }
            }
            Op::RemoveIf(k, v) => {
                let matches = model.get(&key(k)) == Some(&value(v));
                let expected = if matches { model.remove(&key(k)) } else { None };
                assert_eq!(map.remove_if(&key(k), |found| *found == value(v)), expected);
            }
            Op::PopFirst => assert_eq!(map.pop_first(), model.pop_first()),
            Op::PopLast => assert_eq!(map.pop_last(), model.pop_last()),
            Op::Read { bounds, ends } => self.read(self.bounds(bounds), ends),
            Op::RemoveRange(bounds) => {
                let bounds = self.bounds(bounds);
                assert_eq!(
                    self.map.remove_range(bounds.clone()),
                    self.within(bounds.clone()).len()
                );
                self.model.retain(|key, _| !bounds.contains(key));
            }
            Op::Retain { spared, value: v } => {
                let spared = self.bounds(spared);
                let keep = |key: &K, found: &V| spared.contains(key) || *found == value(v);
                self.map.retain(keep);
                self.model.retain(|key, found| keep(key, found));
            }
            Op::ExtractIf { bounds, value: v, limit } => {
                let bounds = self.bounds(bounds);
                let mut expected = self.within(bounds.clone());
                expected.retain(|(_, found)| *found == value(v));
                expected.truncate(limit);
                let extracted = self.map.extract_if(bounds, |_, found| *found == value(v));
                assert_eq!(Vec::from_iter(extracted.take(limit)), expected);
                expected.into_iter().for_each(|(key, _)| self.set_in_model(key, None));
            }
            Op::SplitOff(k) => {
                let (rest, expected) = (map.split_off(&key(k)), model.split_off(&key(k)));
                assert_eq!((rest.len(), rest.check()), (expected.len(), Ok(())));
                assert_eq!(Vec::from_iter(rest), Vec::from_iter(expected));
            }
            Op::Append { first, count, value: v } => {
                let mut more =
                    BTreeMap::from_iter((first..first + count).map(|k| (key(k), value(v))));
                let other = PnbMap::from(more.clone());
                map.append(&other);
                model.append(&mut more);
                assert_eq!((other.first_key_value(), other.check()), (None, Ok(())));
            }
            Op::Clear => {
                map.clear();
                model.clear();
            }
            Op::Reclaim => map.reclaim(),
        }
    }

    fn read(&self, bounds: Bounds<K>, ends: u64) {
        let map = &self.map;
        let expected = self.within(bounds.clone());
        assert_eq!(drain_mixed(map.range(bounds.clone()), ends), expected);
        assert_eq!(Vec::from_iter(map.range_by::<K, _>(bounds.clone())), expected);
        assert_eq!(drain_mixed(map.live_range::<K, _>(bounds.clone()), ends), expected);
        assert_eq!(scanned(map, bounds.clone()), expected);
        let first = map.scan(bounds.clone(), |key, value| ControlFlow::Break(owned((key, value))));
        assert_eq!(first.break_value().as_ref(), expected.first());

        let (low, high) = bounds;
        let above = self.within((low.clone(), Bound::Unbounded));
        assert_eq!(map.lower_bound(low.as_ref()).as_ref(), above.first());
        let below = self.within((Bound::Unbounded, high.clone()));
        assert_eq!(map.upper_bound(high.as_ref()).as_ref(), below.last());

        assert_eq!(map.first_key_value(), self.model.first_key_value().map(owned));
        assert_eq!(map.last_key_value(), self.model.last_key_value().map(owned));
        assert_eq!(drain_mixed(map.keys(), ends), Vec::from_iter(self.model.keys().cloned()));
        assert_eq!(drain_mixed(map.values(), ends), Vec::from_iter(self.model.values().cloned()));
    }
}

fn run<K: Key, V: Value>(ops: &[Op], map: PnbMap<K, V>, key: fn(u64) -> K, value: fn(u64) -> V) {
    let mut machine = Machine { map, model: BTreeMap::new(), key, value };
    for op in ops {
        machine.apply(op);
        assert_eq!(machine.map.check(), Ok(()), "after {op:?}");
        assert_eq!(machine.map.len(), machine.model.len(), "after {op:?}");
        assert_eq!(machine.map.is_empty(), machine.model.is_empty());
    }
    assert!(machine.map.clone().into_keys().eq(machine.model.keys().cloned()));
    assert!(machine.map.clone().into_values().eq(machine.model.values().cloned()));
    assert_eq!(Vec::from_iter(machine.map), Vec::from_iter(machine.model));
}

fn any_program() -> impl Strategy<Value = Vec<Op>> {
    vec(any_op(), 0..200)
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn integers(ops in any_program()) {
        run(&ops, PnbMap::with_tiny_nodes(), |k| k, |v| v);
    }

    #[test]
    fn integers_in_full_size_nodes(ops in any_program()) {
        run(&ops, PnbMap::new(), |k| k.wrapping_mul(0x9E37_79B9_7F4A_7C15), |v| v);
    }

    #[test]
    fn strings(ops in any_program()) {
        let key = |k| format!("{}{k}", "p".repeat(k as usize / 20));
        run(&ops, PnbMap::with_tiny_nodes(), key, |v| v.to_string());
    }

    #[test]
    fn strings_by_a_part_of_their_bytes(ops in any_program()) {
        let map = PnbMap::with_key_bytes(|key: &String| &key.as_bytes()[..6]);
        run(&ops, map, |k| format!("key {k:03}"), |v| v.to_string());
    }

    #[test]
    fn byte_strings_to_tuples(ops in any_program()) {
        run(&ops, PnbMap::with_tiny_nodes(), |k| k.to_be_bytes().repeat(2)[3..].to_vec(), |v| (v as u8, v));
    }

    #[test]
    fn tuples_to_shared_values(ops in any_program()) {
        run(&ops, PnbMap::with_tiny_nodes(), |k| ((k / 16) as u8, k as u32), Arc::new);
    }

    #[test]
    fn shared_keys_to_byte_strings(ops in any_program()) {
        run(&ops, PnbMap::with_tiny_nodes(), Arc::new, |v| vec![0xFF; v as usize]);
    }
}
