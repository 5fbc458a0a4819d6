//! No single call pays for much of what others have left behind.

use std::cell::Cell;
use std::collections::VecDeque;

use fastrand::Rng;
use pnb_scan::PnbMap;

use crate::common::{elsewhere, pairs, race};
use crate::counting::{KIB, add, assert_at_most, blocks_freed_by, growth, requested_by};

thread_local!(static DROPS: Cell<usize> = const { Cell::new(0) });

#[derive(Clone)]
struct Counted;

impl Drop for Counted {
    fn drop(&mut self) {
        add(&DROPS, 1);
    }
}

fn loaded(keys: u64) -> PnbMap<u64, Counted> {
    (0..keys).map(|key| (key, Counted)).collect()
}

#[test]
fn no_write_and_no_idle_snapshot_runs_many_destructors_after_a_stall() {
    const KEYS: u64 = 100_000;
    let map = loaded(KEYS);
    let write = |seed, has_snapshots: bool| {
        let mut rng = Rng::with_seed(seed);
        let costs = (0..150_000).map(|step| {
            let write = growth(&DROPS, || _ = map.insert(rng.u64(..KEYS), Counted));
            let look = || drop((has_snapshots && step % 100 == 0).then(|| map.snapshot()));
            write.max(growth(&DROPS, look))
        });
        costs.fold(0, usize::max)
    };
    for has_snapshots in [false, true] {
        let stalled = map.iter();
        // Beside another writer a snapshot might come to hold something.
        for most in race(2, |seed| write(seed, false)) {
            assert_at_most("destructors in one call beside an iterator", most, 999);
        }
        assert_at_most("in dropping the iterator", growth(&DROPS, || drop(stalled)), 999);
        assert_at_most("in one call after it", write(2, has_snapshots), 999);
        assert_at_most("garbage that is left", map.stats().garbage_bytes, 256 * KIB);
    }
}

#[test]
fn a_snapshot_that_held_nothing_does_not_make_up_for_one_that_met_a_write() {
    const KEYS: u64 = 20_000;
    let map = loaded(KEYS);
    let stalled = map.iter();
    (0..KEYS).for_each(|key| _ = map.insert(key, Counted));
    map.update(&0, |_| {
        drop(map.snapshot());
        Counted
    });
    drop(stalled);
    assert_at_most("destructors in an idle snapshot", growth(&DROPS, || drop(map.snapshot())), 999);
}

/// Whoever looks at all the snapshots makes a list of them, so the bytes tell how often that is done.
#[test]
fn a_round_of_snapshots_costs_little_more_with_10_000_alive_than_with_ten() {
    let [few, many] = [10, 10_000].map(|alive| {
        let map = PnbMap::from_iter(pairs(0..1000));
        let take = |step: u64| {
            map.insert(step * 7 % 1000, step);
            map.snapshot()
        };
        let mut kept = VecDeque::from_iter((0..alive).map(take));
        let round = |step| {
            kept.pop_front();
            kept.push_back(take(step));
        };
        requested_by(|| (0..20_000).for_each(round)) / 20_000
    });
    assert_at_most("bytes requested in a round among 10,000 snapshots", many, 20 * few);
}

/// Whatever is looked at is moved to another list, so the bytes tell of each visit.
#[test]
fn dropping_a_snapshot_does_not_visit_what_an_older_one_holds_too() {
    const KEYS: usize = 1_000_000;
    let map = loaded(KEYS as u64);
    let older = map.snapshot();
    map.insert(0, Counted);
    let newer = map.snapshot();
    map.clear();
    map.reclaim();
    let drops = growth(&DROPS, || {
        assert_at_most("dropping the newer snapshot", requested_by(|| drop(newer)), 128 * KIB);
    });
    assert_eq!((drops, growth(&DROPS, || drop(older))), (1, KEYS));
}

#[test]
fn few_replaced_values_wait_beside_many_snapshots_that_cannot_see_them() {
    let map = loaded(1000);
    let take = |step: u64| {
        map.insert(1 + step % 999, Counted);
        map.snapshot()
    };
    let _kept = Vec::from_iter((0..10_000).map(take));
    map.insert(0, Counted);
    map.reclaim();
    let (mut waiting, mut most) = (0, 0);
    for _ in 0..30_000 {
        // An insert replaces one value, and returns a clone of it.
        waiting = waiting + 2 - growth(&DROPS, || _ = map.insert(0, Counted));
        most = most.max(waiting);
    }
    assert_at_most("values that wait", most, 60);
}

#[test]
fn no_write_allocates_or_frees_much_during_or_after_a_long_stall() {
    const KEYS: u64 = 500_000;
    let map = loaded(KEYS);
    let write = |what, writes| {
        let (mut bytes, mut blocks) = (0, 0);
        for step in 0..writes {
            let insert = || _ = map.insert(step % KEYS, Counted);
            blocks = blocks.max(blocks_freed_by(|| bytes = bytes.max(requested_by(insert))));
        }
        assert_at_most(&format!("bytes that one write requests {what}"), bytes, 128 * KIB);
        assert_at_most(&format!("blocks that one write frees {what}"), blocks, 999);
    };
    let stalled = map.iter();
    write("in a stall", 2 * KEYS);
    drop(stalled);
    write("after it", KEYS / 2);

    // The writes inside `update` leave their garbage where no later write comes.
    let stalled = map.iter();
    map.update(&0, |_| {
        elsewhere(|| (1..KEYS).for_each(|key| _ = map.insert(key, Counted)));
        Counted
    })
    .unwrap();
    drop(stalled);
    write("after another writer's stall", KEYS / 2);
}

/// Whoever looks at all the snapshots makes a list of them, so the bytes tell how often that is done.
#[test]
fn dropping_a_map_before_its_snapshots_costs_little_more_than_after_them() {
    for is_reversed in [false, true] {
        let [after, before] = [false, true].map(|is_map_first| {
            let map = PnbMap::from_iter(pairs(0..1000));
            let take = |step: u64| {
                map.insert(step * 7 % 1000, step);
                map.snapshot()
            };
            let mut kept = Vec::from_iter((0..4000).map(take));
            if is_reversed {
                kept.reverse();
            }
            requested_by(|| if is_map_first { drop((map, kept)) } else { drop((kept, map)) })
        });
        assert_at_most("bytes requested when the map goes first", before, 5 * after + 128 * KIB);
    }
}
