//! When a body runs again, and when it must not.

use pnb_scan::{PnbMap, Transaction};

use crate::common::ledger::Ledger;
use crate::common::{both_sizes, elsewhere, pairs, read_while_writing, tiny_map};
use crate::item::{Item, for_each_storage};

type Map = PnbMap<u64, u64>;

/// The runs of a body that reads, lets `rival` write once on another thread, and writes far away.
fn runs(read: impl Fn(&mut Transaction<'_, u64, u64>), rival: impl Fn(&Map) + Sync) -> usize {
    let (map, mut runs) = (tiny_map(pairs((0..100).map(|n| 10 * n))), 0);
    let outcome = map.transaction(|tx| {
        runs += 1;
        read(tx);
        if runs == 1 {
            elsewhere(|| rival(&map));
        }
        tx.insert(5000, 1);
        Ok::<_, ()>(())
    });
    assert_eq!((outcome, map.get(&5000)), (Ok(()), Some(1)));
    runs
}

#[test]
fn a_change_to_what_was_read_runs_the_body_again() {
    assert_eq!(runs(|tx| _ = tx.get(&50), |map| _ = map.insert(50, 0)), 2);
    assert_eq!(runs(|tx| _ = tx.get(&50), |map| _ = map.remove(&50)), 2);
    assert_eq!(runs(|tx| _ = tx.contains_key(&55), |map| _ = map.insert(55, 0)), 2);
    assert_eq!(runs(|tx| _ = tx.remove(&55), |map| _ = map.insert(55, 0)), 2);
    assert_eq!(runs(|tx| _ = tx.get(&50), Map::clear), 2);
}

#[test]
fn a_key_that_enters_a_range_anywhere_runs_the_body_again() {
    for key in (105..300).step_by(10) {
        assert_eq!(runs(|tx| _ = tx.range(101..300).count(), |map| _ = map.insert(key, 0)), 2);
        assert_eq!(runs(|tx| _ = tx.range(key..=key).next(), |map| _ = map.insert(key, 0)), 2);
    }
}

#[test]
fn the_first_key_of_a_map_that_was_read_as_empty_runs_the_body_again() {
    let map = Map::new();
    let count = map.transaction(|tx| {
        let count = tx.range(..).count();
        elsewhere(|| map.try_insert(1, 1).is_ok());
        tx.insert(2, 2);
        Ok::<_, ()>(count)
    });
    assert_eq!(count, Ok(1));
}

#[test]
fn a_change_to_what_was_not_read_does_not() {
    assert_eq!(runs(|tx| _ = tx.range(100..200).count(), |map| _ = map.insert(700, 0)), 1);
    assert_eq!(runs(|tx| _ = tx.range(100..900).next(), |map| _ = map.insert(500, 0)), 1);
    assert_eq!(runs(|tx| tx.insert(50, 1), |map| _ = map.insert(50, 0)), 1);
    assert_eq!(runs(|tx| _ = tx.get(&55), |map| map.apply([(50, Some(0)), (60, Some(0))])), 1);
}

#[test]
fn a_body_that_writes_nothing_or_fails_runs_once() {
    for fails in [false, true] {
        let (map, mut runs) = (tiny_map(pairs(0..100)), 0);
        let outcome = map.transaction(|tx| {
            runs += 1;
            let first = tx.get(&0);
            elsewhere(|| map.clear());
            assert_eq!((first, tx.remove(&100), tx.range(..).count()), (Some(0), None, 100));
            if fails {
                tx.insert(0, 1);
            }
            if fails { Err(()) } else { Ok(()) }
        });
        assert_eq!((outcome.is_err(), runs, map.len()), (fails, 1, 0));
    }
}

/// The neighbours' writes split and merge the leaf of the key that was read.
fn writes_to_neighbours_do_not_run_the_body_again<K: Item, V: Item>() {
    for map in both_sizes::<K, V>() {
        let ledger = Ledger::default();
        let (key, value) = (|n| K::of(&ledger, n), |n| V::of(&ledger, n));
        map.insert(key(50), value(0));
        for round in 0..20 {
            let neighbours = || (0..100).filter(|&n| n != 50).map(key);
            let mut runs = 0;
            let outcome = map.transaction(|tx| {
                runs += 1;
                let count = tx.get_with(&key(50), V::number).ok_or(())?;
                elsewhere(|| match round % 4 {
                    0 => neighbours().for_each(|key| _ = map.insert(key, value(0))),
                    1 => map.apply(neighbours().map(|key| (key, None))),
                    2 => map.apply(neighbours().map(|key| (key, Some(value(0))))),
                    _ => neighbours().for_each(|key| _ = map.remove(&key)),
                });
                tx.insert(key(50), value(count + 1));
                if runs == 1 { Ok(count) } else { Err(()) }
            });
            assert_eq!(outcome, Ok(round));
        }
    }
}
for_each_storage!(writes_to_neighbours_do_not_run_the_body_again);

#[test]
fn scans_and_snapshots_do_not_run_the_body_again() {
    for map in both_sizes::<u64, u64>() {
        map.apply((0..100).map(|key| (key, Some(0))));
        let look = || {
            assert!(map.range(95..).next().is_some() && map.snapshot().contains_key(&5));
        };
        let write = |round| {
            let mut runs = 0;
            let outcome = map.transaction(|tx| {
                runs += 1;
                for (key, _) in Vec::from_iter(tx.range(round % 80..round % 80 + 20)) {
                    tx.insert(key, round);
                }
                look();
                Ok::<_, ()>(())
            });
            assert_eq!((outcome, runs), (Ok(()), 1));
        };
        read_while_writing(500, write, look);
    }
}

#[test]
fn a_range_counts_only_as_far_as_it_was_consumed() {
    assert_eq!(runs(|tx| _ = tx.range(..).next(), |map| _ = map.insert(4000, 0)), 1);
    assert_eq!(runs(|tx| _ = tx.range(..).next(), |map| _ = map.insert(1, 0)), 1);
    assert_eq!(runs(|tx| _ = tx.range(..900).next_back(), |map| _ = map.insert(885, 0)), 1);
    assert_eq!(runs(|tx| _ = tx.range(..900).next_back(), |map| _ = map.insert(895, 0)), 2);
    assert_eq!(runs(|tx| _ = tx.range(..), Map::clear), 1);
}

#[test]
fn an_absent_key_conflicts_with_no_other_in_its_gap() {
    let fill_gap = |map: &Map| map.apply([51, 54, 56, 59].map(|key| (key, Some(0))));
    assert_eq!(runs(|tx| _ = tx.get(&55), fill_gap), 1);
}
