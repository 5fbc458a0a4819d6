//! Every key and value is dropped once, in time, and cloned only when it must be.

mod common;

use std::ops::ControlFlow;
use std::sync::mpsc;
use std::thread;

use common::ledger::{Ledger, Tracked};
use common::{both_sizes, on_small_stack, pairs, race, tiny_map, tiny_set};
use fastrand::Rng;
use pnb_scan::{PnbBst, PnbMap};

type Map = PnbMap<Tracked, Tracked>;

fn loaded(ledger: &Ledger, count: u64) -> Map {
    tiny_map((0..count).map(|n| ledger.pair(n)))
}

/// Runs `steps` random operations of every kind.
fn churn(map: &Map, ledger: &Ledger, seed: u64, steps: u64) {
    let mut rng = Rng::with_seed(seed);
    for _ in 0..steps {
        let number = rng.u64(0..200);
        let (key, value) = ledger.pair(number);
        match rng.u32(0..200) {
            0 => map.retain(|key, _| key.get() % 5 != number % 5),
            1..4 => _ = map.remove_range(key..ledger.track(number + 20)),
            4..8 => _ = map.pop_first(),
            8..12 => _ = map.pop_last(),
            12..16 => _ = map.range(key..).nth(3),
            16..20 => _ = map.snapshot().into_range(key..).next_back(),
            20..30 => _ = map.try_insert(key, value),
            30..40 => _ = map.get_or_insert_with(key, || value),
            40..50 => _ = map.update(&key, Tracked::clone),
            50..60 => _ = map.compute(key, |old| old.xor(Some(&value)).cloned()),
            60..70 => _ = map.compare_exchange(key.clone(), Some(&key), Some(value)),
            70..80 => _ = map.remove_if(&key, |value| value.get() % 2 == 0),
            80..84 => map.apply(
                (number..number + 9)
                    .map(|n| (ledger.track(n), rng.bool().then(|| ledger.track(n)))),
            ),
            84..90 => {
                _ = map.transaction(|tx| {
                    tx.remove(&key).ok_or(()).map(|old| tx.insert(ledger.track(number / 2), old))
                });
            }
            90..120 => _ = map.remove(&key),
            _ => _ = map.insert(key, value),
        }
    }
}

#[test]
fn dropping_the_map_drops_everything() {
    for threads in [1, 4] {
        for map in both_sizes() {
            let ledger = Ledger::default();
            race(threads, |id| churn(&map, &ledger, id, 8000));
            assert_eq!(map.check(), Ok(()));
            drop(map);
            assert_eq!(ledger.alive(), 0);
        }
    }
}

#[test]
fn dropping_a_set_drops_every_key() {
    let ledger = Ledger::default();
    let (set, bst) = (tiny_set([]), PnbBst::new());
    race(4, |id| {
        let mut rng = Rng::with_seed(id);
        for _ in 0..4000 {
            let (added, removed) = (ledger.track(rng.u64(0..100)), ledger.track(rng.u64(0..100)));
            _ = (set.insert(added.clone()), bst.insert(added));
            _ = (set.remove(&removed), bst.remove(&removed), bst.range(removed..).next());
        }
    });
    drop((set, bst));
    assert_eq!(ledger.alive(), 0);
}

#[test]
fn the_drop_does_not_wait_for_a_writer_that_has_gone_idle() {
    let ledger = Ledger::default();
    let (hand_over, handed) = mpsc::channel();
    thread::scope(|scope| {
        let (_release, released) = mpsc::channel::<()>();
        let ledger = &ledger;
        scope.spawn(move || {
            let map = loaded(ledger, 100);
            churn(&map, ledger, 1, 1000);
            hand_over.send(map).unwrap();
            _ = released.recv();
        });
        drop(handed.recv().unwrap());
        assert_eq!(ledger.alive(), 0);
    });
}

#[test]
fn the_drop_does_not_wait_for_an_iterator_of_another_map() {
    let (ledger, other) = (Ledger::default(), tiny_map(pairs(0..100)));
    let iter = other.iter();
    let map = loaded(&ledger, 100);
    churn(&map, &ledger, 1, 1000);
    drop(map);
    assert_eq!((ledger.alive(), iter.count()), (0, 100));
}

#[test]
fn the_last_owner_drops_everything_whichever_it_is() {
    for last in 0..4 {
        let ledger = Ledger::default();
        let map = loaded(&ledger, 100);
        let mut owners: Vec<Box<dyn Send>> = vec![Box::new(map.snapshot())];
        churn(&map, &ledger, 1, 500);
        owners.push(Box::new(map.snapshot().cursor()));
        churn(&map, &ledger, 2, 500);
        owners.push(Box::new(map.snapshot().into_iter()));
        churn(&map, &ledger, 3, 500);
        owners.push(Box::new(map));

        let survivor = owners.swap_remove(last);
        drop(owners);
        assert_ne!(ledger.alive(), 0);
        thread::spawn(move || drop(survivor)).join().unwrap();
        assert_eq!(ledger.alive(), 0, "owner {last}");
    }
}

#[test]
fn an_iterator_dropped_half_way_leaks_nothing() {
    fn abandon(mut iter: impl DoubleEndedIterator) {
        assert!(iter.nth(20).is_some() && iter.nth_back(20).is_some());
    }
    let ledger = Ledger::default();
    let map = loaded(&ledger, 100);
    abandon(map.range(ledger.track(5)..ledger.track(95)));
    abandon(map.snapshot().into_range(ledger.track(5)..));
    abandon(map.into_iter());
    assert_eq!(ledger.alive(), 0);
}

#[test]
fn a_write_that_loses_its_race_leaks_nothing() {
    let ledger = Ledger::default();
    let (map, mut calls) = (loaded(&ledger, 10), 0);
    let new = map.update(&ledger.track(5), |old| {
        calls += 1;
        if calls <= 3 {
            map.insert(ledger.track(5), ledger.track(100 * calls));
        }
        ledger.track(old.get() + 1)
    });
    assert_eq!((new.map(|value| value.get()), calls), (Some(301), 4));
    drop(map);
    assert_eq!(ledger.alive(), 0);
}

#[test]
fn a_bulk_build_drops_the_duplicates() {
    let values = Ledger::default();
    let map = PnbMap::from_iter((0..1000_u64).map(|n| (n % 100, values.track(n))));
    assert_eq!(values.alive(), 100);
    drop((map.clone(), map));
    assert_eq!(values.alive(), 0);
}

#[test]
fn reads_in_place_and_writes_to_neighbours_clone_no_value() {
    let values = Ledger::default();
    let map = tiny_map((0..100_u64).map(|key| (2 * key, values.track(key))));
    (0..100).for_each(|key| assert!(map.insert(2 * key + 1, values.track(key)).is_none()));
    assert_eq!(map.get_with(&10, Tracked::get), Some(5));
    assert!(map.contains_key(&10));
    assert!(map.scan(.., |_, _| ControlFlow::<()>::Continue(())).is_continue());
    assert_eq!((map.keys().count(), map.snapshot().iter().count()), (200, 200));
    assert_eq!(map.remove_range(50..150), 100);
    assert_eq!(values.clones(), 0);

    assert_eq!(map.iter().next().map(|(key, _)| key), Some(0));
    assert_eq!(values.clones(), 1, "an iterator clones only what it yields");
}

/// A separator shares the box of its key, but only a few may. The others have clones.
#[test]
fn a_key_may_be_a_separator_in_any_number_of_snapshots() {
    let (keys, values) = (Ledger::default(), Ledger::default());
    let map: Map = tiny_map([20, 30, 40].map(|n| (keys.track(n), values.track(n))));
    let write = |numbers: &[u64], is_kept: bool| {
        map.apply(numbers.iter().map(|&n| (keys.track(n), is_kept.then(|| values.track(n)))));
    };
    let snapshots = Vec::from_iter((0..300).map(|_| {
        write(&[10], true);
        write(&[15], true);
        let split = map.snapshot();
        write(&[10, 15], false);
        split
    }));
    assert!((1..300).contains(&keys.clones()), "{} clones", keys.clones());
    assert_eq!(map.check(), Ok(()));
    write(&[20], false);
    for snapshot in snapshots {
        assert!(snapshot.keys().map(Tracked::get).eq([10, 15, 20, 30, 40]));
        assert_eq!(snapshot.get(&keys.track(20)).map(Tracked::get), Some(20));
    }
    drop(map);
    assert_eq!((keys.alive(), values.alive()), (0, 0));
}

#[test]
fn a_huge_map_is_dropped_on_a_small_stack() {
    on_small_stack(|| {
        let values = Ledger::default();
        let map = tiny_map([]);
        map.apply((0..100_000_u64).map(|key| (key, Some(values.track(key)))));
        assert_eq!(map.iter().rev().count(), 100_000);
        drop(map);
        assert_eq!(values.alive(), 0);
    });
}

#[test]
fn a_long_chain_of_versions_is_read_and_dropped_on_a_small_stack() {
    on_small_stack(|| {
        let values = Ledger::default();
        let map = tiny_map((0..20_u64).map(|key| (key, values.track(0))));
        let oldest = map.values();
        for version in 1..=30_000 {
            map.insert(10, values.track(version));
            assert_eq!(map.keys().next(), Some(0));
        }
        assert!(oldest.map(|value| value.get()).eq([0; 20]));
        drop(map);
        assert_eq!(values.alive(), 0);
    });
}

#[test]
fn a_binary_tree_5_000_deep_is_built_scanned_and_dropped_on_a_small_stack() {
    on_small_stack(|| {
        let bst = PnbBst::new();
        (0..5_000_u64).for_each(|key| assert!(bst.insert(key)));
        assert!(bst.iter().eq(0..5_000));
        assert!(bst.iter().rev().eq((0..5_000).rev()));
        assert_eq!(bst.check(), Ok(()));
    });
}
