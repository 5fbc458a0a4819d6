//! `reclaim` frees all that nothing can see.

mod common;

use std::sync::Barrier;

use common::ledger::{Ledger, Tracked};
use common::{race, tiny_map};
use pnb_scan::{PnbBst, PnbMap, Snapshot};

#[test]
fn reclaim_drops_the_garbage_of_threads_that_have_exited() {
    let (values, map) = (Ledger::default(), tiny_map([]));
    for _ in 0..10 {
        race(4, |_| (0..30_u64).for_each(|key| _ = map.insert(key, values.track(key))));
    }
    map.reclaim();
    assert_eq!((values.alive(), map.stats().garbage_bytes), (30, 0));
    map.clear();
    map.reclaim();
    assert_eq!(values.alive(), 0);
}

#[test]
fn reclaim_drops_the_removed_keys() {
    let ledger = Ledger::default();
    let (map, bst) = (tiny_map((0..300).map(|n| ledger.pair(n))), PnbBst::new());
    map.keys().for_each(|key| assert!(bst.insert(key)));
    map.keys().for_each(|key| assert!(bst.remove(&key) && map.remove(&key).is_some()));
    map.reclaim();
    bst.reclaim();
    assert_eq!(ledger.alive(), 0);
}

#[test]
fn a_snapshot_keeps_only_the_values_that_it_sees() {
    let (values, map) = (Ledger::default(), tiny_map([]));
    let overwrite = |rounds: u64| {
        (0..rounds * 100).for_each(|step| _ = map.insert(step % 100, values.track(step)));
    };
    let alive = || {
        map.reclaim();
        values.alive()
    };
    let mut held = Vec::from_iter((0..3).map(|_| {
        overwrite(5);
        map.snapshot()
    }));
    assert_eq!(alive(), 300);
    overwrite(5);
    assert_eq!(alive(), 400);
    for (which, left) in [(1, 300), (0, 200), (0, 100)] {
        held.remove(which);
        assert_eq!(alive(), left);
    }
}

#[derive(Clone)]
struct Revision {
    _number: Tracked,
    _before: Snapshot<u64, Revision>,
}

#[test]
fn values_that_hold_an_empty_snapshot_of_their_map_are_dropped_with_it() {
    let (values, map) = (Ledger::default(), PnbMap::new());
    map.insert(0, Revision { _number: values.track(0), _before: map.snapshot() });
    map.clear();
    let empty = map.snapshot();
    for key in 0..50 {
        map.insert(key, Revision { _number: values.track(key), _before: empty.clone() });
    }
    let inside = Barrier::new(80);
    race(80, |_| map.get_with(&0, |_| inside.wait()));
    drop((empty, map));
    assert_eq!(values.alive(), 0);
}

#[test]
fn values_that_hold_earlier_snapshots_of_their_map_are_dropped_with_it() {
    let (values, map) = (Ledger::default(), PnbMap::new());
    for number in 0..50 {
        map.insert(0, Revision { _number: values.track(number), _before: map.snapshot() });
    }
    assert_eq!(values.alive(), 50);
    drop(map);
    assert_eq!(values.alive(), 0);
}

#[test]
fn dropping_a_snapshot_frees_what_it_alone_has_kept() {
    // One of these counts leaves a batch full at the drop.
    for writes in 0..100 {
        let (old, map) = (Ledger::default(), tiny_map([]));
        (0..200_u64).for_each(|key| _ = map.insert(key, Some(old.track(key))));
        let snapshot = map.snapshot();
        (0..200).for_each(|key| _ = map.insert(key, None));
        map.reclaim();
        (0..writes).for_each(|key| _ = map.insert(key, None));
        drop(snapshot);
        assert_eq!(old.alive(), 0, "after {writes} more writes");
    }
}

/// A map of one value, after 80 threads have been inside a read of it together and have exited.
fn after_many_readers(map: PnbMap<u64, Tracked>, values: &Ledger) -> PnbMap<u64, Tracked> {
    map.insert(0, values.track(0));
    let inside = Barrier::new(80);
    race(80, |_| map.get_with(&0, |_| inside.wait()));
    map
}

#[test]
fn one_reclaim_is_enough_after_many_readers_have_exited() {
    let values = Ledger::default();
    let map = after_many_readers(PnbMap::new(), &values);
    map.remove(&0);
    map.reclaim();
    assert_eq!(values.alive(), 0);
}

#[test]
fn an_empty_snapshot_keeps_no_value_of_a_dropped_map() {
    let (values, map) = (Ledger::default(), tiny_map([]));
    map.insert(0, values.track(0));
    map.clear();
    let empty = map.snapshot();
    let map = after_many_readers(map, &values);
    (1..100).for_each(|key| _ = map.insert(key, values.track(key)));
    drop(map);
    assert_eq!((values.alive(), empty.len()), (0, 0));
}

#[test]
fn one_reclaim_frees_all_that_an_iterator_has_held() {
    let values = Ledger::default();
    let map = tiny_map((0..100_u64).map(|key| (key, values.track(0))));
    let stalled = map.values();
    race(3, |_| (0..2000).for_each(|step| _ = map.insert(step % 100, values.track(1))));
    map.reclaim();
    assert!(stalled.map(|value| value.get()).eq([0; 100]));
    map.reclaim();
    assert_eq!((values.alive(), map.stats().garbage_bytes), (100, 0));
}

#[test]
fn a_live_range_keeps_no_value() {
    let values = Ledger::default();
    let map = tiny_map((0..100_u64).map(|key| (key, values.track(0))));
    let mut live = map.live_range(..);
    assert_eq!(live.next().map(|(key, _)| key), Some(0));
    map.clear();
    map.reclaim();
    assert_eq!((values.alive(), live.next()), (0, None));
}
