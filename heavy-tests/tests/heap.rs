//! Heap figures, by a counting allocator. `--nocapture` prints them.
//!
//! A thread stalled inside a call delays reclamation. So each test has one thread at work, or
//! threads that meet after a fixed number of writes, and no schedule can break its limit.

#[path = "../../crates/pnb-scan/tests/common/mod.rs"]
mod common;
#[path = "common/counting.rs"]
mod counting;

use std::ops::ControlFlow;
use std::sync::Barrier;
use std::thread;

use common::{pairs, race, take_turn};
use counting::{Counting, Meter, requested_by};
use fastrand::Rng;
use pnb_scan::{PnbBst, PnbMap, PnbSet};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const MILLION: usize = 1_000_000;
const KIB: usize = 1 << 10;

/// What the test harness and the epoch collector may allocate on their own during a test.
const NOISE: usize = 64 * KIB;

/// The epoch clocks that all maps share. A thread's exit hands a block to each that it has used, so
/// a test that uses them all does so on a thread that ends within its turn.
const CLOCKS: usize = 32;

#[track_caller]
fn assert_at_most(what: &str, bytes: usize, limit: usize) {
    println!("{what}: {bytes} bytes, of at most {limit}");
    assert!(bytes <= limit, "{what}: {bytes} bytes is more than {limit}");
}

fn inserted(keys: impl Iterator<Item = u64>) -> PnbMap<u64, u64> {
    let map = PnbMap::new();
    keys.for_each(|key| _ = map.insert(key, key));
    map
}

fn random_keys(count: usize) -> impl Iterator<Item = u64> {
    let mut rng = Rng::with_seed(1);
    (0..count).map(move |_| rng.u64(..))
}

#[test]
fn a_random_load_is_small_and_shrinks_with_its_keys() {
    let meter = Meter::start();
    let map = inserted(random_keys(MILLION));
    assert_at_most("a million random keys", meter.bytes(), 32 * MILLION);
    let counted = map.stats().live_bytes;
    assert!((meter.bytes() * 9 / 10..=meter.bytes()).contains(&counted), "stats say {counted}");

    random_keys(MILLION / 100 * 99).for_each(|key| assert_eq!(map.remove(&key), Some(key)));
    map.reclaim();
    assert_at_most("the last 1% of them", meter.bytes(), 3 * MILLION);
    drop(map);
    assert_at_most("none of them", meter.bytes(), NOISE);
}

#[test]
fn sorted_loads_are_smaller() {
    let measure = |what, load: fn() -> PnbMap<u64, u64>| {
        let meter = Meter::start();
        let map = load();
        assert_at_most(what, meter.bytes(), 24 * MILLION);
        map.retain(|key, _| key % 100 == 0);
        map.reclaim();
        assert_at_most("1% of them retained", meter.bytes(), 3 * MILLION);
    };
    measure("a million ascending keys", || inserted(0..MILLION as u64));
    measure("a million descending keys", || inserted((0..MILLION as u64).rev()));
    measure("a million collected keys", || pairs(random_keys(MILLION)).collect());
}

#[test]
fn a_set_spends_no_bytes_on_values() {
    let meter = Meter::start();
    let map = PnbMap::from_iter(pairs(0..100_000));
    let with_values = meter.bytes();
    let set = PnbSet::from_iter(0..100_000_u64);
    assert_eq!(set.len(), map.len());
    assert_at_most("a set", meter.bytes() - with_values, with_values - 8 * map.len() + NOISE);
}

#[test]
fn small_maps_are_small() {
    let maps_of_ten = |count| Vec::from_iter((0..count).map(|_| inserted(0..10)));
    let meter = Meter::start();
    let first = thread::spawn(|| requested_by(|| drop(inserted(0..10))));
    assert_at_most("a thread's first map of ten", first.join().unwrap(), 16 * KIB);

    race(1, |_| {
        // Each clock is set up by its first few maps, and lasts as long as the process.
        drop(maps_of_ten(10 * CLOCKS));
        let clocks = meter.bytes();
        assert_at_most("the clocks that all maps share", clocks, CLOCKS * 16 * KIB);

        let maps = maps_of_ten(10_000);
        assert_at_most("each of ten thousand", meter.bytes() / maps.len(), 8 * KIB);
        drop(maps);
        assert_at_most("none of them", meter.bytes(), clocks + NOISE);
    });
}

#[test]
fn a_long_stall_leaves_nothing_behind() {
    let meter = Meter::start();
    let map = inserted(0..100);
    let stalled = map.iter();
    (0..50_000).for_each(|step| _ = map.insert(step % 100, step));
    assert_at_most("each write during a stall", meter.bytes() / 50_000, KIB);
    drop(stalled);
    map.reclaim();
    assert_at_most("after a stall", meter.bytes(), NOISE);
}

#[test]
fn bulk_removals_of_large_values_keep_a_flat_heap() {
    let meter = Meter::start();
    let map = PnbMap::new();
    for _ in 0..400 {
        (0..100_u64).for_each(|key| _ = map.insert(key, [0_u8; 4 * KIB]));
        assert_eq!(map.remove_range(..), 100);
    }
    assert_at_most("bulk removals", meter.take_peak(), 2 * MILLION);
}

/// Runs `step` 400,000 times. Garbage kept from all of them would fill tens of megabytes.
fn assert_flat(what: &str, meter: &Meter, mut step: impl FnMut(u64)) {
    (0..100_000).for_each(&mut step);
    let settled = meter.take_peak();
    (100_000..400_000).for_each(&mut step);
    assert_at_most(what, meter.take_peak(), (settled * 5 / 4 + NOISE).min(2 * MILLION));
}

#[test]
fn endless_overwrites_keep_a_flat_heap() {
    let meter = Meter::start();
    let map = inserted(0..1000);
    assert_flat("overwrites", &meter, |step| _ = map.insert(step * 7 % 1000, step));
    assert_flat("overwrites and scans", &meter, |step| {
        map.insert(step * 7 % 1000, step);
        assert!(map.range(step % 900..).nth(2).is_some());
    });
    assert_flat("overwrites and snapshots", &meter, |step| {
        let _held = map.snapshot();
        map.insert(step * 7 % 1000, step);
    });
}

#[test]
fn a_queue_keeps_a_flat_heap() {
    let meter = Meter::start();
    let map = PnbMap::from_iter((0..1000).map(|key| (format!("{key:09}"), vec![0_u8; 20])));
    assert_flat("a queue", &meter, |step| {
        map.insert(format!("{:09}", step + 1000), vec![0; 20]);
        assert!(map.remove(&format!("{step:09}")).is_some());
    });
}

#[test]
fn the_binary_tree_keeps_a_flat_heap() {
    let meter = Meter::start();
    let (bst, mut rng) = (PnbBst::new(), Rng::with_seed(2));
    assert_flat("the binary tree", &meter, |_| {
        bst.insert(rng.u64(0..1000));
        bst.remove(&rng.u64(0..1000));
        bst.range(rng.u64(0..1000)..).next();
    });
    drop(bst);
    assert_at_most("the dropped tree", meter.bytes(), NOISE);
}

#[test]
fn lost_races_keep_a_flat_heap() {
    let meter = Meter::start();
    let map = PnbMap::from([(0_u64, String::new())]);
    assert_flat("lost races", &meter, |step| {
        let mut rival = Some(format!("rival {step}"));
        map.update(&0, |_| {
            rival.take().map(|value| map.insert(0, value));
            step.to_string()
        });
    });
}

#[test]
fn short_lived_threads_keep_a_flat_heap() {
    let meter = Meter::start();
    let map = inserted(0..1000);
    assert_flat("short-lived threads", &meter, |step| {
        if step % 100 == 0 {
            race(1, |_| (step..step + 20).for_each(|n| _ = map.insert(n * 7 % 1000, n)));
        }
    });
}

/// A stalled thread holds back only the garbage of a few rounds, of 400 in all.
#[test]
fn racing_writers_and_scans_keep_a_flat_heap() {
    let meter = Meter::start();
    let (map, round_over) = (inserted(0..1000), Barrier::new(3));
    race(3, |id| {
        let mut rng = Rng::with_seed(id);
        for _ in 0..400 {
            for _ in 0..500 {
                let key = rng.u64(0..1000);
                _ = if id == 0 { map.range(key..).nth(5).map(|e| e.1) } else { map.insert(key, 0) };
            }
            round_over.wait();
        }
    });
    assert_at_most("racing writers", meter.take_peak(), 8 * MILLION);
    drop(map);
    assert_at_most("the dropped map", meter.bytes(), NOISE);
}

#[test]
fn an_old_snapshot_costs_no_more_than_what_it_sees() {
    const KEYS: u64 = 100_000;
    let meter = Meter::start();
    let map = inserted(0..KEYS);
    map.reclaim();
    let resting = meter.bytes();

    let (old, mut short, mut rng) = (map.snapshot(), None, Rng::with_seed(3));
    for step in 0..20_000_000 {
        map.insert(rng.u64(0..KEYS), step);
        if step % 1000 == 0 {
            short = short.is_none().then(|| map.snapshot());
        }
    }
    assert_at_most("an old snapshot and short ones", meter.take_peak(), 4 * resting);
    assert!(old.iter().map(common::owned).eq(pairs(0..KEYS)));

    drop((old, short));
    map.reclaim();
    assert_at_most("after their drop", meter.bytes(), resting * 3 / 2);
}

#[test]
fn reclaim_leaves_no_spare_room_beside_what_a_snapshot_keeps() {
    let meter = Meter::start();
    let map = PnbMap::from_iter((0..10_000).map(|key| (key, String::new())));
    let _snapshot = map.snapshot();
    let steps = (0..10_000).map(|key| {
        let before = meter.bytes();
        map.insert(key, String::new());
        map.reclaim();
        meter.bytes().saturating_sub(before)
    });
    assert_at_most("one more overwrite under a snapshot", steps.fold(0, usize::max), NOISE);
}

#[test]
fn a_dropped_snapshot_leaves_no_bookkeeping_behind() {
    let meter = Meter::start();
    let map = PnbMap::from_iter((0..100_000).map(|key| (key, String::new())));
    let snapshot = map.snapshot();
    map.clear();
    map.reclaim();
    drop(snapshot);
    assert_at_most("an empty map", meter.bytes(), 2 * NOISE);
}

#[test]
fn maps_that_come_and_go_during_a_stall_leave_nothing_behind() {
    let meter = Meter::start();
    race(1, |_| {
        let maps = Vec::from_iter((0..CLOCKS).map(|_| inserted(0..10)));
        let _stalled = Vec::from_iter(maps.iter().map(PnbMap::iter));
        let before = meter.bytes();
        (0..1000).for_each(|_| drop(PnbMap::<u64, u64>::new()));
        assert_at_most("a thousand empty maps", meter.bytes(), before + NOISE);
    });
}

#[test]
fn many_snapshots_cost_in_proportion() {
    let meter = Meter::start();
    let map = inserted(0..1000);
    let kept = Vec::from_iter((0..4000).map(|step| {
        map.insert(step % 1000, step);
        map.snapshot()
    }));
    assert_at_most("each of many snapshots", meter.take_peak() / kept.len(), 2 * KIB);
}

#[test]
fn a_snapshot_copies_nothing() {
    let _turn = take_turn();
    let [small, large] = [10, 100_000].map(|count| {
        let map = PnbMap::from_iter(pairs(0..count));
        requested_by(|| drop(map.snapshot()))
    });
    assert_at_most("a snapshot of 100,000 keys", large, small.max(4 * KIB));
}

#[test]
fn gets_and_scans_allocate_nothing() {
    let _turn = take_turn();
    let map = PnbMap::from_iter((0..50_000_u64).map(|key| (key, key.to_string())));
    let read = || {
        assert_eq!(map.get_with(&777, String::len), Some(3));
        let found = map.scan(5.., |key, value| match value.len() {
            5 => ControlFlow::Break(*key),
            _ => ControlFlow::Continue(()),
        });
        assert_eq!(found, ControlFlow::Break(10_000));
    };
    // A thread's first call registers it.
    read();
    assert_at_most("gets and scans", requested_by(|| (0..300).for_each(|_| read())), 0);
}

#[test]
fn a_claimed_length_does_not_decide_the_allocation() {
    let _turn = take_turn();
    for claimed in [1_000_000, usize::MAX] {
        let input = postcard::to_stdvec(&(claimed, [1_u8, 2, 3, 4])).unwrap();
        let requested = requested_by(|| {
            assert!(postcard::from_bytes::<PnbMap<u64, u64>>(&input).is_err());
            assert!(postcard::from_bytes::<PnbSet<u64>>(&input).is_err());
        });
        assert_at_most("a false length", requested, 16 * KIB);
    }
}
