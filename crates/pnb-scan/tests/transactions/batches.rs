//! `apply` against `BTreeMap`, with batches of every shape.

use std::collections::VecDeque;

use fastrand::Rng;
use pnb_scan::PnbMap;

use crate::common::ledger::{Ledger, Tracked};
use crate::common::{both_sizes, pairs};
use crate::item::{Item, Model, apply, assert_holds, for_each_storage, numbers};

/// Writes of keys below `limit`, in any order and with repeats.
pub fn random_batch(rng: &mut Rng, limit: u64) -> Vec<(u64, Option<u64>)> {
    let (mut batch, value) = (Vec::new(), rng.u64(..1000));
    for _ in 0..rng.u32(1..4) {
        let (len, start) = (1 + (rng.u64(..limit) >> rng.u32(..6)), rng.u64(..limit));
        let run = match rng.u32(..8) {
            0 => 0..len,
            1 => limit - len..limit,
            2 => 0..limit,
            _ => start..limit.min(start + len),
        };
        match rng.u32(..6) {
            0 => batch.extend(run.map(|key| (key, Some(value + key)))),
            1 => batch.extend(run.step_by(rng.usize(1..9)).map(|key| (key, Some(value)))),
            2 => batch.extend(run.map(|key| (key, None))),
            3 => batch.extend(run.filter(|_| rng.u64(..len) > 2).map(|key| (key, None))),
            4 => {
                batch.extend(run.map(|key| (key, (key / (1 + len / 8) % 2 == 0).then_some(value))))
            }
            _ => batch.extend((0..len / 4).map(|n| (rng.u64(..limit), rng.bool().then_some(n)))),
        }
    }
    if rng.u32(..4) == 0 {
        rng.shuffle(&mut batch);
    }
    batch
}

fn random_batches<K: Item, V: Item>() {
    let (tiny, normal) = (PnbMap::<K, V>::with_tiny_nodes, PnbMap::new);
    for (map, limit, steps) in [(tiny(), 24, 400), (tiny(), 200, 120), (normal(), 800, 30)] {
        let (ledger, mut rng, mut model) = (Ledger::default(), Rng::with_seed(limit), Model::new());
        let mut readers = VecDeque::<(Box<dyn Iterator<Item = (K, V)>>, Model)>::new();
        for step in 0..steps {
            match rng.u32(..8) {
                0 => readers.push_back((Box::new(map.snapshot().into_iter()), model.clone())),
                1 => readers.push_back((Box::new(map.iter()), model.clone())),
                2..5 => {
                    if let Some((reader, instant)) = readers.pop_front() {
                        assert!(reader.map(numbers).eq(instant), "step {step} of {limit} keys");
                    }
                }
                _ => {}
            }
            apply((&map, &mut model), &ledger, &random_batch(&mut rng, limit));
            assert_holds(&map, &model, &format!("step {step} of {limit} keys"));
        }
        drop(readers);
        drop(map);
        assert_eq!(ledger.alive(), 0);
    }
}
for_each_storage!(random_batches);

fn one_batch_grows_or_empties_many_levels<K: Item, V: Item>() {
    const KEYS: u64 = 2500;
    for map in both_sizes::<K, V>() {
        let (ledger, mut model) = (Ledger::default(), Model::new());
        for kept in [&[][..], &[0, 1200, KEYS - 1]] {
            apply((&map, &mut model), &ledger, &Vec::from_iter((0..KEYS).map(|n| (n, Some(n)))));
            assert_holds(&map, &model, "grown");
            assert!(map.stats().depth > 1);

            let snapshot = (!kept.is_empty()).then(|| map.snapshot());
            let removals = (0..KEYS).filter(|key| !kept.contains(key)).map(|key| (key, None));
            apply((&map, &mut model), &ledger, &Vec::from_iter(removals));
            assert_holds(&map, &model, "emptied");
            assert!(map.stats().leaves <= kept.len().max(1));
            assert!(snapshot.is_none_or(|old| old.into_iter().map(numbers).eq(pairs(0..KEYS))));
        }
        map.clear();
        map.reclaim();
        assert_eq!(ledger.alive(), 0);
    }
}
for_each_storage!(one_batch_grows_or_empties_many_levels);

#[test]
fn every_run_of_keys_can_be_removed_and_put_back() {
    const KEYS: u64 = 28;
    let ledger = Ledger::default();
    for (start, end) in (0..KEYS).flat_map(|start| (start..KEYS).map(move |end| (start, end))) {
        let (map, mut model) = (PnbMap::<u64, u64>::with_tiny_nodes(), Model::new());
        for (keys, value) in [(0..=KEYS - 1, Some(0)), (start..=end, None), (start..=end, Some(1))]
        {
            apply((&map, &mut model), &ledger, &Vec::from_iter(keys.map(|key| (key, value))));
            assert_holds(&map, &model, &format!("{value:?} around {start}..={end}"));
        }
    }
}

#[test]
fn of_equal_keys_the_last_write_wins_and_the_others_are_dropped() {
    let (values, map) = (Ledger::default(), PnbMap::<u64, Tracked>::new());
    let batch = [(2, Some(1)), (1, Some(2)), (2, None), (3, None), (1, Some(3)), (3, Some(4))];
    map.apply(batch.map(|(key, value)| (key, value.map(|value| values.track(value)))));
    assert_eq!((values.alive(), values.clones()), (2, 0));
    assert_eq!(Vec::from_iter(map.iter().map(numbers)), [(1, 3), (3, 4)]);
}

#[test]
fn a_key_that_is_present_stays_as_it_is() {
    let (first, later, values) = (Ledger::default(), Ledger::default(), Ledger::default());
    let map = PnbMap::from([(first.track(1), values.track(0))]);
    map.apply([(later.track(1), Some(values.track(1)))]);
    let outcome = map.transaction(|tx| {
        tx.insert(later.track(1), values.track(2));
        Ok::<_, ()>(())
    });
    map.reclaim();
    assert_eq!((outcome, first.alive(), later.alive(), values.alive()), (Ok(()), 1, 0, 1));
}

#[test]
fn an_empty_batch_and_removals_of_absent_keys_change_nothing() {
    let map = PnbMap::from_iter(pairs(0..100));
    map.apply([]);
    map.apply((100..200).map(|key| (key, None)));
    assert!(map.iter().eq(pairs(0..100)));
}
