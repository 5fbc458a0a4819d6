//! A batch or a transaction that rewrites the whole map stays within four times its size, beside its own
//! entries.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use pnb_scan::Transaction;

use crate::common::race;
use crate::counting::{assert_at_most, held_after};
use crate::meter::Meter;
use crate::subject::Subject;

const KEYS: u64 = 200_000;

fn rewrite_beside_a_writer(subject: &Subject<u64, u64>, rewrite: impl Fn(u64) + Sync) {
    let is_done = AtomicBool::new(false);
    race(2, |id| match id {
        0 => {
            (0..8).for_each(&rewrite);
            is_done.store(true, Relaxed);
        }
        _ => (1000..)
            .take_while(|_| !is_done.load(Relaxed))
            .for_each(|seed| subject.overwrite(seed, KEYS)),
    });
}

#[test]
fn batches_that_rewrite_the_map_beside_a_writer() {
    let meter = Meter::start();
    let subject = Subject::new(&meter, KEYS, |n| n, |n| n);
    rewrite_beside_a_writer(&subject, |round| {
        subject.map.apply((0..KEYS).map(|key| (key, Some(round))))
    });
    let entries = KEYS as usize * size_of::<(u64, Option<u64>)>();
    assert_at_most("whole batches", meter.take_peak(), 4 * subject.resting + entries);
    assert_eq!(subject.map.get(&0), Some(7));
}

#[test]
fn transactions_that_rewrite_the_map_beside_a_writer() {
    let meter = Meter::start();
    let subject = Subject::new(&meter, KEYS, |n| n, |n| n);
    let write =
        |tx: &mut Transaction<'_, u64, u64>, round| (0..KEYS).for_each(|key| tx.insert(key, round));
    let entries =
        subject.map.transaction(|tx| Err::<(), _>(held_after(|| write(tx, 0)))).unwrap_err();
    rewrite_beside_a_writer(&subject, |round| {
        let commit = subject.map.transaction(|tx| {
            write(tx, round);
            Ok::<_, ()>(())
        });
        assert!(commit.is_ok());
    });
    let limit = 4 * subject.resting + entries.unsigned_abs();
    assert_at_most("whole transactions", meter.take_peak(), limit);
    assert_eq!(subject.map.get(&0), Some(7));
}
