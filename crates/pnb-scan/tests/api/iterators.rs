//! The iterator methods that skip work, against the same calls on a `Vec`.

use std::fmt::Debug;
use std::sync::Arc;
use std::thread;

use pnb_scan::{PnbBst, PnbMap};

use crate::common::ledger::{Ledger, Tracked};
use crate::common::{pairs, tiny_map, tiny_set};

/// Sixty entries, whose values are in no order and repeat.
fn entries(ledger: &Ledger) -> impl Iterator<Item = (Tracked, Tracked)> {
    (0..60).map(|key| (ledger.track(key), ledger.track((key * 7 + 3) % 23)))
}

/// Checks each shortcut of `make()`, and that it clones no more than its answer, of `parts` numbers.
#[track_caller]
fn takes_shortcuts<I>(ledger: &Ledger, parts: usize, make: impl Fn() -> I)
where
    I: DoubleEndedIterator<Item: Ord + Debug>,
{
    let all = Vec::from_iter(make());
    let answers = |call: &dyn Fn(I) -> Option<I::Item>, expected: Option<&I::Item>| {
        let before = ledger.clones();
        assert_eq!(call(make()).as_ref(), expected);
        assert_eq!(
            ledger.clones() - before,
            expected.map_or(0, |_| parts),
            "clones for {expected:?}"
        );
    };
    answers(&Iterator::min, all.iter().min());
    answers(&Iterator::max, all.iter().max());
    answers(&Iterator::last, all.last());
    for n in (0..all.len() + 2).chain([usize::MAX]) {
        answers(&|mut iter| iter.nth(n), all.get(n));
        answers(&|mut iter| iter.nth_back(n), all.iter().nth_back(n));
    }
    let before = ledger.clones();
    assert_eq!((make().count(), ledger.clones()), (all.len(), before));

    for (front, back) in [(0, 0), (1, 6), (9, 2), (17, 30), (40, 40)] {
        let (mut iter, mut expected) = (make(), all.iter());
        assert_eq!(iter.nth(front).as_ref(), expected.nth(front));
        assert_eq!(iter.nth_back(back).as_ref(), expected.nth_back(back));
        assert_eq!(iter.nth(front).as_ref(), expected.nth(front));
        assert_eq!(iter.count(), expected.count());
    }
}

#[test]
fn a_maps_iterators_clone_nothing_that_they_pass() {
    let ledger = Ledger::default();
    let (map, n) = (tiny_map(entries(&ledger)), |number| ledger.track(number));
    let snapshot = map.snapshot();
    takes_shortcuts(&ledger, 2, || map.range(n(5)..n(54)));
    takes_shortcuts(&ledger, 2, || map.range(n(9)..n(5)));
    takes_shortcuts(&ledger, 1, || map.keys());
    takes_shortcuts(&ledger, 1, || map.values());
    takes_shortcuts(&ledger, 2, || snapshot.clone().into_iter());
    takes_shortcuts(&ledger, 1, || snapshot.clone().into_keys());
    takes_shortcuts(&ledger, 1, || snapshot.clone().into_values());
    takes_shortcuts(&ledger, 0, || snapshot.range(n(5)..));
}

#[test]
fn a_sets_iterators_clone_nothing_that_they_pass() {
    let ledger = Ledger::default();
    let keys = || (0..60).map(|key| ledger.track(key * 7 % 60));
    let (set, bst) = (tiny_set(keys()), PnbBst::new());
    keys().for_each(|key| assert!(bst.insert(key)));
    let snapshot = set.snapshot();
    takes_shortcuts(&ledger, 1, || set.iter());
    takes_shortcuts(&ledger, 1, || snapshot.clone().into_iter());
    takes_shortcuts(&ledger, 1, || bst.range(ledger.track(5)..));
}

#[test]
fn a_live_range_clones_nothing_that_it_passes() {
    let ledger = Ledger::default();
    let (map, set) = (tiny_map(entries(&ledger)), tiny_set((0..60).map(|n| ledger.track(n))));
    let (entries, keys) = (|| map.live_iter(), || set.live_iter());
    let before = ledger.clones();
    assert_eq!(([entries().count(), keys().count()], ledger.clones()), ([60; 2], before));

    let found = [entries().min(), entries().nth(40), entries().nth_back(40), entries().max()];
    assert_eq!(found.map(|entry| entry.unwrap().0.get()), [0, 40, 19, 59]);
    let found = [keys().min(), keys().nth(40), keys().nth_back(40), keys().max()];
    assert_eq!(found.map(|key| key.unwrap().get()), [0, 40, 19, 59]);
    // Each iterator clones its answer, and that key once more as its bound.
    assert_eq!(ledger.clones() - before, 4 * 3 + 4 * 2);
}

/// Of equal values, `min` gives the first and `max` the last.
#[test]
fn min_and_max_of_values_break_ties_as_std_does() {
    let values = Vec::from_iter((0..30_u64).map(|n| Arc::new(n % 7)));
    let map = tiny_map(values.iter().cloned().enumerate());
    assert!(Arc::ptr_eq(&map.values().min().unwrap(), values.iter().min().unwrap()));
    assert!(Arc::ptr_eq(&map.values().max().unwrap(), values.iter().max().unwrap()));
}

/// Checks that another thread can clone a begun iterator and finish it, after `write`.
fn travels<I>(mut iter: I, expected: impl Iterator<Item = I::Item>, write: impl FnOnce())
where
    I: Iterator<Item: PartialEq + Debug + Send> + Clone + Send + Sync,
{
    let expected = Vec::from_iter(expected.skip(1));
    iter.next();
    write();
    thread::scope(|scope| {
        assert_eq!(scope.spawn(|| Vec::from_iter(iter.clone())).join().unwrap(), expected);
    });
    thread::scope(|scope| {
        assert_eq!(scope.spawn(move || Vec::from_iter(iter)).join().unwrap(), expected);
    });
}

#[test]
fn iterators_keep_their_instant_in_clones_and_on_other_threads() {
    let (map, set) = (tiny_map(pairs(0..90)), tiny_set(0..90_u64));
    travels(map.range(10..), pairs(10..90), || _ = map.remove_range(60..));
    travels(map.keys(), 0..60, || _ = map.remove_range(30..));
    travels(map.values(), 0..30, || _ = map.remove_range(10..));
    travels(set.iter(), 0..90, || _ = set.remove_range(10..));

    let (entries, keys) = (map.live_iter(), set.live_iter());
    let counts = thread::scope(|scope| scope.spawn(move || [entries.count(), keys.count()]).join());
    assert_eq!(counts.unwrap(), [10; 2]);
}

#[test]
fn a_snapshots_iterators_know_their_length_at_every_step() {
    let mut rng = fastrand::Rng::with_seed(5);
    for count in [0, 1, 4, 5, 100] {
        let (map, set) = (tiny_map(pairs(0..count)).snapshot(), tiny_set(0..count).snapshot());
        let (mut entries, mut keys, mut values) = (map.iter(), map.keys(), map.values());
        let (mut members, mut part, mut expected) =
            (set.iter(), map.range(..count), 0..count as usize);
        while !expected.is_empty() {
            let hints =
                [entries.size_hint(), keys.size_hint(), values.size_hint(), members.size_hint()];
            assert_eq!(hints, [expected.size_hint(); 4]);
            assert_eq!([entries.len(), keys.len(), values.len(), part.len()], [expected.len(); 4]);
            let (n, from_back) = (rng.usize(..6), rng.bool());
            skip(&mut entries, n, from_back);
            skip(&mut keys, n, from_back);
            skip(&mut values, n, from_back);
            skip(&mut members, n, from_back);
            skip(&mut part, n, from_back);
            skip(&mut expected, n, from_back);
        }
        assert_eq!([entries.len(), keys.len(), values.len(), members.len(), part.len()], [0; 5]);
    }
}

fn skip(iter: &mut impl DoubleEndedIterator, n: usize, from_back: bool) {
    drop(if from_back { iter.nth_back(n) } else { iter.nth(n) });
}

/// Checks that an iterator prints the items that are left, and keeps them.
#[track_caller]
fn prints_its_items(mut iter: impl Iterator<Item: Debug> + Debug) {
    iter.next();
    let printed = format!("{iter:?} {iter:#?}");
    let left = Vec::from_iter(iter);
    assert!(left.len() > 5);
    assert_eq!(printed, format!("{left:?} {left:#?}"));
}

#[test]
fn iterators_print_their_items() {
    let (map, set, bst) = (tiny_map((0..20).map(|n| (n, n + 100))), tiny_set(0..20), PnbBst::new());
    (0..20_u64).for_each(|key| assert!(bst.insert(key * 7 % 20)));
    let (entries, keys) = (map.snapshot(), set.snapshot());
    prints_its_items(map.iter());
    prints_its_items(map.keys());
    prints_its_items(map.values());
    prints_its_items(map.live_range(3..15_u64));
    prints_its_items(set.iter());
    prints_its_items(set.live_iter());
    prints_its_items(entries.range(3..15_u64));
    prints_its_items(entries.keys());
    prints_its_items(entries.values());
    prints_its_items(entries.diff(&PnbMap::<u64, u64>::new().snapshot()));
    prints_its_items(keys.iter());
    prints_its_items(keys.diff(&tiny_set([3_u64]).snapshot()));
    prints_its_items(keys.union(&tiny_set([30]).snapshot()));
    prints_its_items(bst.range(2..));
    prints_its_items(entries.clone().into_keys());
    prints_its_items(entries.into_values());
    prints_its_items(map.into_iter());
    prints_its_items(set.into_iter());
}
