//! Transactions that the caller drives with `begin` and `commit`, and their savepoints.

use std::error::Error;
use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::task::{Context, Poll, Waker};

use pnb_scan::{Conflict, PnbMap, Savepoint, Transaction};

use crate::common::ledger::Ledger;
use crate::common::{Value, elsewhere, pairs, tiny_map, tiny_set};
use crate::item::Restless;

/// The message of the panic in `work`.
pub fn panic_of(work: impl FnOnce()) -> String {
    let cause = catch_unwind(AssertUnwindSafe(work)).expect_err("no panic");
    let text = cause.downcast_ref::<&str>().map(|text| text.to_string());
    text.unwrap_or_else(|| *cause.downcast().unwrap())
}

#[test]
fn a_commit_fails_only_with_a_write_and_a_read_that_has_changed() {
    for (writes, changes) in [(false, false), (false, true), (true, false), (true, true)] {
        let map = tiny_map(pairs(0..20));
        let mut tx = map.begin();
        map.insert(if changes { 5 } else { 6 }, 0);
        assert_eq!(tx.get(&5), Some(5));
        if writes {
            tx.insert(30, tx.get(&5).unwrap());
        }
        assert_eq!(tx.commit(), if writes && changes { Err(Conflict) } else { Ok(()) });
        assert_eq!(map.get(&30), (writes && !changes).then_some(5));
    }
    let error: Box<dyn Error + Send + Sync + 'static> = Conflict.into();
    assert!(error.to_string().contains("has changed"));
}

#[test]
fn dropping_one_changes_nothing_and_leaks_nothing() {
    let ledger = Ledger::default();
    let map = tiny_map((0..20_u64).map(|key| (key, ledger.track(key))));
    let mut tx = map.begin();
    tx.insert(0, ledger.track(7));
    tx.savepoint();
    tx.clear();
    drop(tx);
    assert_eq!((ledger.alive(), map.len(), map.get(&0).unwrap().get()), (20, 20, 0));
}

#[test]
fn one_that_begins_on_a_map_never_written_sees_its_first_key_as_a_conflict() {
    for (read, outcome) in [(1, Err(Conflict)), (2, Ok(()))] {
        let map = PnbMap::<u64, u64>::new();
        let mut tx = map.begin();
        map.insert(1, 1);
        tx.insert(3, tx.get(&read).unwrap_or(0));
        assert_eq!(tx.commit(), outcome);
    }
}

#[test]
fn one_lives_across_an_await_and_ends_on_another_thread() {
    let map = tiny_map(pairs(0..20));
    let mut has_paused = false;
    let pause = poll_fn(move |_| match std::mem::replace(&mut has_paused, true) {
        true => Poll::Ready(()),
        false => Poll::Pending,
    });
    let mut task = Box::pin(async {
        let mut tx = map.begin();
        let first = tx.pop_first();
        pause.await;
        tx.insert(30, tx.get(&1).unwrap());
        tx.commit().map(|()| first)
    });
    let mut poll = || task.as_mut().poll(&mut Context::from_waker(Waker::noop()));
    assert_eq!(poll(), Poll::Pending);
    (2..20).for_each(|key| _ = map.remove(&key));
    assert_eq!(elsewhere(poll), Poll::Ready(Ok(Some((0, 0)))));
    assert_eq!(Vec::from_iter(&map), [(1, 1), (30, 1)]);
}

#[test]
fn reads_go_on_inside_a_walk_and_all_of_them_count() {
    for changed in [None, Some(3), Some(299), Some(1000), Some(1299)] {
        let map = tiny_map(pairs((0..400).chain(1000..1400)));
        let mut tx = map.begin();
        let sum = tx.range(..).take(300).map(|(key, _)| tx.get(&(key + 1000)).unwrap()).sum();
        tx.insert(2000, sum);
        map.apply([300, 1300].into_iter().chain(changed).map(|key| (key, None)));
        assert_eq!(tx.commit().is_ok(), changed.is_none(), "{changed:?}");
    }
}

#[test]
fn a_walk_that_is_forgotten_still_counts() {
    let map = tiny_map(pairs(0..20));
    let mut tx = map.begin();
    let mut walk = tx.range(..);
    assert_eq!(walk.nth(5), Some((5, 5)));
    std::mem::forget(walk);
    tx.insert(30, 0);
    map.remove(&5);
    assert_eq!(tx.commit(), Err(Conflict));
}

#[test]
fn a_savepoint_of_another_transaction_or_one_that_was_passed_is_refused() {
    let map = tiny_map(pairs(0..20));
    let (mut tx, mut other) = (map.begin(), map.begin());
    let foreign = other.savepoint();
    assert!(panic_of(|| tx.rollback_to(foreign)).contains("another transaction"));
    let (first, second) = (tx.savepoint(), tx.savepoint());
    assert!(panic_of(|| tx.rollback_to(foreign)).contains("another transaction"));
    tx.rollback_to(first);
    tx.savepoint();
    tx.insert(0, 7);
    assert!(panic_of(|| tx.rollback_to(second)).contains("has passed"));
    assert_eq!((tx.commit(), map.get(&0)), (Ok(()), Some(7)));

    let mut kept: Option<Savepoint> = None;
    let body = |tx: &mut Transaction<'_, u64, u64>| {
        let own = tx.savepoint();
        tx.rollback_to(*kept.get_or_insert(own));
        tx.update(&1, |old| old + 1);
        map.insert(1, 100);
    };
    assert!(panic_of(|| map.atomically(body)).contains("another run"));
}

#[test]
fn the_result_of_a_lost_run_is_dropped_before_the_next() {
    let (map, lock, mut runs) = (tiny_map(pairs(0..20)), Mutex::new(()), 0);
    let guard = map.atomically(|tx| {
        runs += 1;
        tx.update(&1, |old| old + 1);
        map.insert(1, 100);
        lock.try_lock().unwrap()
    });
    drop(guard);
    assert_eq!((runs, map.get(&1)), (2, Some(101)));
}

/// Whether each of five commits that read the key 1 succeeds, beside a write of 0, 0, 2, 1 and 1.
fn commits_beside_neighbours<V: Value>(value: fn(u64) -> V) -> [bool; 5] {
    let map = tiny_map((0..3_u64).map(|key| (key, value(0))));
    [(0, 1), (0, 2), (2, 3), (1, 4), (1, 5)].map(|(rival, number)| {
        let mut tx = map.begin();
        tx.insert(9, tx.get(&1).unwrap());
        map.insert(rival, value(number));
        tx.commit().is_ok()
    })
}

#[test]
fn a_small_struct_conflicts_only_with_its_own_key() {
    let knows_bytes = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));
    let values: [fn(u64) -> (u64, u64); 2] = [|number| (number, 0), |number| (0, number << 56)];
    for value in values {
        assert_eq!(commits_beside_neighbours(value), [knows_bytes, true, true, false, false]);
    }
}

#[test]
fn one_whose_bytes_change_with_each_copy_loses_to_a_neighbour_once() {
    let outcomes = commits_beside_neighbours(|number| Restless(number << 32));
    assert_eq!(outcomes, [false, true, true, false, false]);
}

#[test]
fn a_set_has_the_same_calls() {
    let set = tiny_set(0..20_u64);
    let mut tx = set.begin();
    let savepoint = tx.savepoint();
    tx.clear();
    assert_eq!((tx.first(), tx.pop_last()), (None, None));
    tx.rollback_to(savepoint);
    tx.remove_range(2..18);
    assert_eq!((tx.pop_first(), tx.pop_last(), tx.last()), (Some(0), Some(19), Some(18)));
    assert!(tx.range_by(0..).eq(tx.iter()) && tx.range_untracked(1..).eq([1, 18]));
    assert_eq!((tx.commit(), Vec::from_iter(&set)), (Ok(()), vec![1, 18]));

    let mut tx = set.begin();
    tx.insert(u64::from(tx.contains_untracked(&1)) + 5);
    set.remove(&1);
    assert_eq!((tx.commit(), set.atomically(|tx| tx.pop_first())), (Ok(()), Some(6)));
}
