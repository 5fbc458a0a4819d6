//! Transactions that are very slow, very large or one among very many. `--nocapture` prints the figures.

#[path = "common/counting.rs"]
mod counting;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;
use std::time::Duration;

use counting::{KIB, assert_at_most, held_after};
use fastrand::Rng;
use pnb_scan::{PnbMap, Transaction};

type Map = PnbMap<u64, u64>;

/// Calls `work` while each of `threads` other threads repeats `step`, which is given the thread's number.
fn beside<T: Send>(
    threads: u64,
    step: impl Fn(u64, &mut Rng) + Sync,
    work: impl FnOnce() -> T + Send,
) -> T {
    let (is_done, step) = (&AtomicBool::new(false), &step);
    thread::scope(|scope| {
        for number in 0..threads {
            scope.spawn(move || {
                let mut rng = Rng::with_seed(number);
                while !is_done.load(Relaxed) {
                    step(number, &mut rng);
                }
            });
        }
        let outcome = scope.spawn(work).join();
        is_done.store(true, Relaxed);
        outcome.unwrap()
    })
}

/// Commits `body`, and returns the number of its runs. It gives up after `most`.
fn runs(map: &Map, most: usize, mut body: impl FnMut(&mut Transaction<'_, u64, u64>)) -> usize {
    let mut runs = 0;
    _ = map.transaction(|tx| {
        runs += 1;
        (runs <= most).then(|| body(tx)).ok_or(())
    });
    runs
}

fn increment(tx: &mut Transaction<'_, u64, u64>, work: Duration) {
    tx.update(&0, |old| old + 1);
    thread::sleep(work);
}

#[test]
fn a_body_of_five_seconds_commits_within_a_few_runs() {
    let map = Map::from([(0, 0)]);
    let write = |_, rng: &mut Rng| {
        map.insert(0, rng.u64(..1 << 60));
        thread::sleep(Duration::from_millis(1));
    };
    let body = |tx: &mut Transaction<'_, _, _>| increment(tx, Duration::from_secs(5));
    assert_at_most("runs", beside(1, write, || runs(&map, 5, body)), 5);
}

#[test]
fn the_one_slow_thread_among_64_commits_within_some_tens_of_runs() {
    let (map, commits) = (Map::from([(0, 0)]), AtomicUsize::new(0));
    let quick = |_, _: &mut Rng| {
        map.atomically(|tx| increment(tx, Duration::from_micros(50)));
        commits.fetch_add(1, Relaxed);
    };
    let slow = |_| runs(&map, 90, |tx| increment(tx, Duration::from_millis(5)));
    assert_at_most("runs", beside(63, quick, || (0..10).map(slow).max().unwrap()), 90);
    assert_eq!(map.get(&0), Some(10 + commits.into_inner() as u64));
}

#[test]
fn a_million_keys_are_rewritten_beside_writers_inside_and_outside() {
    const KEYS: u64 = 1_000_000;
    let map = Map::from_iter((0..2 * KEYS).map(|key| (key, 0)));
    // The writers change the low half of a value, and the transaction the high half.
    let write = |number, rng: &mut Rng| {
        map.update(&(number * KEYS + rng.u64(..KEYS)), |old| old + 1);
    };
    let rewrite = |tx: &mut Transaction<'_, _, _>| {
        for (key, value) in Vec::from_iter(tx.range(..KEYS)) {
            tx.insert(key, value + (1 << 32));
        }
    };
    assert_at_most("runs", beside(2, write, || runs(&map, 20, rewrite)), 20);
    assert!(map.iter().all(|(key, value)| value >> 32 == u64::from(key < KEYS)));
    assert_eq!(map.check(), Ok(()));
}

#[test]
fn memory_follows_the_distinct_keys_and_not_the_calls() {
    type Step = fn(&mut Transaction<'_, u64, u64>, u64);
    let steps: [(&str, Step); 4] = [
        ("gets", |tx, key| assert!(tx.get(&(100 * key)).is_some())),
        ("gets of absent keys", |tx, key| assert!(tx.get(&(5000 + key)).is_none())),
        ("ranges", |tx, key| assert!(tx.range(100 * key..).nth(1).is_some())),
        ("writes after a savepoint", |tx, key| tx.insert(key, 0)),
    ];
    let map = Map::from_iter((0..1000).map(|key| (key, 0)));
    for (name, step) in steps {
        let mut tx = map.begin();
        tx.savepoint();
        let held = held_after(|| (0..2_000_000).for_each(|call| step(&mut tx, call % 10)));
        assert_at_most(&format!("bytes for two million {name}"), held as usize, 16 * KIB);
    }
}
