//! Nothing that is done to one map holds the memory of another.

use std::mem;

use pnb_scan::{PnbBst, PnbMap};

use crate::counting::{KIB, assert_at_most};
use crate::meter::{Meter, NOISE};
use crate::{MILLION, inserted};

/// The map stays small under `writes` to a thousand keys, and one `reclaim` frees all its garbage.
fn assert_unaffected(what: &str, meter: &Meter, map: &PnbMap<u64, u64>, writes: usize) {
    meter.take_peak();
    let before = meter.bytes();
    (0..writes as u64).for_each(|step| _ = map.insert(step % 1000, step));
    assert_at_most(what, meter.take_peak().saturating_sub(before), 2 * NOISE);
    map.reclaim();
    assert_eq!(map.stats().garbage_bytes, 0, "{what}");
}

#[test]
fn a_forgotten_iterator_keeps_only_the_header_of_its_dropped_map() {
    let meter = Meter::start();
    for round in 0..256 {
        let map = inserted(0..1000);
        mem::forget(map.iter());
        (0..1000).for_each(|key| _ = map.insert(key, 0));
        let last_owner = (round % 2 == 1).then(|| map.snapshot());
        drop((map, last_owner));
    }
    assert_at_most("each dropped map with a forgotten iterator", meter.bytes() / 256, 2 * KIB);
    assert_unaffected("a map after those", &meter, &PnbMap::new(), 50_000);
}

#[test]
fn an_iterator_holds_nothing_of_a_later_map() {
    let meter = Meter::start();
    let mut maps = Vec::from_iter((0..33).map(|_| inserted(0..10)));
    maps.drain(1..32);
    let stalled = maps[0].iter();
    assert_unaffected("the last of 33 maps", &meter, &maps[1], 50_000);
    assert_eq!(stalled.count(), 10);
}

#[test]
fn a_closure_holds_nothing_of_another_map() {
    let meter = Meter::start();
    let outer = inserted(0..10);
    let write = |what| assert_unaffected(what, &meter, &PnbMap::new(), MILLION / 2);
    assert_eq!(outer.get_with(&1, |_| write("writes inside get_with")), Some(()));
    let updated = outer.update(&1, |old| {
        write("writes inside update");
        old + 1
    });
    assert_eq!(updated, Some(2));
}

#[test]
fn maps_that_come_and_go_during_a_stall_leave_nothing_behind() {
    let meter = Meter::start();
    let map = inserted(0..10);
    let _stalled = map.iter();
    (0..1000).for_each(|_| drop(inserted(0..100)));
    assert_at_most("a thousand maps", meter.bytes(), NOISE);
}

/// They are more than the epoch collectors that the binary trees share.
#[test]
fn a_binary_tree_that_is_dropped_under_an_iterator_holds_nothing_of_a_later_one() {
    for is_forgotten in [false, true] {
        let meter = Meter::start();
        let trees = Vec::from_iter((0..40).map(|_| PnbBst::new()));
        assert!(trees.iter().all(|tree| tree.insert(0_u64)));
        let iterators = Vec::from_iter(trees.iter().map(PnbBst::iter));
        let _in_scope = if is_forgotten {
            mem::forget(iterators);
            None
        } else {
            Some(iterators)
        };
        drop(trees);

        let (later, before) = (PnbBst::new(), meter.bytes());
        (0..50_000_u64).for_each(|key| assert!(later.insert(key) && later.remove(&key)));
        later.reclaim();
        assert_at_most(&format!("forgotten: {is_forgotten}"), meter.bytes(), before + NOISE);
    }
}
