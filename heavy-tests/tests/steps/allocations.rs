//! What calls ask of the allocator.

use std::ops::ControlFlow;
use std::sync::Barrier;
use std::thread;

use fastrand::Rng;
use pnb_scan::{PnbMap, PnbSet};

use crate::common::{elsewhere, pairs};
use crate::counting::{KIB, assert_at_most, blocks_requested_by, held_after, requested_by};

#[test]
fn a_snapshot_copies_nothing() {
    let [small, large] = [10, 100_000].map(|count| {
        let map = PnbMap::from_iter(pairs(0..count));
        requested_by(|| drop(map.snapshot()))
    });
    assert_at_most("a snapshot of 100,000 keys", large, small);
}

#[test]
fn gets_and_scans_allocate_nothing() {
    let map = PnbMap::from_iter((0..50_000_u64).map(|key| (key, key.to_string())));
    let read = || {
        assert_eq!(map.get_with(&777, String::len), Some(3));
        let found = map.scan(5.., |key, value| match value.len() {
            5 => ControlFlow::Break(*key),
            _ => ControlFlow::Continue(()),
        });
        assert_eq!(found, ControlFlow::Break(10_000));
    };
    assert_at_most("gets and scans", requested_by(|| (0..300).for_each(|_| read())), 0);
}

#[test]
fn a_claimed_length_does_not_decide_the_allocation() {
    for claimed in [1_000_000, usize::MAX] {
        let input = postcard::to_stdvec(&(claimed, [1_u8, 2, 3, 4])).unwrap();
        let requested = requested_by(|| {
            assert!(postcard::from_bytes::<PnbMap<u64, u64>>(&input).is_err());
            assert!(postcard::from_bytes::<PnbSet<u64>>(&input).is_err());
        });
        assert_at_most("a false length", requested, 16 * KIB);
    }
}

#[test]
fn an_empty_map_allocates_nothing_and_may_be_a_static() {
    static MAP: PnbMap<u64, u64> = PnbMap::new();
    static SET: PnbSet<u64> = PnbSet::new();
    let requested = requested_by(|| {
        for map in [&MAP, &PnbMap::new()] {
            assert_eq!((map.get(&1), map.iter().next(), map.snapshot().len()), (None, None, 0));
            map.reclaim();
        }
        assert!(SET.is_empty());
    });
    assert_at_most("empty maps", requested, 0);
    elsewhere(|| (MAP.insert(1, 2), SET.insert(3)));
    assert_eq!((MAP.get(&1), SET.contains(&3)), (Some(2), true));
}

#[test]
fn four_busy_keys_take_two_kib() {
    let (map, mut held, mut most) = (PnbMap::<u64, u64>::new(), 0, 0);
    for step in 0..10_000 {
        held += held_after(|| _ = map.insert(step % 4, step));
        most = most.max(held);
    }
    assert_at_most("four busy keys", most.unsigned_abs(), 2 * KIB);
}

#[test]
fn an_entry_whose_key_and_value_own_heap_costs_little_more_than_one_allocation() {
    const KEYS: usize = 100_000;
    let mut rng = Rng::with_seed(1);
    let mut entries = Vec::from_iter((0..KEYS).map(|n| (format!("key/{n:09}"), n.to_string())));
    for order in ["ascending", "random"] {
        let (map, input) = (PnbMap::new(), entries.clone());
        let load = || input.into_iter().for_each(|(key, value)| _ = map.insert(key, value));
        let per_thousand = blocks_requested_by(load) * 1000 / KEYS;
        assert_at_most(&format!("allocations for 1,000 {order} entries"), per_thousand, 1250);
        rng.shuffle(&mut entries);
    }
}

#[test]
fn counting_and_skipping_allocate_only_what_they_return() {
    let map = PnbMap::from_iter((0..50_000).map(|n| (format!("{n:09}"), n.to_string())));
    let snapshot = map.snapshot();
    let counts = || assert_eq!((map.keys().count(), snapshot.len()), (50_000, 50_000));
    assert_at_most("count and len", requested_by(counts), 0);
    let picks = || {
        assert_eq!(map.keys().min().as_deref(), Some("000000000"));
        assert_eq!(map.keys().nth(9999).as_deref(), Some("000009999"));
        assert_eq!(map.keys().max().as_deref(), Some("000049999"));
    };
    assert_at_most("min, nth and max", requested_by(picks), 3 * 9);
}

#[test]
fn sleeping_threads_that_have_read_a_map_cost_its_writers_nothing() {
    const THREADS: usize = 2000;
    let cost = |map: &PnbMap<u64, u64>| {
        let mut most_garbage = 0;
        let requested = requested_by(|| {
            for step in 0..20_000 {
                map.insert(step % 16, step);
                most_garbage = map.stats().garbage_bytes.max(most_garbage);
            }
        });
        (requested, most_garbage)
    };
    let alone = cost(&PnbMap::from_iter(pairs(0..16)));

    let map = PnbMap::from_iter(pairs(0..16));
    let (has_read, may_exit) = (Barrier::new(2), Barrier::new(THREADS + 1));
    let beside = thread::scope(|scope| {
        for _ in 0..THREADS {
            let sleeper = || {
                let requested = requested_by(|| _ = map.get(&1));
                _ = (has_read.wait(), may_exit.wait());
                assert_eq!(requested, 0, "a thread's first read");
            };
            thread::Builder::new().stack_size(64 * KIB).spawn_scoped(scope, sleeper).unwrap();
            has_read.wait();
        }
        let beside = cost(&map);
        may_exit.wait();
        beside
    });
    assert_at_most("requests beside sleepers", beside.0, alone.0);
    assert_at_most("garbage beside sleepers", beside.1, alone.1);
}
