//! Random programs run on a `PnbSet`, a `PnbBst` and a `BTreeSet`.

use std::collections::BTreeSet;
use std::ops::{Bound, ControlFlow, RangeBounds};

use pnb_scan::{PnbBst, PnbSet};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::common::{Bounds, Key, any_bounds, drain_mixed, seeded};

const KEYS: u64 = 100;

#[derive(Clone, Debug)]
enum Op {
    Insert(u64),
    GetOrInsert(u64),
    Remove(u64),
    Contains(u64),
    Read(Bounds<u64>, u64),
    PopFirst,
    PopLast,
    RemoveRange(Bounds<u64>),
    Retain(Bounds<u64>),
    ExtractIf(Bounds<u64>, u64),
    SplitOffAndAppend(u64),
    Clear,
    Reclaim,
}

fn any_program() -> impl Strategy<Value = Vec<Op>> {
    let op = prop_oneof![
        120 => (0..KEYS).prop_map(Op::Insert),
        10 => (0..KEYS).prop_map(Op::GetOrInsert),
        50 => (0..KEYS).prop_map(Op::Remove),
        20 => (0..KEYS).prop_map(Op::Contains),
        20 => (any_bounds(KEYS), any::<u64>()).prop_map(|(bounds, ends)| Op::Read(bounds, ends)),
        5 => Just(Op::PopFirst),
        5 => Just(Op::PopLast),
        2 => any_bounds(KEYS).prop_map(Op::RemoveRange),
        1 => any_bounds(KEYS).prop_map(Op::Retain),
        2 => (any_bounds(KEYS), 0..KEYS).prop_map(|(bounds, from)| Op::ExtractIf(bounds, from)),
        2 => (0..KEYS).prop_map(Op::SplitOffAndAppend),
        1 => Just(Op::Clear),
        4 => Just(Op::Reclaim),
    ];
    vec(op, 0..400)
}

fn within<K: Key>(model: &BTreeSet<K>, bounds: &impl RangeBounds<K>) -> Vec<K> {
    model.iter().filter(|key| bounds.contains(key)).cloned().collect()
}

fn read_set<K: Key>(set: &PnbSet<K>, model: &BTreeSet<K>, bounds: Bounds<K>, ends: u64) {
    let expected = within(model, &bounds);
    assert_eq!(drain_mixed(set.range(bounds.clone()), ends), expected);

    let mut seen = Vec::new();
    let flow = set.scan(bounds.clone(), |key| {
        seen.push(key.clone());
        ControlFlow::<()>::Continue(())
    });
    assert_eq!((flow, &seen), (ControlFlow::Continue(()), &expected));

    let snapshot = set.snapshot();
    assert_eq!(drain_mixed(snapshot.range(bounds.clone()).cloned(), ends), expected);
    assert_eq!((snapshot.first(), snapshot.last()), (model.first(), model.last()));
    assert_eq!(snapshot.len(), model.len());
    assert_eq!(drain_mixed(snapshot.into_range(bounds.clone()), ends), expected);

    let (low, high) = bounds;
    let above = within(model, &(low.clone(), Bound::Unbounded));
    assert_eq!(set.lower_bound(low.as_ref()).as_ref(), above.first());
    let below = within(model, &(Bound::Unbounded, high.clone()));
    assert_eq!(set.upper_bound(high.as_ref()).as_ref(), below.last());
    assert_eq!((set.first().as_ref(), set.last().as_ref()), (model.first(), model.last()));
}

fn run<K: Key>(ops: &[Op], key: fn(u64) -> K) {
    let (set, bst, mut model) = (PnbSet::with_tiny_nodes(), PnbBst::new(), BTreeSet::new());
    let keyed = |(low, high): Bounds<u64>| (low.map(key), high.map(key));
    for op in ops {
        let before = model.clone();
        match *op {
            Op::Insert(k) => {
                assert_eq!([set.insert(key(k)), bst.insert(key(k))], [model.insert(key(k)); 2]);
            }
            Op::GetOrInsert(k) => {
                assert_eq!(set.get_or_insert(key(k)), key(k));
                assert_eq!(bst.insert(key(k)), model.insert(key(k)));
            }
            Op::Remove(k) => {
                assert_eq!([set.remove(&key(k)), bst.remove(&key(k))], [model.remove(&key(k)); 2]);
            }
            Op::Contains(k) => {
                let k = key(k);
                let found = [set.contains(&k), set.snapshot().contains(&k), bst.contains(&k)];
                assert_eq!(found, [model.contains(&k); 3]);
                let keys = [&k, &key(0), &key(KEYS / 2)];
                assert_eq!(set.contains_many(keys), keys.map(|key| model.contains(key)));
                assert_eq!(set.get_many(keys), keys.map(|key| model.get(key).cloned()));
            }
            Op::Read(bounds, ends) => {
                read_set(&set, &model, keyed(bounds), ends);
                let expected = within(&model, &keyed(bounds));
                assert_eq!(drain_mixed(bst.range(keyed(bounds)), ends), expected);
            }
            Op::PopFirst => assert_eq!(set.pop_first(), model.pop_first()),
            Op::PopLast => assert_eq!(set.pop_last(), model.pop_last()),
            Op::RemoveRange(bounds) => {
                model.retain(|k| !keyed(bounds).contains(k));
                assert_eq!(set.remove_range(keyed(bounds)), before.len() - model.len());
            }
            Op::Retain(bounds) => {
                model.retain(|k| keyed(bounds).contains(k));
                set.retain(|k| keyed(bounds).contains(k));
            }
            Op::ExtractIf(bounds, from) => {
                model.retain(|k| !keyed(bounds).contains(k) || *k < key(from));
                let extracted = set.extract_if(keyed(bounds), |k| *k >= key(from));
                assert!(extracted.eq(before.difference(&model).cloned()));
            }
            Op::SplitOffAndAppend(k) => {
                let rest = set.split_off(&key(k));
                assert_eq!(Vec::from_iter(&set), within(&model, &(..key(k))));
                assert_eq!(Vec::from_iter(&rest), within(&model, &(key(k)..)));
                set.append(&rest);
                assert!(rest.is_empty());
            }
            Op::Clear => {
                model.clear();
                set.clear();
            }
            Op::Reclaim => {
                set.reclaim();
                bst.reclaim();
            }
        }
        // The binary tree has no pops and no bulk removals, so it follows them key by key.
        if !matches!(op, Op::Remove(_)) {
            before.difference(&model).for_each(|gone| assert!(bst.remove(gone)));
        }
        assert_eq!((set.check(), bst.check()), (Ok(()), Ok(())), "after {op:?}");
        assert_eq!((set.len(), set.is_empty()), (model.len(), model.is_empty()));
    }
    let expected = Vec::from_iter(model);
    assert_eq!(Vec::from_iter(set.iter()), expected);
    assert_eq!(Vec::from_iter(bst.iter()), expected);
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn integers_at_both_extremes(ops in any_program()) {
        run(&ops, |k| k.wrapping_sub(KEYS / 2));
    }

    #[test]
    fn strings(ops in any_program()) {
        run(&ops, |k| format!("a long shared prefix {k}"));
    }
}
