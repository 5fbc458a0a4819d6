//! A body that writes to its own map directly.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::common::ledger::Ledger;
use crate::common::{both_sizes, elsewhere, pairs, race, tiny_map};

#[test]
fn a_write_of_an_unrelated_key_takes_effect_at_once_and_the_body_commits() {
    for map in both_sizes::<u64, u64>() {
        map.insert(1, 10);
        let outcome = map.transaction(|tx| {
            let old = tx.get(&1).ok_or(())?;
            map.compute(2, |runs| Some(runs.map_or(1, |runs| runs + 1)));
            tx.insert(1, old + 1);
            Ok::<_, ()>(map.get(&2))
        });
        assert_eq!((outcome, Vec::from_iter(&map)), (Ok(Some(1)), vec![(1, 11), (2, 1)]));
    }
}

#[test]
fn a_transaction_inside_another_commits_on_its_own() {
    let map = tiny_map(pairs(0..100));
    let outcome = map.transaction(|outer| {
        outer.insert(0, 7);
        let inner = map.transaction(|inner| inner.remove(&0).ok_or(()));
        Err::<(), _>((inner, outer.get(&0)))
    });
    assert_eq!((outcome, map.get(&0)), (Err((Ok(0), Some(7))), None));
}

#[test]
fn a_body_that_changes_what_it_read_for_a_while_commits() {
    let map = tiny_map(pairs(0..100));
    let outcome = map.transaction(|tx| {
        let seen = tx.get(&0).ok_or(())?;
        if seen < 50 {
            map.insert(0, seen + 1);
        }
        tx.insert(1, seen);
        Ok::<_, ()>(seen)
    });
    assert_eq!((outcome, map.get(&1)), (Ok(50), Some(50)));
}

#[test]
fn a_body_that_always_changes_what_it_read_panics_and_leaves_the_map_usable() {
    for threads in [1, 3] {
        let values = Ledger::default();
        let map = tiny_map((0..20_u64).map(|key| (key, values.track(0))));
        race(threads, |key| {
            let mut runs = 0;
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                map.transaction(|tx| {
                    runs += 1;
                    tx.get(&key).filter(|_| runs < 10_000).ok_or("it does not end")?;
                    map.insert(key, values.track(runs));
                    tx.insert(100, values.track(0));
                    Ok::<_, &str>(())
                })
            }));
            let cause = outcome.expect_err("no panic");
            assert!(cause.downcast_ref::<&str>().unwrap().contains("writing to its map directly"));
            assert!(runs >= 100 && (threads > 1 || runs < 120), "{runs} runs");
        });
        assert!(elsewhere(|| map.insert(100, values.track(0))).is_none());
        map.reclaim();
        assert_eq!((map.check(), values.alive()), (Ok(()), 21));
    }
}

#[test]
fn a_write_just_outside_a_range_that_was_read_costs_no_run() {
    for (map, counter) in both_sizes::<u64, u64>().into_iter().zip([9, 13]) {
        map.apply(pairs(10..13).map(|(key, value)| (key, Some(value))));
        let id = map.atomically(|tx| {
            let sum = tx.range(10..13).map(|(_, value)| value).sum();
            let id = map.compute(counter, |last| Some(last.map_or(100, |last| last + 1))).unwrap();
            tx.insert(id, sum);
            id
        });
        assert_eq!((id, map.get(&100)), (100, Some(33)));
    }
}

#[test]
fn a_body_that_undoes_itself_at_another_key_in_each_run_panics_too() {
    let (map, mut runs) = (tiny_map(pairs(0..1)), 0);
    let body = |tx: &mut pnb_scan::Transaction<'_, u64, u64>| {
        runs += 1;
        assert!(runs < 1000, "it does not end");
        tx.insert(0, tx.get(&runs).unwrap_or(0));
        map.insert(runs, 0);
    };
    assert!(
        crate::driven::panic_of(|| map.atomically(body)).contains("writing to its map directly")
    );
}
