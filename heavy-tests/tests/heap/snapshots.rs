//! A snapshot costs what it sees, and nothing once it is gone.

use std::sync::Mutex;

use fastrand::Rng;
use pnb_scan::PnbMap;

use crate::common::{owned, pairs, race};
use crate::counting::{KIB, assert_at_most};
use crate::inserted;
use crate::meter::{Meter, NOISE};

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
    assert!(old.iter().map(owned).eq(pairs(0..KEYS)));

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
fn many_snapshots_cost_in_proportion_with_or_without_an_iterator() {
    let [alone, beside] = [false, true].map(|has_iterator| {
        let meter = Meter::start();
        let map = inserted(0..1000);
        let _stalled = has_iterator.then(|| map.iter());
        let kept = Vec::from_iter((0..4000).map(|step| {
            map.insert(step % 1000, step);
            map.snapshot()
        }));
        meter.take_peak() / kept.len()
    });
    assert_at_most("each of many snapshots", alone, 2 * KIB);
    assert_at_most("each of them beside an iterator", beside, alone * 5 / 4);
}

#[test]
fn an_old_snapshot_and_short_ones_beside_two_writers() {
    const KEYS: u64 = 200_000;
    let meter = Meter::start();
    let map = inserted(0..KEYS);
    map.reclaim();
    let resting = meter.bytes();

    let (old, short) = (map.snapshot(), Mutex::new(None));
    race(2, |seed| {
        let mut rng = Rng::with_seed(seed);
        for step in 0..1_000_000 {
            map.insert(rng.u64(0..KEYS), step);
            if step % 1000 == 0 {
                *short.lock().unwrap() = (step % 2000 == 0).then(|| map.snapshot());
            }
        }
    });
    assert_at_most("snapshots beside two writers", meter.take_peak(), 4 * resting);
    assert!(old.iter().map(owned).eq(pairs(0..KEYS)));
}
