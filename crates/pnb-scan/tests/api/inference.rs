//! Programs that compile only while inference and the names of types stay as they were released.

use std::iter;
use std::ops::Bound::{Excluded, Unbounded};
use std::ops::ControlFlow::Break;
use std::sync::Arc;

use pnb_scan::{PnbMap, PnbSet, set, snapshot};

#[test]
fn the_bounds_of_a_range_need_no_type() {
    let (map, set) = (PnbMap::from([(1_u64, 10_u64), (2, 20)]), PnbSet::from([1_u64, 2]));
    assert_eq!([map.range(..).count(), set.range(..).count()], [2; 2]);
    assert_eq!([map.range(&1..&2).count(), map.range((Excluded(&1), Unbounded)).count()], [1; 2]);
    assert_eq!(
        [map.scan(.., |&key, _| Break(key)), set.scan(.., |&key| Break(key))],
        [Break(1); 2]
    );
    assert_eq!([map.snapshot().range(..).count(), map.snapshot().into_range(..).count()], [2; 2]);
    assert_eq!([set.snapshot().range(..).count(), set.snapshot().into_range(..).count()], [2; 2]);
    assert_eq!([map.remove_range(..), set.remove_range(..)], [2; 2]);
}

#[test]
fn a_whole_snapshot_and_a_range_of_it_have_one_type() {
    let map = PnbMap::from([(1_u64, 10_u64), (2, 20)]).snapshot();
    let ranges: [snapshot::Range<'_, u64, u64>; 3] =
        [map.iter(), (&map).into_iter(), map.range(2..)];
    assert_eq!(ranges.map(Iterator::count), [2, 2, 1]);

    let set = PnbSet::from([1_u64, 2]).snapshot();
    let ranges: [set::SnapshotRange<'_, u64>; 3] = [set.iter(), (&set).into_iter(), set.range(2..)];
    assert_eq!(ranges.map(Iterator::count), [2, 2, 1]);
}

#[test]
fn extend_tells_a_new_collection_its_types() {
    let (mut map, mut set, mut names) = (PnbMap::new(), PnbSet::new(), PnbSet::new());
    map.extend([(1, "one")]);
    set.extend(0..3);
    names.extend(["one", "two"]);
    assert_eq!((map.len(), set.len(), names.len()), (1, 3, 2));
}

#[test]
fn a_collection_tells_extend_its_items() {
    let (mut map, mut set) = (PnbMap::<String, Arc<str>>::new(), PnbSet::<String>::new());
    map.extend([("key".into(), "value".into())]);
    map.extend(iter::empty());
    set.extend("a b".split(' ').map(Into::into));
    (&set).extend(None);
    assert_eq!((map.len(), set.len()), (1, 2));

    let mut numbers = PnbMap::<u64, u64>::new();
    numbers.extend([("1".parse().unwrap(), 10)]);
    assert_eq!(numbers.get(&1), Some(10));
}

/// A second `Extend`, from references to `Copy` types, would make these calls ambiguous.
#[test]
fn a_collection_of_copy_types_tells_extend_its_items() {
    let (mut map, mut set) = (PnbMap::<u64, u64>::new(), PnbSet::<u64>::new());
    map.extend([]);
    map.extend([(1_u8.into(), 10_u8.into())]);
    set.extend("1 2".split(' ').map(|number| number.parse().unwrap()));
    assert_eq!((map.len(), set.len()), (1, 2));
}

#[test]
fn a_comparison_tells_collect_its_type() {
    assert!(PnbMap::from([(1_u64, 1_u64)]) == iter::once((1, 1)).collect());
    assert!(PnbSet::from([1_u64]) == [1].into());
}

/// Code that only reads asks nothing of keys and values, and code that writes no more than `Ord` and `Clone`.
#[test]
fn generic_code_names_only_the_bounds_that_it_needs() {
    fn sizes<K, V>(map: &PnbMap<K, V>, set: &PnbSet<K>) -> [usize; 4] {
        map.reclaim();
        [map.len(), map.snapshot().len(), set.len(), set.stats().leaves]
    }
    fn copy_first<K: Ord + Clone, V: Clone>(from: &PnbMap<K, V>, to: &PnbMap<K, V>) {
        from.iter().take(1).for_each(|(key, value)| drop(to.insert(key, value)));
    }
    let (from, to) = (PnbMap::from([(1_u64, 10_u64), (2, 20)]), PnbMap::new());
    copy_first(&from, &to);
    assert_eq!(sizes(&to, &PnbSet::from([7])), [1; 4]);
}
