//! Live ranges, with writes between their steps.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included};
use std::ops::RangeBounds;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use pnb_scan::PnbMap;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::common::hook::{Event, Hooked, with_hook};
use crate::common::ledger::Ledger;
use crate::common::{Bounds, any_bounds, owned, pairs, seeded, tiny_map, tiny_set};

const KEYS: u64 = 120;

#[derive(Clone, Debug)]
enum Op {
    Insert(u64, u64),
    RemoveRun { first: u64, count: u64 },
    Step { from_back: bool, skipped: usize },
    Clone,
}

fn any_op() -> impl Strategy<Value = Op> {
    let skipped = prop_oneof![6 => Just(0), 1 => 0..12_usize];
    prop_oneof![
        6 => (0..KEYS, any::<u64>()).prop_map(|(key, value)| Op::Insert(key, value)),
        2 => (0..KEYS, 0..12_u64).prop_map(|(first, count)| Op::RemoveRun { first, count }),
        8 => (any::<bool>(), skipped).prop_map(|(from_back, skipped)| Op::Step { from_back, skipped }),
        1 => Just(Op::Clone),
    ]
}

/// Gives the entry at one end of `left`, and moves that end past it.
fn step(model: &BTreeMap<u64, u64>, left: &mut Bounds<u64>, from_back: bool) -> Option<(u64, u64)> {
    let mut inside = model.iter().map(owned).filter(|(key, _)| left.contains(key));
    let entry = if from_back { inside.next_back() } else { inside.next() }?;
    *if from_back { &mut left.1 } else { &mut left.0 } = Excluded(entry.0);
    Some(entry)
}

fn nth<I: DoubleEndedIterator>(iter: &mut I, n: usize, from_back: bool) -> Option<I::Item> {
    match (n, from_back) {
        (0, false) => iter.next(),
        (0, true) => iter.next_back(),
        (_, false) => iter.nth(n),
        (_, true) => iter.nth_back(n),
    }
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn each_step_gives_the_nearest_entry_of_its_instant(
        mut left in any_bounds(KEYS),
        ops in vec(any_op(), 0..120),
    ) {
        let mut model = BTreeMap::from_iter(pairs((0..KEYS).step_by(2)));
        let (map, set) = (tiny_map(model.clone()), tiny_set(model.keys().copied()));
        let (mut entries, mut keys) = (map.live_range(left), set.live_range(left));
        for op in ops {
            match op {
                Op::Insert(key, value) => _ = (map.insert(key, value), set.insert(key), model.insert(key, value)),
                Op::RemoveRun { first, count } => {
                    for key in first..first + count {
                        _ = (map.remove(&key), set.remove(&key), model.remove(&key));
                    }
                }
                Op::Step { from_back, skipped } => {
                    let expected = std::iter::from_fn(|| step(&model, &mut left, from_back)).nth(skipped);
                    assert_eq!(nth(&mut entries, skipped, from_back), expected);
                    assert_eq!(nth(&mut keys, skipped, from_back), expected.map(|(key, _)| key));
                }
                Op::Clone => (entries, keys) = (entries.clone(), keys.clone()),
            }
        }
        let expected = model.keys().filter(|key| left.contains(key)).count();
        assert_eq!([entries.count(), keys.count()], [expected; 2]);
    }
}

#[test]
fn it_outlives_the_bounds_that_it_borrowed() {
    let map = tiny_map(["ant", "bee", "cat"].map(|name| (name.to_owned(), 1_u64)));
    let live = {
        let (lower, upper) = ("b".to_owned(), "cat".to_owned());
        map.live_range::<str, _>((Included(&lower[..]), Excluded(&upper[..])))
    };
    assert_eq!(Vec::from_iter(live), [("bee".to_owned(), 1)]);
}

#[test]
fn it_holds_back_nothing_between_steps() {
    let ledger = Ledger::default();
    let map = tiny_map((0..100_u64).map(|key| (key, ledger.track(key))));
    let mut live = map.live_iter();
    assert!(live.next().is_some() && live.next_back().is_some());
    map.clear();
    map.reclaim();
    assert_eq!((ledger.alive(), live.next()), (0, None));
}

#[test]
fn a_step_in_an_unchanged_leaf_does_not_search() {
    let ledger = Ledger::default();
    let map = PnbMap::from_iter((0..10_000).map(|n| (Hooked::<()>::new(&ledger, n), n)));
    let mut comparisons = 0;
    let hook = move |event| {
        comparisons += u32::from(event == Event::Compare);
        assert!(comparisons < 20_000, "more than two comparisons for each step");
        None
    };
    with_hook(hook, || assert!(map.live_iter().map(|(_, n)| n).eq(0..10_000)));
}

#[test]
fn a_step_that_panics_can_be_taken_again() {
    let ledger = Ledger::default();
    let map = tiny_map((0..10_u64).map(|n| (n, Hooked::<()>::new(&ledger, n))));
    let mut live = map.live_iter().map(|(key, _)| key);
    for expected in 0..10 {
        let failing = || with_hook(|_| resume_unwind(Box::new(())), || live.next());
        assert!(catch_unwind(AssertUnwindSafe(failing)).is_err());
        assert_eq!(live.next(), Some(expected));
    }
}
