//! `reclaim` frees all that nothing can see.
//!
//! A call in flight on any map may delay that, so these tests take turns.

mod common;

use common::ledger::{Ledger, Tracked};
use common::{race, take_turn, tiny_map};
use pnb_scan::{PnbBst, PnbMap, Snapshot};

#[test]
fn reclaim_drops_the_garbage_of_threads_that_have_exited() {
    let _turn = take_turn();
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
    let _turn = take_turn();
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
    let _turn = take_turn();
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

#[test]
fn values_that_hold_earlier_snapshots_of_their_map_are_dropped_with_it() {
    #[derive(Clone)]
    struct Revision {
        _number: Tracked,
        _before: Snapshot<u64, Revision>,
    }

    let _turn = take_turn();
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
    let _turn = take_turn();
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
