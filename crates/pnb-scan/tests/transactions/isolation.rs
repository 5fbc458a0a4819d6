//! Racing transactions keep invariants that span keys, for every kind of reader.

use fastrand::Rng;
use pnb_scan::PnbMap;

use crate::common::ledger::Ledger;
use crate::common::{both_sizes, race, read_while_writing, scanned};
use crate::item::{Item, for_each_storage, numbers};

/// An account that is emptied is removed, so transfers split and merge leaves.
fn transfers_keep_the_sum<K: Item, V: Item>() {
    const ACCOUNTS: u64 = 80;
    for map in both_sizes::<K, V>() {
        let ledger = Ledger::default();
        let (key, value) = (|n| K::of(&ledger, n), |n| V::of(&ledger, n));
        map.apply((0..ACCOUNTS).map(|n| (key(n), Some(value(2)))));
        let transfer = |from, to| {
            map.transaction(|tx| {
                let held = tx.remove(&key(from)).ok_or(())?.number();
                if held > 2 {
                    tx.insert(key(from), value(held - 2));
                }
                let other = tx.get_with(&key(to), V::number).unwrap_or(0);
                tx.insert(key(to), value(other + held.min(2)));
                Ok::<_, ()>(())
            })
        };
        let transfers = |id| {
            let mut rng = Rng::with_seed(id);
            (0..500).filter(|_| transfer(rng.u64(..ACCOUNTS), rng.u64(..ACCOUNTS)).is_ok()).count()
        };
        let sum = |entries: Vec<(K, V)>| entries.into_iter().map(|e| numbers(e).1).sum::<u64>();
        read_while_writing(
            1,
            |_| assert!(race(3, transfers).iter().sum::<usize>() > 100),
            || {
                assert_eq!(sum(scanned(&map, ..)), 2 * ACCOUNTS);
                assert_eq!(sum(map.snapshot().into_iter().collect()), 2 * ACCOUNTS);
                let read = map.transaction(|tx| Ok::<_, ()>(tx.range::<K, _>(..).rev().collect()));
                assert_eq!(read.map(sum), Ok(2 * ACCOUNTS));
            },
        );
        assert_eq!(map.check(), Ok(()));
        drop(map);
        assert_eq!(ledger.alive(), 0);
    }
}
for_each_storage!(transfers_keep_the_sum);

#[test]
fn no_reader_sees_a_part_of_a_batch() {
    for map in both_sizes::<u64, u64>() {
        // Each batch keeps the two ends, and has its own third of the keys between.
        let is_kept = |key: u64, round: u64| key % 99 == 0 || key % 3 == round % 3;
        let write = |round| map.apply((0..100).map(|k| (k, is_kept(k, round).then_some(round))));
        write(0);
        read_while_writing(400, write, || {
            let (first, last, again) = (map.get(&0), map.get(&99), map.get(&0));
            assert!(first <= last && last <= again);
            for seen in [scanned(&map, ..), map.snapshot().into_iter().collect()] {
                let round = seen[0].1;
                let whole = (0..100).filter(|&key| is_kept(key, round)).map(|key| (key, round));
                assert_eq!(seen, Vec::from_iter(whole));
            }
        });
    }
}

#[test]
fn transactions_and_single_writes_lose_no_increment() {
    for map in both_sizes::<u64, u64>() {
        map.apply((0..100).map(|key| (key, Some(0))));
        race(4, |id| {
            for _ in 0..500 {
                if id == 0 {
                    [3, 90].iter().for_each(|key| _ = map.update(key, |count| count + 1));
                    continue;
                }
                let outcome = map.transaction(|tx| {
                    for key in [3, 90] {
                        let count = tx.get(&key).ok_or(key)?;
                        tx.insert(key, count + 1);
                    }
                    Ok::<_, u64>(())
                });
                assert_eq!(outcome, Ok(()));
            }
        });
        assert_eq!((map.get(&3), map.get(&90)), (Some(2000), Some(2000)));
    }
}

/// Each thread adds a key of its own while a range has room, and else takes one out.
#[test]
fn a_range_admits_no_phantom() {
    const ROOM: usize = 6;
    for map in both_sizes::<u64, u64>() {
        map.apply((0..50).chain(1000..1050).map(|key| (key, Some(0))));
        race(4, |id| {
            let mut rng = Rng::with_seed(id);
            for _ in 0..400 {
                let new = rng.u64(100..900);
                let outcome = map.transaction(|tx| {
                    let taken = Vec::from_iter(tx.range(100..900));
                    match taken.len() {
                        ..ROOM => tx.insert(new, id),
                        ROOM => _ = tx.remove(&taken[new as usize % ROOM].0),
                        _ => return Err(taken),
                    }
                    Ok(())
                });
                assert_eq!(outcome, Ok(()));
            }
        });
    }
}

/// Each thread goes off duty only if another is on, and writes nothing but its own key.
#[test]
fn there_is_no_write_skew() {
    for map in both_sizes::<u64, u64>() {
        map.apply((0..200).map(|key| (key, Some(1))));
        race(2, |id| {
            let (own, other) = (id * 199, 199 - id * 199);
            for _ in 0..1000 {
                let outcome = map.transaction(|tx| {
                    match (tx.get(&own), tx.get(&other)) {
                        (Some(0), Some(0)) => return Err("nobody is on duty"),
                        (Some(1), Some(1)) => tx.insert(own, 0),
                        _ => tx.insert(own, 1),
                    }
                    Ok(())
                });
                assert_eq!(outcome, Ok(()));
            }
        });
    }
}

#[test]
fn racing_appends_take_every_number_once() {
    let map = PnbMap::<u64, u64>::with_tiny_nodes();
    let append = |id| {
        map.transaction(|tx| {
            let next = tx.range(..).next_back().map_or(0, |(last, _)| last + 1);
            tx.insert(next, id);
            Ok::<_, ()>((next, id))
        })
    };
    let mut taken = race(4, |id| Vec::from_iter((0..300).flat_map(|_| append(id)))).concat();
    taken.sort_unstable();
    assert!(map.keys().eq(0..1200) && map.iter().eq(taken));
}
