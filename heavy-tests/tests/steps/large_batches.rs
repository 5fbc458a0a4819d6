//! A batch or a transaction of 50,000 keys ends beside threads that never pause.

use std::sync::Barrier;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use fastrand::Rng;
use pnb_scan::PnbMap;

use crate::counting::{assert_at_most, requested_by};

const KEYS: u64 = 50_000;

/// Other writers give way for twice as long after each loss, so even a starved thread needs far fewer.
const MOST_ATTEMPTS: usize = 64;

type Map = PnbMap<u64, u64>;
type Read = fn(&Map);

/// The even keys are the batch's, and all hold its number. The odd keys are the busy writer's.
fn loaded() -> Map {
    (0..2 * KEYS).map(|key| (key, 0)).collect()
}

fn assert_whole(entries: impl Iterator<Item = (u64, u64)>) {
    let mut rounds = entries.filter(|(key, _)| key % 2 == 0).map(|(_, round)| round);
    let first = rounds.next();
    assert!(rounds.all(|round| Some(round) == first), "a part of a batch");
}

/// Calls `write` with 1 and 2, beside a writer on the same leaves and a reader.
fn beside_busy_threads(map: &Map, read: Read, write: impl Fn(u64) + Send) {
    let (start, done) = (Barrier::new(3), AtomicBool::new(false));
    let repeat = |step: &mut dyn FnMut()| {
        start.wait();
        while !done.load(Relaxed) {
            step();
        }
    };
    let mut rng = Rng::with_seed(1);
    thread::scope(|scope| {
        scope.spawn(|| repeat(&mut || _ = map.insert(2 * rng.u64(..KEYS) + 1, rng.u64(..))));
        scope.spawn(|| repeat(&mut || read(map)));
        start.wait();
        let outcome = scope.spawn(move || (1..=2).for_each(write)).join();
        done.store(true, Relaxed);
        outcome.unwrap();
    });
    assert_eq!(map.check(), Ok(()));
    assert!(map.values().step_by(2).eq([2; KEYS as usize]));
}

const READERS: [(&str, Read); 3] = [
    ("whole scans", |map| assert_whole(map.iter())),
    ("short scans", |map| assert_whole(map.range(KEYS..KEYS + 100))),
    ("snapshots", |map| assert_whole(map.snapshot().into_range(KEYS..KEYS + 100))),
];

#[test]
fn a_batch_ends() {
    let write = |map: &Map, round| map.apply((0..KEYS).map(|key| (2 * key, Some(round))));
    // Each attempt allocates its list of changes anew, which is much of what one batch asks for.
    let map = loaded();
    let alone = requested_by(|| write(&map, 1));
    for (name, read) in READERS {
        let map = loaded();
        beside_busy_threads(&map, read, |round| {
            let cost = requested_by(|| write(&map, round)).div_ceil(alone);
            assert_at_most(
                &format!("a batch's cost beside {name}, to one alone"),
                cost,
                MOST_ATTEMPTS,
            );
        });
    }
}

/// One that reads only its own keys runs once. One that reads the busy writer's too has to win.
#[test]
fn a_transaction_ends() {
    for ((name, read), reads_all) in READERS.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let map = loaded();
        beside_busy_threads(&map, read, |round| {
            let mut runs = 0;
            let outcome = map.transaction(|tx| {
                runs += 1;
                if runs > MOST_ATTEMPTS || reads_all && tx.range(..).count() != 2 * KEYS as usize {
                    return Err(runs);
                }
                for key in (0..KEYS).map(|key| 2 * key) {
                    let last = if reads_all { round - 1 } else { tx.get(&key).ok_or(runs)? };
                    tx.insert(key, last + 1);
                }
                Ok(())
            });
            assert_eq!(outcome, Ok(()));
            let limit = if reads_all { MOST_ATTEMPTS } else { 1 };
            assert_at_most(&format!("runs beside {name}, reading all: {reads_all}"), runs, limit);
        });
    }
}
