//! Iterators that wait hold what the bound says, whatever the map does meanwhile and however many they are.

use std::ops::Range;

use pnb_scan::PnbMap;

use crate::common::pairs;
use crate::counting::{assert_at_most, heap_bound};
use crate::meter::{Meter, NOISE};
use crate::subject::Subject;

#[test]
fn an_iterator_of_a_small_map_holds_nothing_of_keys_that_come_and_go() {
    const ADDED: Range<u64> = 100..400_000;
    type Change = fn(&PnbMap<u64, u64>);
    let by_batch: Change = |map| map.apply(ADDED.map(|key| (key, Some(key))));
    let changes: [(&str, Change, Change); 5] = [
        ("two batches", by_batch, |map| map.apply(ADDED.map(|key| (key, None)))),
        ("a batch and removals", by_batch, |map| ADDED.for_each(|key| _ = map.remove(&key))),
        ("a batch and remove_range", by_batch, |map| _ = map.remove_range(ADDED)),
        ("a batch and clear", by_batch, PnbMap::clear),
        (
            "extend and remove_range",
            |mut map| map.extend(pairs(ADDED)),
            |map| _ = map.remove_range(ADDED),
        ),
    ];
    for (what, grow, shrink) in changes {
        let meter = Meter::start();
        let subject = Subject::new(&meter, ADDED.start, |n| n, |n| n);
        let stalled = subject.map.iter();
        grow(&subject.map);
        shrink(&subject.map);
        subject.overwrite(20_000, subject.keys);
        assert_at_most(what, meter.bytes(), heap_bound(subject.resting, 1, 1));
        assert!(subject.is_first_instant(stalled));
    }
}

#[test]
fn a_thousand_iterators_of_a_small_map_share_one_allowance() {
    let meter = Meter::start();
    let mut stalled = Vec::with_capacity(1000);
    let iterators = meter.bytes();
    let subject = Subject::new(&meter, 100, |n| n, |n| n);
    for count in 0..1000 {
        stalled.push(subject.map.iter());
        subject.overwrite(300 + count % 7, subject.keys);
    }
    let limit = heap_bound(subject.resting - iterators, 1, stalled.len());
    assert_at_most("a thousand iterators", meter.take_peak() - iterators, limit);
    assert!(subject.is_first_instant(stalled.swap_remove(0)));
}

#[test]
fn iterators_that_have_gone_leave_no_bookkeeping_behind() {
    let meter = Meter::start();
    let subject = Subject::new(&meter, 1000, |n| n, |n| n);
    subject.overwrite(50_000, subject.keys);
    let before = meter.bytes();
    drop(Vec::from_iter((0..20_000).map(|key| subject.map.range(key % 1000..))));
    subject.overwrite(50_000, subject.keys);
    assert_at_most("after 20,000 ranges", meter.bytes(), before + NOISE);
}
