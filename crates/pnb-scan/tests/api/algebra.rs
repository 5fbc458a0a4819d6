//! Set operations on snapshots, against those of `BTreeSet`.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::rc::Rc;

use pnb_scan::{PnbSet, SetSnapshot};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::common::hook::{Event, Hooked, with_hook};
use crate::common::ledger::Ledger;
use crate::common::{seeded, tiny_set};

fn agree_with_std(a: &SetSnapshot<u64>, b: &SetSnapshot<u64>) {
    let [x, y] = [a, b].map(|set| BTreeSet::from_iter(set.iter().copied()));
    assert_eq!(Vec::from_iter(a.union(b)), Vec::from_iter(x.union(&y)));
    assert_eq!(Vec::from_iter(a.intersection(b)), Vec::from_iter(x.intersection(&y)));
    assert_eq!(Vec::from_iter(a.difference(b)), Vec::from_iter(x.difference(&y)));
    assert_eq!(
        Vec::from_iter(a.symmetric_difference(b)),
        Vec::from_iter(x.symmetric_difference(&y))
    );
    assert_eq!(
        [a.is_subset(b), a.is_superset(b), a.is_disjoint(b)],
        [x.is_subset(&y), x.is_superset(&y), x.is_disjoint(&y)]
    );
}

/// Runs of neighbouring keys, so that one set often passes whole leaves of another.
fn any_keys() -> impl Strategy<Value = Vec<u64>> {
    let run =
        (0..200_u64, 1..30_u64).prop_map(|(first, count)| Vec::from_iter(first..first + count));
    vec(run, 0..6).prop_map(|runs| runs.concat())
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn of_two_sets(a in any_keys(), b in any_keys()) {
        agree_with_std(&tiny_set(a).snapshot(), &tiny_set(b).snapshot());
    }

    #[test]
    fn of_two_instants_of_one_set(keys in any_keys(), toggled in vec(0..200_u64, 0..4)) {
        let set = tiny_set(keys);
        let older = set.snapshot();
        toggled.into_iter().for_each(|key| assert!(set.insert(key) || set.remove(&key)));
        agree_with_std(&older, &set.snapshot());
        agree_with_std(&set.snapshot(), &older);
    }
}

#[test]
fn a_small_set_seeks_through_a_large_one() {
    let ledger = Ledger::default();
    let number = |n| Hooked::<()>::new(&ledger, n);
    let large = PnbSet::from_iter((0..50_000).map(number)).snapshot();
    let small = PnbSet::from([7, 20_000, 49_999].map(number)).snapshot();
    let comparisons = Rc::new(Cell::new(0));
    let counter = Rc::clone(&comparisons);
    let hook = move |event| {
        counter.set(counter.get() + u32::from(event == Event::Compare));
        None
    };
    with_hook(hook, || {
        assert_eq!(
            [large.intersection(&small).count(), small.intersection(&large).count()],
            [3, 3]
        );
        assert!(small.is_subset(&large));
    });
    assert!(comparisons.get() < 500, "{} comparisons", comparisons.get());
}
