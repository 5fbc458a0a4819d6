//! A batch or a transaction that rewrites the whole map stays within four times its size, beside what the
//! batch itself takes.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use pnb_scan::PnbMap;

use crate::common::race;
use crate::counting::{BATCH_BYTES_PER_KEY, assert_at_most};
use crate::meter::Meter;
use crate::subject::Subject;

const KEYS: u64 = 200_000;

fn rewrite_beside_a_writer(what: &str, rewrite: fn(&PnbMap<u64, u64>, u64)) {
    let meter = Meter::start();
    let subject = Subject::new(&meter, KEYS, |n| n, |n| n);
    // Alone it needs the tree, the new leaves and its own memory.
    rewrite(&subject.map, 0);
    let own = meter.take_peak().saturating_sub(2 * subject.resting);
    let per_key = BATCH_BYTES_PER_KEY + size_of::<(u64, u64)>();
    assert_at_most(&format!("each key of {what}"), own / KEYS as usize, per_key);

    let is_done = AtomicBool::new(false);
    race(2, |id| match id {
        0 => {
            (1..=8).for_each(|round| rewrite(&subject.map, round));
            is_done.store(true, Relaxed);
        }
        _ => (1000..)
            .take_while(|_| !is_done.load(Relaxed))
            .for_each(|seed| subject.overwrite(seed, KEYS)),
    });
    assert_at_most(what, meter.take_peak(), 4 * subject.resting + own);
    assert_eq!(subject.map.get(&0), Some(8));
}

#[test]
fn batches_that_rewrite_the_map_beside_a_writer() {
    rewrite_beside_a_writer("whole batches", |map, round| {
        map.apply((0..KEYS).map(|key| (key, Some(round))))
    });
}

#[test]
fn transactions_that_rewrite_the_map_beside_a_writer() {
    rewrite_beside_a_writer("whole transactions", |map, round| {
        let commit = map.transaction(|tx| {
            (0..KEYS).for_each(|key| tx.insert(key, round));
            Ok::<_, ()>(())
        });
        assert!(commit.is_ok());
    });
}
