//! Work that goes on for ever needs no more and more heap.

use fastrand::Rng;
use pnb_scan::{PnbBst, PnbMap};

use crate::common::race;
use crate::counting::{KIB, MIB, assert_at_most};
use crate::meter::{Meter, NOISE};
use crate::{MILLION, inserted};

/// Runs `step` 200,000 times. Garbage kept from all of them would fill tens of megabytes.
pub fn assert_flat(what: &str, meter: &Meter, mut step: impl FnMut(u64)) {
    (0..50_000).for_each(&mut step);
    let settled = meter.take_peak();
    (50_000..200_000).for_each(&mut step);
    assert_at_most(what, meter.take_peak(), (settled * 5 / 4 + NOISE).min(2 * MILLION));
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
    let map = PnbMap::from_iter((0..1000).map(|key| (format!("{key:09}"), "v".repeat(20))));
    assert_flat("a queue", &meter, |step| {
        map.insert(format!("{:09}", step + 1000), "v".repeat(20));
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

#[test]
fn racing_writers_and_scans_keep_a_flat_heap() {
    let meter = Meter::start();
    let map = inserted(0..1000);
    race(3, |id| {
        let mut rng = Rng::with_seed(id);
        for _ in 0..200_000 {
            let key = rng.u64(0..1000);
            _ = if id == 0 { map.range(key..).nth(5).map(|e| e.1) } else { map.insert(key, 0) };
        }
    });
    assert_at_most("racing writers", meter.take_peak(), 2 * MILLION);
    drop(map);
    assert_at_most("the dropped map", meter.bytes(), NOISE);
}

#[test]
fn batches_and_transactions_keep_a_flat_heap() {
    let meter = Meter::start();
    let (map, mut rng) = (inserted(0..1000), Rng::with_seed(1));
    assert_flat("batches of any size", &meter, |step| {
        if step % 50 == 0 {
            let len = 1 << rng.u32(..10);
            map.apply((0..len).map(|_| (rng.u64(..1000), rng.bool().then_some(step))));
        }
    });
    assert_flat("transactions", &meter, |step| {
        let moved = map.transaction(|tx| {
            let value = tx.remove(&(step % 1000)).unwrap_or(step);
            tx.insert(step * 7 % 1000, value);
            if step % 5 == 0 { Err(()) } else { Ok(()) }
        });
        assert_eq!(moved.is_err(), step % 5 == 0);
    });
}

#[test]
fn iterators_that_overlap_keep_a_flat_heap() {
    let meter = Meter::start();
    let map = inserted(0..10_000);
    let mut page = map.range(0..);
    assert_flat("a new page before the last is dropped", &meter, |step| {
        page = map.range(step % 9000..);
        assert_eq!(page.next().map(|(key, _)| key), Some(step % 9000));
        map.insert(step * 7 % 10_000, step);
    });
    let mut tasks = [page, map.iter()];
    assert_flat("two tasks on one thread", &meter, |step| {
        let task = &mut tasks[step as usize % 2];
        if step % 40 == 0 || step % 40 == 21 {
            *task = map.range(step % 9000..);
        }
        assert!(task.next().is_some());
        map.insert(step * 7 % 10_000, step);
    });
}

#[test]
fn a_live_range_holds_nothing_between_its_steps() {
    let meter = Meter::start();
    let map = PnbMap::from_iter((0..20_000_u64).map(|key| (key, "old".repeat(20))));
    let (resting, mut live) = (meter.bytes(), map.live_range(..));
    assert_eq!((live.next().unwrap().0, live.next_back().unwrap().0), (0, 19_999));
    (0..20_000).for_each(|key| _ = map.insert(key, "new".repeat(20)));
    map.reclaim();
    assert_at_most("beside a live range", meter.bytes(), resting + NOISE);
    assert_eq!(map.stats().garbage_bytes, 0);
    assert!(live.eq((1..19_999).map(|key| (key, "new".repeat(20)))));
}

#[test]
fn few_replaced_values_wait_however_large_they_are() {
    let meter = Meter::start();
    let map = PnbMap::from_iter((0..100_000_u64).map(|key| (key, String::new())));
    let resting = meter.bytes();
    meter.take_peak();
    (0..2000).for_each(|_| _ = map.insert(777, String::with_capacity(MIB)));
    // Beside those that wait, one is in the map and one is on its way there.
    assert_at_most("values of 1 MiB", meter.take_peak() - resting, (32 + 2) * MIB);
}

#[test]
fn garbage_that_is_retired_in_bulk_is_paid_off_by_single_writes() {
    for is_cleared in [false, true] {
        let meter = Meter::start();
        let (map, keys) = (PnbMap::new(), || (0..5000).map(|key| format!("{key:09}")));
        let mut peaks = Vec::new();
        for _ in 0..30 {
            keys().for_each(|key| _ = map.insert(key, [0_u8; 4 * KIB]));
            if is_cleared {
                let _view = map.iter();
                map.clear();
            } else {
                map.apply(keys().map(|key| (key, None)));
            }
            peaks.push(meter.take_peak());
        }
        assert_at_most("the last of 30 rounds", peaks[29], 3 * peaks[0]);
    }
}

#[test]
fn the_length_stays_whole_while_a_writer_takes_over_from_another() {
    let map = PnbMap::from([(0_u64, 0_u64)]);
    // These writes run inside another, and so count at a local that later falls idle.
    map.update(&0, |&value| {
        (1000..20_000).for_each(|key| _ = map.try_insert(key, key));
        value
    });
    for _ in 0..200_000 {
        map.update(&0, |value| {
            assert_eq!(map.len(), 19_001);
            value + 1
        });
    }
}
