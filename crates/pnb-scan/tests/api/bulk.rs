//! What the bulk removals promise beyond their result.

use pnb_scan::PnbMap;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::common::{both_sizes, pairs, tiny_map};

#[test]
fn extract_if_judges_each_entry_once_and_only_on_demand() {
    let (map, judged) = (tiny_map(pairs(0..100)), Cell::new(0));
    let mut tens = map.extract_if(5..50, |key, _| {
        judged.set(judged.get() + 1);
        key % 10 == 0
    });
    assert_eq!((judged.get(), map.len()), (0, 100));
    assert_eq!((tens.next(), judged.get(), map.len()), (Some((10, 10)), 6, 99));
    assert_eq!((tens.by_ref().count(), judged.get()), (3, 45));
    map.insert(49, 0);
    assert_eq!((tens.next(), judged.get()), (None, 45));
}

#[test]
fn extract_if_asks_again_about_a_value_that_changed() {
    let map = tiny_map([(1_u64, 10_u64), (2, 20)]);
    let replace_and_accept = |&key: &u64, &value: &u64| {
        if value % 10 == 0 {
            map.insert(key, value + key);
        }
        value % 2 == 0
    };
    assert_eq!(Vec::from_iter(map.extract_if(.., replace_and_accept)), [(2, 22)]);
    assert_eq!(Vec::from_iter(&map), [(1, 11)]);
}

#[test]
fn a_panic_in_extract_if_leaves_its_entry_and_the_later_ones() {
    let map = tiny_map(pairs(0..100));
    let take = |&key: &u64, _: &u64| key < 40 || resume_unwind(Box::new(()));
    assert!(catch_unwind(AssertUnwindSafe(|| map.extract_if(.., take).count())).is_err());
    assert!(map.keys().eq(40..100));
}

#[test]
fn a_panic_in_retain_leaves_its_entry_and_the_later_ones() {
    for map in both_sizes() {
        (&map).extend(pairs(0..1000));
        let keep = |&key: &u64, _: &u64| key == 100 && resume_unwind(Box::new(()));
        assert!(catch_unwind(AssertUnwindSafe(|| map.retain(keep))).is_err());
        assert!(map.keys().eq(100..1000));
        assert_eq!((map.len(), map.check()), (900, Ok(())));
    }
}

#[test]
fn appending_a_map_to_itself_changes_nothing() {
    let map = tiny_map(pairs(0..100));
    map.append(&map);
    assert!(map.iter().eq(pairs(0..100)));
}

#[test]
fn extend_agrees_with_single_inserts_in_any_order() {
    let orders: [fn(u64) -> u64; 5] =
        [|n| n, |n| !n, |n| n ^ 7, |n| n / 3, |n| n.wrapping_mul(0x9E37_79B9) % 4000];
    for (order, len) in
        orders.into_iter().flat_map(|order| [17, 1024, 3000].map(|len| (order, len)))
    {
        let entries = || (0..len).map(|n| (order(n), n));
        let mut model = std::collections::BTreeMap::from([(5, 0), (9999, 0)]);
        let (shared, mut own) = (PnbMap::from(model.clone()), PnbMap::from(model.clone()));
        model.extend(entries());
        (&shared).extend(Vec::from_iter(entries()));
        own.extend(entries());
        for map in [shared, own] {
            assert!(map.iter().eq(model.clone()));
            assert_eq!(map.check(), Ok(()));
        }
    }
}

#[test]
fn the_source_of_a_shared_extend_finds_what_it_has_given() {
    let map = PnbMap::from([(0_u64, 0_u64)]);
    (&map).extend((1..3000).map(|key| (key, map.get(&(key - 1)).unwrap() + 2)));
    assert_eq!(map.last_key_value(), Some((2999, 5998)));
}

#[test]
fn extend_keeps_what_its_source_gave_before_a_panic() {
    let mut map = PnbMap::<u64, u64>::new();
    let entries = (0..3000).map(|key| if key == 1500 { panic!("on purpose") } else { (key, key) });
    assert!(
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| map.extend(entries))).is_err()
    );
    assert!(map.keys().eq(0..1500));
}
