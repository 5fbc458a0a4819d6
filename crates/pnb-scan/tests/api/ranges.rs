//! The edges of ranges, and iterators that run beside writes.

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::{ControlFlow, RangeBounds};

use pnb_scan::PnbBst;

use crate::common::{drain_mixed, owned, pairs, scanned, tiny_map, tiny_set};

fn bst_of(keys: impl IntoIterator<Item = u64>) -> PnbBst<u64> {
    let bst = PnbBst::new();
    keys.into_iter().for_each(|key| assert!(bst.insert(key)));
    bst
}

fn go_on<T>(seen: &mut Vec<T>, item: T) -> ControlFlow<()> {
    seen.push(item);
    ControlFlow::Continue(())
}

/// The keys are even, so the odd bounds fall between leaves as well as inside them.
#[test]
fn every_pair_of_bounds_on_every_kind_of_range() {
    let bounds: Vec<Bound<u64>> =
        (0..56).flat_map(|key| [Included(key), Excluded(key)]).chain([Unbounded]).collect();
    for count in [0, 1, 4, 5, 26] {
        let keys = || (1..=count).map(|n| 2 * n);
        let (map, set, bst) = (tiny_map(pairs(keys())), tiny_set(keys()), bst_of(keys()));
        let snapshot = map.snapshot();
        for range in bounds.iter().flat_map(|&low| bounds.iter().map(move |&high| (low, high))) {
            let inside: Vec<u64> = keys().filter(|key| range.contains(key)).collect();
            let entries = Vec::from_iter(pairs(inside.clone()));
            assert_eq!(scanned(&map, range), entries, "{range:?}");
            let (mut falling, mut members) = (Vec::new(), Vec::new());
            let flows = [
                map.scan_rev(range, |&key, &value| go_on(&mut falling, (key, value))),
                set.scan_rev(range, |&key| go_on(&mut members, key)),
            ];
            assert_eq!(flows, [ControlFlow::Continue(()); 2]);
            assert!(falling.iter().eq(entries.iter().rev()), "{range:?}");
            assert!(members.iter().eq(inside.iter().rev()), "{range:?}");
            members.clear();
            snapshot.range(range).rev().for_each(|(&key, _)| members.push(key));
            assert!(members.iter().eq(inside.iter().rev()), "{range:?}");
            for ends in [0, u64::MAX, 0x5555_5555_5555_5555] {
                assert_eq!(drain_mixed(map.range(range), ends), entries, "{range:?}");
                assert_eq!(drain_mixed(snapshot.range(range).map(owned), ends), entries);
                assert_eq!(drain_mixed(snapshot.clone().into_range(range), ends), entries);
                assert_eq!(drain_mixed(set.range(range), ends), inside, "{range:?}");
                assert_eq!(drain_mixed(bst.range(range), ends), inside, "{range:?}");
            }
        }
    }
}

#[test]
#[expect(clippy::reversed_empty_ranges)]
fn an_inverted_range_is_empty_and_removes_nothing() {
    let map = tiny_map(pairs(0..20));
    assert_eq!(map.range(5..3).next(), None);
    assert_eq!(map.range((Excluded(5), Excluded(5))).next_back(), None);
    assert_eq!(map.remove_range(15..3) + map.remove_range((Excluded(5), Excluded(5))), 0);
    assert_eq!(map.len(), 20);
}

#[test]
fn the_end_is_for_good() {
    let (map, bst) = (tiny_map(pairs(10..20)), bst_of(10..20));
    let (mut entries, mut keys) = (map.iter(), bst.iter());
    assert_eq!((entries.by_ref().count(), keys.by_ref().count()), (10, 10));
    for key in [0, 20, 21, u64::MAX] {
        map.insert(key, key);
        bst.insert(key);
        assert_eq!((entries.next(), entries.next_back()), (None, None));
        assert_eq!((keys.next(), keys.next_back()), (None, None));
    }
}

#[test]
fn the_call_that_makes_a_range_fixes_its_instant() {
    // The short range lies inside one leaf, and the long one spans many.
    for range in [40..41, 0..100] {
        let (map, set, bst) = (tiny_map(pairs(0..100)), tiny_set(0..100), bst_of(0..100));
        let made = (map.range(range.clone()), set.range(range.clone()), bst.range(range.clone()));
        map.clear();
        map.insert(40, 0);
        set.clear();
        (0..100).for_each(|key| assert!(bst.remove(&key)));
        map.reclaim();
        set.reclaim();
        bst.reclaim();
        assert_eq!(Vec::from_iter(made.0), Vec::from_iter(pairs(range.clone())));
        assert_eq!(Vec::from_iter(made.1), Vec::from_iter(range.clone()));
        assert_eq!(Vec::from_iter(made.2), Vec::from_iter(range));
    }
}

#[test]
fn scans_and_seeks_cross_a_gap_of_whole_leaves() {
    for in_bulk in [false, true] {
        let map = tiny_map(pairs(0..1000));
        if in_bulk {
            assert_eq!(map.remove_range(100..900), 800);
        } else {
            (100..900).for_each(|key| assert_eq!(map.remove(&key), Some(key)));
        }
        let sides = Vec::from_iter(pairs([98, 99, 900, 901]));
        assert_eq!(scanned(&map, 98..902), sides);
        assert_eq!(drain_mixed(map.range(98..902), u64::MAX), sides);

        let mut cursor = map.snapshot().cursor();
        for inside in [100, 500, 899] {
            assert_eq!(map.lower_bound(Included(&inside)), Some((900, 900)));
            assert_eq!(map.upper_bound(Included(&inside)), Some((99, 99)));
            cursor.seek(&inside);
            assert_eq!(cursor.entry(), Some((&900, &900)));
            cursor.move_prev();
            assert_eq!(cursor.entry(), Some((&99, &99)));
        }
    }
}

#[test]
fn splits_and_merges_under_a_running_scan_change_nothing_in_it() {
    let keys = || (0..300).map(|n| 10 * n);
    let expected = Vec::from_iter(pairs(keys()));
    let mut rng = fastrand::Rng::with_seed(2);
    let mut reshape = |map: &pnb_scan::PnbMap<u64, u64>| {
        let (grown, cut) = (rng.u64(0..3000), rng.u64(0..3000));
        (grown..grown + 20).for_each(|key| _ = map.insert(key, 0));
        (cut..cut + 60).for_each(|key| _ = map.remove(&key));
    };

    for ends in [0, u64::MAX, 0x3333_3333_3333_3333] {
        let map = tiny_map(expected.clone());
        assert_eq!(drain_mixed(map.iter().inspect(|_| reshape(&map)), ends), expected);
        assert_eq!(map.check(), Ok(()));
    }

    let (map, mut seen) = (tiny_map(expected.clone()), Vec::new());
    let _ = map.scan(.., |&key, &value| {
        seen.push((key, value));
        reshape(&map);
        ControlFlow::<()>::Continue(())
    });
    assert_eq!(seen, expected);
}

#[test]
fn writes_under_a_running_scan_of_the_binary_tree_change_nothing_in_it() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut keys = Vec::from_iter((0..300).map(|n| 2 * n));
    rng.shuffle(&mut keys);
    let bst = bst_of(keys.clone());
    let scan = bst.iter().inspect(|_| {
        bst.insert(rng.u64(0..600));
        bst.remove(&rng.u64(0..600));
    });
    keys.sort_unstable();
    assert_eq!(drain_mixed(scan, 0x3333_3333_3333_3333), keys);
    assert_eq!(bst.check(), Ok(()));
}

#[test]
fn a_scan_stops_at_the_break() {
    let (map, mut visits) = (tiny_map(pairs(0..100)), 0);
    let flow = map.scan(10.., |&key, _| {
        visits += 1;
        if key == 42 { ControlFlow::Break("found") } else { ControlFlow::Continue(()) }
    });
    assert_eq!((flow, visits), (ControlFlow::Break("found"), 33));
    let flow = map.scan_rev(..90, |&key, _| {
        visits += 1;
        if key == 42 { ControlFlow::Break("found") } else { ControlFlow::Continue(()) }
    });
    assert_eq!((flow, visits), (ControlFlow::Break("found"), 33 + 48));
}
