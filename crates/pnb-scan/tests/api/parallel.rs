//! The `rayon` feature: parallel iteration over snapshots.

use std::ops::RangeBounds;

use pnb_scan::PnbMap;
use proptest::prelude::*;
use rayon::iter::ParallelIterator;

use crate::common::{any_bounds, owned, pairs, read_while_writing, seeded, tiny_map, tiny_set};

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn a_collected_range_is_in_order(count in 0..500_u64, bounds in any_bounds(1000)) {
        let keys = || (0..count).map(|n| 2 * n);
        let inside = Vec::from_iter(keys().filter(|key| bounds.contains(key)));

        let snapshot = tiny_map(pairs(keys())).snapshot();
        let entries: Vec<_> = snapshot.par_range(bounds).map(owned).collect();
        assert_eq!(entries, Vec::from_iter(pairs(inside.clone())));
        assert_eq!(snapshot.par_iter().count(), count as usize);

        let snapshot = tiny_set(keys()).snapshot();
        assert_eq!(snapshot.par_range(bounds).copied().collect::<Vec<_>>(), inside);
        assert_eq!(snapshot.par_iter().count(), count as usize);
    }
}

#[test]
fn the_work_is_split() {
    let snapshot = PnbMap::from_iter(pairs(0..100_000)).snapshot();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
    let parts: Vec<usize> =
        pool.install(|| snapshot.par_iter().fold(|| 0, |count, _| count + 1).collect());
    assert_eq!(parts.iter().sum::<usize>(), 100_000);
    assert!(parts.iter().all(|&part| part <= 50_000), "{parts:?}");
}

#[test]
fn a_search_finds_the_first_match() {
    let snapshot = tiny_map(pairs(1..2000)).snapshot();
    assert_eq!(snapshot.par_iter().find_first(|(key, _)| *key % 700 == 0), Some((&700, &700)));
}

#[test]
fn a_writer_changes_nothing_in_it() {
    let map = tiny_map(pairs(0..2000));
    let snapshot = map.snapshot();
    let slide = |step| {
        map.remove(&step);
        map.insert(step + 2000, 0);
    };
    read_while_writing(20_000, slide, || {
        let entries: Vec<_> = snapshot.par_iter().map(owned).collect();
        assert!(entries.into_iter().eq(pairs(0..2000)));
    });
}
