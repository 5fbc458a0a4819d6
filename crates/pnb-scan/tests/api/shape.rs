//! The tree stays balanced, fills its leaves and shrinks, as `stats` shows it.

use pnb_scan::PnbMap;

use crate::common::{pairs, tiny_map};

const KEYS: u64 = 4096;

#[test]
fn sorted_loads_stay_shallow_and_fill_their_leaves() {
    for map in [tiny_map(pairs(0..KEYS)), tiny_map(pairs((0..KEYS).rev()))] {
        let stats = map.stats();
        assert_eq!(map.check(), Ok(()));
        assert!(stats.depth <= 12, "deeper than a binary tree: {stats:?}");
        assert!(stats.leaves <= KEYS as usize / 4 * 11 / 10, "{stats:?}");
    }
}

#[test]
fn every_way_of_removing_shrinks_the_tree() {
    let ways: [fn(&PnbMap<u64, u64>); 5] = [
        |map| (1..KEYS).for_each(|key| _ = map.remove(&key)),
        |map| (1..KEYS).for_each(|_| _ = map.pop_first()),
        |map| (1..KEYS).for_each(|_| _ = map.pop_last()),
        |map| _ = map.remove_range(1..),
        |map| map.retain(|key, _| *key == KEYS / 2),
    ];
    for (way, remove_all_but_one) in ways.into_iter().enumerate() {
        let map = tiny_map(pairs(0..KEYS));
        let full = map.stats();
        remove_all_but_one(&map);
        map.reclaim();
        let stats = map.stats();
        assert_eq!((map.len(), map.check()), (1, Ok(())));
        assert!(stats.leaves <= 2 && stats.depth <= 3, "way {way}: {stats:?}");
        assert!(stats.live_bytes < full.live_bytes / 100, "way {way}: {stats:?}");
    }
}

#[test]
fn a_bulk_build_of_any_size_is_valid_and_takes_writes() {
    for count in (0..200).chain([1000, 1921, 2049, 70_000]) {
        let map: PnbMap<u64, u64> = pairs(0..count).collect();
        assert_eq!((map.len(), map.check()), (count as usize, Ok(())));
        assert!(map.iter().eq(pairs(0..count)));
        map.insert(count, count);
        assert_eq!((map.pop_first(), map.check()), (Some((0, 0)), Ok(())));
    }
}

#[test]
fn a_bulk_build_has_no_more_leaves_than_an_ascending_load() {
    let mut shuffled = Vec::from_iter(pairs(0..20_000));
    fastrand::Rng::with_seed(4).shuffle(&mut shuffled);
    let (ascending, random) = (PnbMap::new(), PnbMap::new());
    for (key, &(other, _)) in (0_u64..).zip(&shuffled) {
        ascending.insert(key, key);
        random.insert(other, other);
    }
    let full = ascending.stats().leaves;
    assert!(random.stats().leaves > full);
    assert!(random.clone().stats().leaves <= full);
    assert!(PnbMap::from_iter(shuffled).stats().leaves <= full);
}
