//! Writes to neighbours, from any thread, run a closure once more at most.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use pnb_scan::PnbMap;

use crate::common::{Value, both_sizes, elsewhere};
use crate::counting::assert_at_most;

const KEY: u64 = 50;

/// Overwrites, splits or merges the leaf of `KEY`, by single writes or by a batch.
fn disturb<V: Value>(map: &PnbMap<u64, V>, value: &V, how: usize) {
    let neighbours = (0..100).filter(|&key| key != KEY);
    match how % 6 {
        0 => _ = map.insert(KEY + 1, value.clone()),
        1 => neighbours.for_each(|key| _ = map.insert(key, value.clone())),
        2 => map.apply(neighbours.map(|key| (key, None))),
        3 => map.apply(neighbours.map(|key| (key, Some(value.clone())))),
        4 => _ = (map.remove_range(..KEY), map.remove_range(KEY + 1..)),
        _ => _ = (map.snapshot(), map.insert(KEY - 1, value.clone())),
    }
}

/// The most runs of any closure that has the leaf of its key rewritten in every run.
fn most_runs<V: Value>(value: fn(u64) -> V) -> usize {
    let mut most = 0;
    for map in both_sizes::<u64, V>() {
        for (call, how) in (0..4).flat_map(|call| (0..6).map(move |how| (call, how))) {
            map.insert(KEY, value(0));
            let mut runs = 0;
            let mut run = || {
                runs += 1;
                assert!(runs < 20, "call {call} does not end");
                elsewhere(|| (how..how + runs).for_each(|how| disturb(&map, &value(9), how)));
                value(1)
            };
            match call {
                0 => _ = map.update(&KEY, |_| run()),
                1 => _ = map.compute(KEY, |_| Some(run())),
                2 => _ = (map.remove(&KEY), map.compute(KEY, |_| Some(run()))),
                _ => _ = map.remove_if(&KEY, |old| run() != *old),
            }
            assert_eq!((map.get(&KEY), map.check()), ((call < 3).then(|| value(1)), Ok(())));
            most = most.max(runs);
        }
    }
    most
}

#[test]
fn a_neighbour_that_is_written_during_every_run() {
    assert_at_most("runs for a primitive value", most_runs(|n| n), 1);
    assert_at_most("runs for a boxed value", most_runs(|n| n.to_string()), 1);
    assert_at_most("runs for another inline value", most_runs(|n| (n, 0_u8)), 2);
}

#[test]
fn neighbours_that_are_updated_without_pause() {
    let (map, done) =
        (PnbMap::from_iter((0..3).map(|key| (key, (0_u64, 0_u8)))), AtomicBool::new(false));
    let increment = |key| {
        let mut runs = 0;
        map.update(&key, |&(count, _)| {
            runs += 1;
            (count + 1, 0)
        });
        runs
    };
    let most = thread::scope(|scope| {
        let neighbours = [0_u64, 2].map(|key| {
            let (done, increment) = (&done, &increment);
            scope.spawn(move || {
                (0..).take_while(|_| !done.load(Relaxed)).map(|_| increment(key)).max()
            })
        });
        let own = (0..100_000).map(|_| increment(1)).max();
        done.store(true, Relaxed);
        neighbours.into_iter().map(|thread| thread.join().unwrap()).fold(own, Option::max)
    });
    assert_at_most("runs beside busy neighbours", most.unwrap(), 2);
    assert_eq!(map.get(&1), Some((100_000, 0)));
}
