//! The standard traits behave as those of `BTreeMap` and `BTreeSet` do.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::iter::FusedIterator;

use pnb_scan::{PnbBst, PnbMap, PnbSet};

use crate::common::{pairs, race, tiny_map, tiny_set};

#[test]
fn debug_prints_as_std() {
    let entries = [(2_u64, 20_u64), (1, 10)];
    let (map, expected) = (PnbMap::from(entries), BTreeMap::from(entries));
    assert_eq!(format!("{map:?} {map:#?}"), format!("{expected:?} {expected:#?}"));
    assert_eq!(format!("{:?}", map.snapshot()), format!("{expected:?}"));

    let (set, bst) = (PnbSet::from([2_u64, 1]), PnbBst::new());
    assert!(bst.insert(2_u64) && bst.insert(1));
    assert_eq!(format!("{set:?} {:?} {bst:?}", set.snapshot()), "{1, 2} {1, 2} {1, 2}");
}

#[test]
fn default_is_empty() {
    let map = PnbMap::<u64, u64>::default();
    assert_eq!((map.first_key_value(), map.pop_last(), map.is_empty()), (None, None, true));
    assert_eq!(PnbSet::<u64>::default().first(), None);
    assert_eq!(PnbBst::<u64>::default().iter().next(), None);
}

#[test]
fn statics_take_their_first_writes_from_many_threads() {
    static MAP: PnbMap<u64, u64> = PnbMap::new();
    static SET: PnbSet<u64> = PnbSet::new();
    let empty = MAP.snapshot();
    race(4, |id| assert!(MAP.insert(id, id).is_none() && SET.insert(id)));
    assert!(MAP.iter().eq(pairs(0..4)) && SET.iter().eq(0..4) && empty.is_empty());
}

#[test]
fn the_last_duplicate_wins() {
    let unsorted = Vec::from_iter((0..1000_u64).map(|n| (n * 7 % 100, n)));
    let sorted = Vec::from_iter((0..1000_u64).map(|n| (n / 10, n)));
    for entries in [unsorted, sorted] {
        let expected = Vec::from_iter(BTreeMap::from_iter(entries.clone()));
        let mut extended = PnbMap::from([(5, 5)]);
        extended.extend(entries.clone());
        for map in [PnbMap::from_iter(entries), extended] {
            assert_eq!((map.len(), map.check()), (100, Ok(())));
            assert_eq!(Vec::from_iter(map), expected);
        }
    }
}

#[test]
fn a_clone_is_equal_and_then_goes_its_own_way() {
    let map = tiny_map(pairs(0..100));
    let copy = map.clone();
    assert_eq!(copy, map);
    copy.insert(7, 0);
    assert_ne!(copy, map);
    map.insert(7, 0);
    assert_eq!(copy, map);
    map.pop_last();
    assert_ne!(copy, map);
    assert_ne!(map, copy);
    drop(map);
    assert_eq!((copy.get(&99), copy.check()), (Some(99), Ok(())));
}

#[test]
fn a_set_converts_clones_and_compares() {
    let mut set = PnbSet::from(BTreeSet::from([3_u64, 1]));
    let copy = set.clone();
    assert_eq!(copy, PnbSet::from_iter([1, 3, 3, 1]));
    set.extend([2, 3]);
    assert_ne!(set, copy);
    assert_eq!(Vec::from_iter(&set), [1, 2, 3]);
    assert_eq!(Vec::from_iter(set.into_iter().rev()), [3, 2, 1]);
}

#[test]
fn a_refused_insert_is_an_error() {
    let error = PnbMap::from([(1_u64, 10_u64)]).try_insert(1, 20).unwrap_err();
    assert_eq!((error.current, error.not_inserted), (10, 20));
    let error: Box<dyn Error + Send + Sync> = error.into();
    assert!(!error.to_string().is_empty());
}

#[test]
fn iterators_are_double_ended_fused_and_debug() {
    fn last<I: DoubleEndedIterator + FusedIterator + std::fmt::Debug>(mut iter: I) -> I::Item {
        iter.next_back().unwrap()
    }
    let (map, set) = (PnbMap::from([(1_u64, 10_u64), (2, 20)]), PnbSet::from([1_u64, 2]));
    let snapshot = map.snapshot();
    assert_eq!((last(map.iter()), last(map.keys()), last(map.values())), ((2, 20), 2, 20));
    assert_eq!(last(snapshot.iter()), (&2, &20));
    assert_eq!((last(snapshot.keys()), last(snapshot.values())), (&2, &20));
    assert_eq!([last(snapshot.into_iter()), last(map.into_iter())], [(2, 20); 2]);
    assert_eq!([last(set.iter()), *last(set.snapshot().iter()), last(set.into_iter())], [2; 3]);
}

fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}

#[test]
fn order_and_hash_are_those_of_std() {
    let changed = |key, value| pairs(0..20).chain([(key, value)]).collect();
    let models: [BTreeMap<u64, u64>; 6] = [
        [].into(),
        pairs(0..20).collect(),
        pairs(1..5).collect(),
        changed(13, 0),
        changed(13, 99),
        changed(20, 0),
    ];
    for (x, y) in models.iter().flat_map(|x| models.iter().map(move |y| (x, y))) {
        let (a, b) = (tiny_map(x.clone()), PnbMap::from(y.clone()));
        assert_eq!([a.cmp(&b), a.snapshot().cmp(&b.snapshot())], [x.cmp(y); 2]);
        assert_eq!(
            [a.partial_cmp(&b), a.snapshot().partial_cmp(&b.snapshot())],
            [x.partial_cmp(y); 2]
        );
        assert_eq!([hash(&a) == hash(&b), hash(a.snapshot()) == hash(&b)], [x == y; 2]);

        let (a, b) = (tiny_set(a.into_keys()), PnbSet::from_iter(b.into_keys()));
        let order = x.keys().cmp(y.keys());
        assert_eq!([a.cmp(&b), a.snapshot().cmp(&b.snapshot())], [order; 2]);
        assert_eq!([a.partial_cmp(&b), a.snapshot().partial_cmp(&b.snapshot())], [Some(order); 2]);
        assert_eq!([hash(&a) == hash(&b), hash(a.snapshot()) == hash(&b)], [order.is_eq(); 2]);
    }
}

#[test]
fn a_hash_marks_where_its_collection_ends() {
    let (empty, one) = (PnbSet::<u64>::new(), PnbSet::from([1_u64]));
    assert_ne!(hash((&empty, &one)), hash((&one, &empty)));
}

#[test]
fn a_map_with_nan_has_no_order_even_to_itself() {
    let map = PnbMap::from([(1_u64, f64::NAN)]);
    assert_eq!([map.partial_cmp(&map), map.partial_cmp(&map.clone())], [None; 2]);
}

#[test]
#[should_panic(expected = "the key is not in the snapshot")]
fn indexing_a_snapshot_by_an_absent_key_panics() {
    let _ = PnbMap::from([(1_u64, 10_u64)]).snapshot()[&2];
}

#[test]
fn borrowed_entries_are_copied_in() {
    let (map, set) = (tiny_map(pairs(0..3)), tiny_set([0_u64]));
    map.extend_copied(&BTreeMap::from_iter(pairs(2..6)));
    map.extend_copied(&tiny_map(pairs(6..9)).snapshot());
    set.extend_copied(&[1, 2]);
    set.extend_copied(&tiny_set(2..9).snapshot());
    assert!(map.iter().eq(pairs(0..9)) && set.iter().eq(0..9));
}
