//! What a map at rest costs.

use fastrand::Rng;
use pnb_scan::{PnbMap, PnbSet};

use crate::common::pairs;
use crate::counting::{KIB, assert_at_most};
use crate::meter::{Meter, NOISE};
use crate::{MILLION, inserted};

fn random_keys(count: usize) -> impl Iterator<Item = u64> {
    let mut rng = Rng::with_seed(1);
    (0..count).map(move |_| rng.u64(..))
}

#[test]
fn a_random_load_is_small_and_shrinks_with_its_keys() {
    let meter = Meter::start();
    let map = inserted(random_keys(MILLION));
    assert_at_most("a million random keys", meter.bytes(), 32 * MILLION);
    let counted = map.stats().live_bytes;
    assert!((meter.bytes() * 9 / 10..=meter.bytes()).contains(&counted), "stats say {counted}");

    random_keys(MILLION / 100 * 99).for_each(|key| assert_eq!(map.remove(&key), Some(key)));
    map.reclaim();
    assert_at_most("the last 1% of them", meter.bytes(), 3 * MILLION);
    drop(map);
    assert_at_most("none of them", meter.bytes(), NOISE);
}

#[test]
fn sorted_loads_are_smaller() {
    let measure = |what, load: fn() -> PnbMap<u64, u64>| {
        let meter = Meter::start();
        let map = load();
        assert_at_most(what, meter.bytes(), 24 * MILLION);
        map.retain(|key, _| key % 100 == 0);
        map.reclaim();
        assert_at_most("1% of them retained", meter.bytes(), 3 * MILLION);
    };
    measure("a million ascending keys", || inserted(0..MILLION as u64));
    measure("a million descending keys", || inserted((0..MILLION as u64).rev()));
    measure("a million collected keys", || pairs(random_keys(MILLION)).collect());
}

#[test]
fn a_set_spends_no_bytes_on_values() {
    let meter = Meter::start();
    let map = PnbMap::from_iter(pairs(0..100_000));
    let with_values = meter.bytes();
    let set = PnbSet::from_iter(0..100_000_u64);
    assert_eq!(set.len(), map.len());
    assert_at_most("a set", meter.bytes() - with_values, with_values - 8 * map.len() + NOISE);
}

#[test]
fn small_maps_are_small() {
    let meter = Meter::start();
    let maps = Vec::from_iter((0..10_000).map(|_| inserted(0..10)));
    assert_at_most("each of ten thousand maps of ten", meter.bytes() / maps.len(), 2 * KIB);
    drop(maps);
    assert_at_most("none of them", meter.bytes(), NOISE);
}

#[test]
fn deserializing_takes_the_space_of_the_distinct_keys() {
    let meter = Meter::start();
    let entries = Vec::from_iter((0..MILLION as u64).map(|n| (n % 10, n)));
    let input = postcard::to_stdvec(&entries).unwrap();
    meter.take_peak();
    let before = meter.bytes();
    let map: PnbMap<u64, u64> = postcard::from_bytes(&input).unwrap();
    assert_at_most("a million entries with ten keys", meter.take_peak() - before, NOISE);
    assert!(map.iter().eq(entries[MILLION - 10..].iter().copied()));
}
