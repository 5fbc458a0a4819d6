//! `take` and `clear`, which empty a map at one instant.

use std::collections::BTreeMap;
use std::sync::Mutex;

use fastrand::Rng;
use pnb_scan::{PnbMap, Snapshot};

use crate::common::ledger::Ledger;
use crate::common::{
    both_sizes, elsewhere, owned, pairs, race, read_while_writing, tiny_map, tiny_set,
};

#[test]
fn a_take_returns_all_and_leaves_a_map_that_works() {
    let mut rng = Rng::with_seed(23);
    for map in both_sizes::<u64, u64>() {
        let mut taken = Vec::new();
        for size in [0, 1, 4, 5, 0, 700, 40, 0, 3] {
            let mut model = BTreeMap::new();
            for step in 0..size {
                let key = rng.u64(..1000);
                assert_eq!(map.insert(key, step), model.insert(key, step));
                assert_eq!(map.len(), model.len());
            }
            let (before, range) = (map.snapshot(), map.iter());
            taken.extend([(map.take(), model.clone()), (before, model.clone())]);
            assert_eq!((map.len(), map.first_key_value(), map.count_range(..)), (0, None, 0));
            assert_eq!(map.check(), Ok(()));
            assert!(range.eq(model));
        }
        drop(map);
        for (snapshot, model) in taken {
            assert!(snapshot.iter().eq(&model));
            assert_eq!(
                (snapshot.len(), snapshot.rank(&500)),
                (model.len(), model.range(..500).count())
            );
        }
    }
}

#[test]
fn a_set_is_taken_whole() {
    let set = tiny_set(0..50_u64);
    let taken = set.take_all();
    assert!(set.insert(7) && taken.iter().copied().eq(0..50));
    assert_eq!((set.len(), set.take(&7), set.take_all().len()), (1, Some(7), 0));
}

#[test]
fn a_taken_map_keeps_its_key_bytes() {
    let map = PnbMap::with_key_bytes(|key: &Vec<u8>| key);
    for _ in 0..2 {
        (0..200).for_each(|byte| _ = map.insert(vec![7, byte], ()));
        assert_eq!(map.take().get_key_value(&vec![7, 99]), Some((&vec![7, 99], &())));
    }
}

#[test]
fn a_live_range_sees_a_take() {
    let map = tiny_map(pairs(0..100));
    let mut sweep = map.live_iter();
    assert_eq!([sweep.next(), sweep.next()], [Some((0, 0)), Some((1, 1))]);
    let taken = map.take();
    assert_eq!(sweep.next(), None);
    map.insert(50, 0);
    assert_eq!((sweep.next(), taken.get(&2)), (Some((50, 0)), Some(&2)));
}

#[test]
fn a_write_inside_a_closure_comes_after_a_take_that_interrupts_it() {
    let (map, mut taken) = (tiny_map(pairs(0..100)), Vec::new());
    let mut interrupt = || {
        if taken.is_empty() {
            taken.push(elsewhere(|| map.take()));
        }
    };
    let stored = map.compute(50, |old| {
        interrupt();
        Some(old.map_or(1, |old| old + 1))
    });
    assert_eq!((stored, Vec::from_iter(&map)), (Some(1), vec![(50, 1)]));
    assert!(taken[0].iter().map(owned).eq(pairs(0..100)));
}

#[test]
fn a_transaction_that_read_before_a_take_runs_again() {
    let (map, mut taken) = (tiny_map(pairs(0..100)), Vec::new());
    let seen = map.transaction(|tx| {
        let seen = tx.get(&50);
        if taken.is_empty() {
            taken.push(elsewhere(|| map.take()));
        }
        tx.insert(60, seen.unwrap_or(0));
        Ok::<_, ()>(seen)
    });
    assert_eq!((seen, Vec::from_iter(&map)), (Ok(None), vec![(60, 0)]));
    assert!(taken[0].iter().map(owned).eq(pairs(0..100)));
}

/// Runs `write` on two threads, each of which also takes the map now and then, and so does a third.
/// Returns all that was taken, and last what was left.
fn taken_beside(
    map: &PnbMap<u64, u64>,
    steps: u64,
    write: impl Fn(u64) + Sync,
) -> Vec<Snapshot<u64, u64>> {
    let taken = Mutex::new(Vec::new());
    let take = || {
        let snapshot = map.take();
        taken.lock().unwrap().extend(Some(snapshot).filter(|snapshot| !snapshot.is_empty()));
    };
    let writers = |_| {
        race(2, |id| {
            for step in 0..steps {
                write(2 * step + id);
                if step % 211 == 100 * id {
                    take();
                }
            }
        });
    };
    read_while_writing(1, writers, || {
        if map.len() > 60 {
            take();
        }
    });
    assert_eq!(map.check(), Ok(()));
    taken.into_inner().unwrap().into_iter().chain([map.snapshot()]).collect()
}

#[test]
fn each_insert_is_taken_once_or_stays() {
    for map in both_sizes() {
        let insert = |n| assert_eq!(map.insert(n * 7919 % 8000, n), None);
        let taken = taken_beside(&map, 4000, insert);
        let mut values = Vec::from_iter(taken.iter().flat_map(Snapshot::values).copied());
        values.sort_unstable();
        assert!(values.into_iter().eq(0..8000));
    }
}

#[test]
fn no_increment_is_lost_or_doubled() {
    for map in both_sizes() {
        let add = |n| _ = map.compute(n % 90, |count| Some(count.unwrap_or(&0) + 1));
        let taken = taken_beside(&map, 4000, add);
        assert_eq!(taken.iter().flat_map(Snapshot::values).sum::<u64>(), 8000);
    }
}

#[test]
fn a_batch_is_never_parted() {
    for map in both_sizes() {
        let apply = |n| map.apply([0, 10_000, 20_000].map(|base| (base + n, Some(n))));
        let taken = taken_beside(&map, 1500, apply);
        for snapshot in &taken {
            let third = |base| snapshot.range(base..base + 10_000).map(|(_, n)| n);
            assert!(third(0).eq(third(10_000)) && third(0).eq(third(20_000)));
        }
        assert_eq!(taken.iter().map(Snapshot::len).sum::<usize>(), 9000);
    }
}

/// Each transaction numbers its entry by a counter in the map, which a take sets back to nothing.
#[test]
fn a_transaction_reads_and_writes_on_one_side_of_a_take() {
    const COUNTER: u64 = u64::MAX;
    for map in both_sizes() {
        let append = |_| {
            let appended = map.transaction(|tx| {
                let next = tx.get(&COUNTER).unwrap_or(0);
                tx.insert(next, next);
                tx.insert(COUNTER, next + 1);
                Ok::<_, ()>(())
            });
            assert_eq!(appended, Ok(()));
        };
        let mut total = 0;
        for snapshot in taken_beside(&map, 1500, append) {
            let count = snapshot.get(&COUNTER).copied().unwrap_or(0);
            assert!(snapshot.range(..COUNTER).map(owned).eq(pairs(0..count)));
            total += count;
        }
        assert_eq!(total, 3000);
    }
}

#[test]
fn no_reader_sees_a_clear_half_done() {
    let map = tiny_map(pairs([]));
    let write = |step: u64| match step % 2 {
        0 => map.apply((0..100).map(|key| (key, Some(step)))),
        _ => map.clear(),
    };
    read_while_writing(600, write, || assert_eq!(map.iter().count() % 100, 0));
    assert_eq!((map.len(), map.check()), (0, Ok(())));
}

#[test]
fn what_was_taken_goes_with_its_last_holder() {
    let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    for order in orders {
        let ledger = Ledger::default();
        let map = tiny_map((0..100).map(|n| ledger.pair(n)));
        let (older, taken) = (map.snapshot(), map.take());
        let (mut map, mut snapshots) = (Some(map), [Some(older), Some(taken)]);
        for holder in order {
            match holder {
                2 => drop(map.take()),
                _ => drop(snapshots[holder].take()),
            }
            map.iter().for_each(PnbMap::reclaim);
            for snapshot in snapshots.iter().flatten() {
                assert!(
                    snapshot
                        .iter()
                        .map(|(key, value)| key.get() + value.get())
                        .eq((0..200).step_by(2))
                );
            }
            assert_eq!(ledger.alive() == 0, snapshots.iter().all(Option::is_none), "{order:?}");
        }
    }
}

#[test]
fn dropping_what_was_taken_frees_it_with_no_further_call() {
    let ledger = Ledger::default();
    let map = PnbMap::from_iter((0..5000).map(|n| ledger.pair(n)));
    let taken = map.take();
    assert_eq!(ledger.alive(), 10_000);
    drop(taken);
    assert_eq!(ledger.alive(), 0);
}

#[test]
fn a_range_outlasts_the_taken_entries_that_it_shows() {
    let ledger = Ledger::default();
    let map = tiny_map((0..100).map(|n| ledger.pair(n)));
    let range = map.values();
    drop(map.take());
    (&map).extend((0..2000).map(|n| ledger.pair(n % 50)));
    assert!(range.map(|value| value.get()).eq(0..100));
    map.clear();
    map.reclaim();
    assert_eq!(ledger.alive(), 0);
}

#[test]
fn takes_beside_writers_and_readers_drop_everything_once() {
    let ledger = Ledger::default();
    let map = tiny_map([ledger.pair(0)]);
    race(4, |id| {
        let mut rng = Rng::with_seed(id);
        for _ in 0..2500 {
            let (key, value) = ledger.pair(rng.u64(..150));
            match rng.u32(..100) {
                0 => assert!(map.take().iter().all(|(key, value)| key == value)),
                1 => map.clear(),
                2..5 => assert!(map.range(key..).all(|(key, value)| key == value)),
                5..25 => assert!(map.get(&key).is_none_or(|found| found == value)),
                25..40 => drop(map.remove(&key)),
                _ => drop(map.insert(key, value)),
            }
        }
    });
    assert_eq!(map.check(), Ok(()));
    drop(map);
    assert_eq!(ledger.alive(), 0);
}
