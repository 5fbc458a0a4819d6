//! Threads that race on one collection. Each test holds under every schedule.

mod common;

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

use common::{both_sizes, pairs, race, read_while_writing, scanned, tiny_map, tiny_set};
use fastrand::Rng;
use pnb_scan::{PnbBst, PnbMap};

const THREADS: u64 = 4;

/// Asserts that the threads' winnings, taken together, are `0..count`, each once.
fn assert_one_winner_each(winnings: Vec<Vec<u64>>, count: u64) {
    let mut all = winnings.concat();
    all.sort_unstable();
    assert_eq!(all, Vec::from_iter(0..count));
}

/// `0..count` in an order that keeps a binary tree shallow.
fn shuffled(count: u64) -> Vec<u64> {
    let mut keys = Vec::from_iter(0..count);
    Rng::with_seed(count).shuffle(&mut keys);
    keys
}

#[test]
fn an_overwritten_key_is_never_absent_and_never_goes_back() {
    let map = tiny_map((0..40_u64).map(|key| (key, "0".to_owned())));
    let mut rng = Rng::with_seed(1);
    let write = |step: u64| {
        assert!(map.insert(20, step.to_string()).is_some());
        // The leaf of the key splits and merges meanwhile.
        map.insert(rng.u64(21..40), String::new());
        map.remove(&rng.u64(21..40));
    };
    let mut latest = 0;
    read_while_writing(40_000, write, || {
        assert!(map.contains_key(&20));
        let (_, by_range) = map.range(20..=20).next().unwrap();
        for seen in [by_range, map.get(&20).unwrap()] {
            let seen: u64 = seen.parse().unwrap();
            assert!(seen >= latest, "{seen} after {latest}");
            latest = seen;
        }
    });
}

#[test]
fn each_insert_and_each_remove_has_one_winner() {
    let keys = shuffled(5000);
    let contest = |attempt: &(dyn Fn(u64) -> bool + Sync)| {
        let winnings = race(THREADS, |_| keys.iter().copied().filter(|&k| attempt(k)).collect());
        assert_one_winner_each(winnings, 5000);
    };
    for map in both_sizes() {
        contest(&|key| map.insert(key, key).is_none());
        contest(&|key| map.remove(&key).is_some());
        contest(&|key| map.try_insert(key, key).is_ok());
        contest(&|key| map.remove_if(&key, |value| *value == key).is_some());
        assert_eq!((map.len(), map.check()), (0, Ok(())));
    }
    let (set, bst) = (tiny_set([]), PnbBst::new());
    contest(&|key| set.insert(key));
    contest(&|key| set.remove(&key));
    contest(&|key| bst.insert(key));
    contest(&|key| bst.remove(&key));
    assert_eq!((set.check(), bst.check()), (Ok(()), Ok(())));
}

#[test]
fn each_pop_has_one_winner_and_pops_come_in_order() {
    let map = tiny_map(pairs(0..20_000));
    let winnings = race(THREADS, |id| {
        let pop = || if id % 2 == 0 { map.pop_first() } else { map.pop_last() };
        let mut popped = Vec::from_iter(std::iter::from_fn(pop).map(|(key, _)| key));
        if id % 2 == 1 {
            popped.reverse();
        }
        assert!(popped.is_sorted());
        popped
    });
    assert_one_winner_each(winnings, 20_000);
    assert_eq!((map.len(), map.check()), (0, Ok(())));
}

/// The writer adds ever smaller keys. One that is in before a pop starts bounds that pop.
#[test]
fn a_pop_takes_the_least_key_of_its_instant() {
    const TOP: u64 = 40_000;
    let map = tiny_map([]);
    let least_inserted = AtomicU64::new(TOP);
    let write = |step| {
        map.insert(TOP - 1 - step, 0_u64);
        least_inserted.store(TOP - 1 - step, SeqCst);
    };
    let mut popped = vec![false; TOP as usize];
    read_while_writing(TOP, write, || {
        let least = least_inserted.load(SeqCst);
        let waiting = (least..TOP).take(100).find(|&key| !popped[key as usize]);
        let got = map.pop_first().map(|(key, _)| key);
        if let Some(waiting) = waiting {
            assert!(got.is_some_and(|key| key <= waiting), "{got:?} though {waiting} was there");
        }
        got.into_iter().for_each(|key| popped[key as usize] = true);
    });
}

/// Moves a token between `a` and `b`, inserting before it removes.
fn seesaw(step: u64, [a, b]: [u64; 2], insert: impl Fn(u64) -> bool, remove: impl Fn(u64) -> bool) {
    let (from, to) = if step % 2 == 0 { (a, b) } else { (b, a) };
    assert!(insert(to) && remove(from));
}

#[test]
fn every_scan_sees_one_end_of_a_seesaw() {
    let (map, bst) = (tiny_map(pairs(0..60)), PnbBst::new());
    shuffled(60).into_iter().for_each(|key| assert!(bst.insert(key)));
    let write = |step| {
        seesaw(step, [0, 60], |k| map.insert(k, k).is_none(), |k| map.remove(&k).is_some());
        seesaw(step, [0, 60], |k| bst.insert(k), |k| bst.remove(&k));
    };
    read_while_writing(40_000, write, || {
        let counts = [
            scanned(&map, 0..=60).len(),
            map.range(0..=60).count(),
            map.iter().rev().count(),
            map.snapshot().len(),
            bst.range(0..=60).count(),
        ];
        assert!(counts.iter().all(|count| matches!(count, 60 | 61)), "{counts:?}");
    });
}

#[test]
fn order_queries_never_miss_both_ends_of_a_seesaw() {
    // Between the two keys, others come and go, so that the two are often in different leaves.
    let map = tiny_map(pairs((0..20).chain([100]).chain(300..320)));
    let write = |step| {
        if step % 16 == 0 {
            (150..170).for_each(|key| _ = map.insert(key, key));
            map.remove_range(150..170);
        }
        seesaw(step, [100, 200], |k| map.insert(k, k).is_none(), |k| map.remove(&k).is_some());
    };
    read_while_writing(40_000, write, || {
        for found in [map.lower_bound(Excluded(&19)), map.upper_bound(Included(&299))] {
            assert!(matches!(found, Some((100..=200, _))), "{found:?}");
        }
    });
}

#[test]
fn the_ends_of_a_sliding_window_are_always_found() {
    let map = tiny_map(pairs(0..9));
    let slide = |step| {
        map.insert(step + 9, 0);
        map.remove(&step);
    };
    let mut previous = 0;
    read_while_writing(40_000, slide, || {
        let (first, _) = map.first_key_value().unwrap();
        let (last, _) = map.last_key_value().unwrap();
        assert!(previous <= first && first + 8 <= last, "{previous}, {first}, {last}");
        previous = last - 9.min(last);
    });
}

/// The writer sets the keys to its round in ascending order, so an instant has one step down.
#[test]
fn a_scan_shows_a_prefix_of_one_writers_history() {
    for map in both_sizes() {
        (0..200).for_each(|key| _ = map.insert(key, 0));
        let write = |step| _ = map.insert(step % 200, step / 200 + 1);
        read_while_writing(60_000, write, || {
            let rounds = Vec::from_iter(map.values().rev());
            assert!(rounds.is_sorted() && rounds[199] - rounds[0] <= 1, "{rounds:?}");
            assert!(map.get(&0_u64) >= Some(rounds[199]), "a get behind an earlier scan");
        });
    }
}

#[test]
fn len_at_rest_is_the_number_of_entries() {
    for map in both_sizes() {
        race(THREADS, |id| {
            let mut rng = Rng::with_seed(id);
            for _ in 0..15_000 {
                let key = rng.u64(0..500);
                match rng.u32(0..1000) {
                    0 => map.clear(),
                    1..5 => map.retain(|other, _| other % 7 != key % 7),
                    5..20 => _ = map.remove_range(key..key + 30),
                    20..60 => _ = map.pop_first(),
                    60..100 => _ = map.pop_last(),
                    100..200 => _ = map.compute(key, |old| old.xor(Some(&id)).copied()),
                    200..400 => _ = map.remove(&key),
                    _ => _ = map.insert(key, id),
                }
                assert!(map.len() <= 1 << 20, "the count has wrapped");
            }
        });
        assert_eq!((map.len(), map.check()), (map.iter().count(), Ok(())));
    }
}

/// Each thread owns every fourth key, so it knows every answer though it shares every leaf.
#[test]
fn writers_that_share_leaves_keep_their_own_keys() {
    let (map, bst) = (tiny_map([]), PnbBst::new());
    let models = race(THREADS, |id| {
        let (mut rng, mut model) = (Rng::with_seed(id), BTreeMap::new());
        for step in 0..15_000_u64 {
            let key = format!("key {:03}/{id}", rng.u32(0..60));
            let present = model.contains_key(&key);
            assert_eq!((map.get(&key), bst.contains(&key)), (model.get(&key).copied(), present));
            // The trees swell and drain in turns.
            if rng.u64(0..10) < [8, 1][step as usize / 500 % 2] {
                assert_eq!(bst.insert(key.clone()), !present);
                assert_eq!(map.insert(key.clone(), step), model.insert(key, step));
            } else {
                assert_eq!((bst.remove(&key), map.remove(&key)), (present, model.remove(&key)));
            }
            if step % 64 == 0 {
                let own = |key: &String| key.ends_with(&format!("/{id}"));
                assert!(map.keys().filter(own).eq(model.keys().cloned()));
                assert!(bst.iter().filter(own).eq(model.keys().cloned()));
            }
        }
        model
    });
    assert_eq!((map.check(), bst.check()), (Ok(()), Ok(())));
    assert!(map.iter().eq(BTreeMap::from_iter(models.into_iter().flatten())));
}

#[test]
fn four_threads_lose_no_increment() {
    type Increment = fn(&PnbMap<u64, u64>, u64) -> u64;
    let increments: [Increment; 3] = [
        |map, key| map.update(&key, |count| count + 1).unwrap(),
        |map, key| map.compute(key, |count| count.map(|count| count + 1)).unwrap(),
        |map, key| {
            let mut seen = 0;
            while let Err(found) = map.compare_exchange(key, Some(&seen), Some(seen + 1)) {
                seen = found.unwrap();
            }
            seen + 1
        },
    ];
    for increment in increments {
        let map = tiny_map((0..8).map(|key| (key, 0)));
        // Every count of every counter is returned to exactly one thread.
        let tickets = race(THREADS, |_| {
            (0..8000).map(|step| (increment(&map, step % 8) - 1) * 8 + step % 8).collect()
        });
        assert_one_winner_each(tickets, THREADS * 8000);
        assert_eq!(Vec::from_iter(map.values()), [THREADS * 1000; 8]);
    }
}

#[test]
fn racing_initialisers_agree_on_one_value() {
    let map = tiny_map([]);
    let seen = race(THREADS, |id| {
        Vec::from_iter((0..10_000_u64).map(|key| map.get_or_insert_with(key, || id)))
    });
    let stored = Vec::from_iter(map.values());
    assert!(seen.iter().all(|values| *values == stored));
}

#[test]
fn racing_range_removals_count_each_entry_once() {
    let map = tiny_map(pairs(0..20_000));
    let counts = race(THREADS, |id| {
        (0..200).map(|step| map.remove_range(..step * 100 + id * 40)).sum::<usize>()
    });
    assert_eq!(counts.iter().sum::<usize>(), 20_000);
    assert_eq!((map.len(), map.check()), (0, Ok(())));
}

/// The writer turns odd values, which `retain` removes, into even ones, which it keeps.
#[test]
fn retain_never_removes_a_value_that_it_has_not_seen() {
    let map = tiny_map([]);
    let write = |step: u64| {
        let key = step % 50;
        let before = map.insert(key, 1_u64);
        assert_eq!(before, (step >= 50).then_some(2), "the even value of {key} is gone");
        map.insert(key, 2);
    };
    read_while_writing(40_000, write, || map.retain(|_, value| value % 2 == 0));
    assert_eq!(Vec::from_iter(map.values()), [2; 50]);
}

#[test]
fn reclaim_beside_other_calls_frees_nothing_in_use() {
    let map = tiny_map((0..50_u64).map(|key| (key, key.to_string())));
    race(THREADS, |id| {
        for step in 0..5000 {
            match id {
                0 => map.reclaim(),
                1 => assert!(map.iter().all(|(key, value)| value == key.to_string())),
                _ => _ = map.insert(step % 50, (step % 50).to_string()),
            }
        }
    });
    assert_eq!((map.len(), map.check()), (50, Ok(())));
}

#[test]
fn racing_extractions_and_splits_get_each_entry_once() {
    let map = tiny_map(pairs(0..6000));
    let winnings = race(THREADS, |id| {
        let take_from = |first| match id % 2 {
            0 => Vec::from_iter(map.extract_if(first.., |_, _| true).map(|(key, _)| key)),
            _ => Vec::from_iter(map.split_off(&first).into_keys()),
        };
        (0..60).rev().flat_map(|step| take_from(step * 100)).collect()
    });
    assert_one_winner_each(winnings, 6000);
    assert_eq!((map.len(), map.check()), (0, Ok(())));
}

/// The writer turns odd values, which are extracted, into even ones, which are not.
#[test]
fn extract_if_never_removes_a_value_that_it_has_not_seen() {
    let map = tiny_map([]);
    let write = |step: u64| {
        let before = map.insert(step % 10, 1_u64);
        assert_eq!(before, (step >= 10).then_some(2), "an even value is gone");
        map.insert(step % 10, 2);
    };
    read_while_writing(10_000, write, || {
        assert!(map.extract_if(.., |_, value| value % 2 == 1).all(|(_, value)| value == 1));
    });
}

#[test]
fn append_loses_no_write_to_the_map_that_it_empties() {
    let (map, other) = (tiny_map([]), tiny_map([]));
    // Each key is written three times in a row, so a move often meets an overwrite.
    let write = |step| _ = other.insert(step / 3, step);
    read_while_writing(15_000, write, || map.append(&other));
    assert!(other.is_empty() && map.iter().eq((0..5000).map(|key| (key, 3 * key + 2))));
}

#[test]
fn racing_initialisers_agree_on_one_key() {
    let set = tiny_set([]);
    let seen =
        race(THREADS, |_| Vec::from_iter((0..3000_u64).map(|n| set.get_or_insert(Arc::new(n)))));
    assert!(seen.iter().all(|keys| keys.iter().zip(&set).all(|(a, b)| Arc::ptr_eq(a, &b))));
    assert_eq!(set.len(), 3000);
}

/// The odd keys come and go, and the even ones stay.
#[test]
fn a_live_range_gives_each_key_that_stays_once_and_in_order() {
    let map = tiny_map(pairs((0..100).step_by(2)));
    let mut rng = Rng::with_seed(2);
    let write = |_| {
        map.insert(rng.u64(0..50) * 2 + 1, 0);
        map.remove(&(rng.u64(0..50) * 2 + 1));
    };
    read_while_writing(15_000, write, || {
        for from_back in [false, true] {
            let mut live = map.live_iter();
            let step = || if from_back { live.next_back() } else { live.next() };
            let mut keys = Vec::from_iter(std::iter::from_fn(step).map(|(key, _)| key));
            if from_back {
                keys.reverse();
            }
            assert!(keys.is_sorted_by(|a, b| a < b), "{keys:?}");
            assert!(
                keys.iter().copied().filter(|key| key % 2 == 0).eq((0..100).step_by(2)),
                "{keys:?}"
            );
        }
    });
}

#[test]
fn a_live_range_follows_a_writer_that_appends() {
    let (map, written) = (tiny_map([]), AtomicU64::new(0));
    let (mut tail, mut expected) = (map.live_iter(), 0);
    let write = |step| {
        map.insert(step, step);
        written.store(step + 1, SeqCst);
    };
    read_while_writing(15_000, write, || {
        let at_least = written.load(SeqCst);
        for entry in tail.by_ref() {
            assert_eq!(entry, (expected, expected));
            expected += 1;
        }
        assert!(expected >= at_least, "it ended at {expected} of {at_least}");
    });
}
