//! Whatever call is stalled, the heap stays within four times its resting size and 2 MiB.

use std::mem;
use std::ops::ControlFlow;
use std::rc::Rc;

use fastrand::Rng;
use pnb_scan::PnbMap;

use crate::common::hook::{Event, with_hook};
use crate::common::{Key, Value, elsewhere, pairs, race};
use crate::counting::{KIB, assert_at_most, heap_bound};
use crate::inserted;
use crate::meter::{Meter, NOISE};
use crate::subject::{KEYS, Subject, hooked, inline, text};

fn bound(resting: usize) -> usize {
    heap_bound(resting, 0, 1)
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stall {
    Iterator,
    ForgottenIterator,
    GetWith,
    Scan,
    Update,
    Transaction,
}

impl Stall {
    /// Lets another thread run `work` meanwhile, and checks what the call reads afterwards.
    fn around<K: Key, V: Value>(self, subject: &Subject<K, V>, work: impl Fn() + Sync) {
        let (map, key, old) = (&subject.map, (subject.key)(1), (subject.value)(1));
        let mut work = Some(&work);
        let mut block = |lent: &V| {
            if let Some(work) = work.take() {
                elsewhere(work);
                assert_eq!(*lent, old);
            }
        };
        match self {
            Self::Iterator => {
                let mut iter = map.iter();
                let first = iter.next();
                block(&old);
                assert!(subject.is_first_instant(first.into_iter().chain(iter)));
            }
            Self::ForgottenIterator => {
                mem::forget(map.iter());
                block(&old);
            }
            Self::GetWith => _ = map.get_with(&key, block),
            Self::Scan => {
                _ = map.scan(key.., |_, lent| {
                    block(lent);
                    ControlFlow::Break(())
                });
            }
            Self::Update => {
                map.update(&key, |lent| {
                    block(lent);
                    lent.clone()
                });
            }
            Self::Transaction => {
                let outcome = map.transaction(|tx| {
                    tx.insert((subject.key)(0), (subject.value)(0));
                    block(&old);
                    assert!(subject.is_first_instant(tx.range::<K, _>(..)));
                    Err::<(), _>(())
                });
                assert!(outcome.is_err());
            }
        }
        assert!(work.is_none(), "{self:?} has not stalled");
    }
}

fn stays_bounded<K: Key, V: Value>(storage: &str, make: fn(&Meter) -> Subject<K, V>) {
    use Stall::{ForgottenIterator, GetWith, Iterator, Scan, Transaction, Update};

    for stall in [Iterator, ForgottenIterator, GetWith, Scan, Update, Transaction] {
        for is_hot in [false, true] {
            let meter = Meter::start();
            let subject = make(&meter);
            let (resting, keys) = (subject.resting, subject.keys);
            let what = format!("{storage}, {stall:?}, hot: {is_hot}, {resting} at rest");
            stall.around(&subject, || {
                subject.overwrite(3 * keys.min(40_000), if is_hot { 4 } else { keys });
                subject.map.insert((subject.key)(1), (subject.value)(0));
            });
            assert_at_most(&what, meter.take_peak(), bound(resting));
            if stall != ForgottenIterator {
                subject.map.reclaim();
                assert_eq!(subject.map.stats().garbage_bytes, 0, "{what}");
            }
            drop(subject);
            assert!(meter.bytes() <= NOISE, "{what}: {} bytes are left", meter.bytes());
        }
    }
}

#[test]
fn with_inline_entries() {
    stays_bounded("inline", inline);
}

#[test]
fn with_boxed_values() {
    stays_bounded("boxed", |meter| Subject::new(meter, 30_000, |n| n, text));
}

#[test]
fn with_paired_entries() {
    stays_bounded("paired", |meter| Subject::new(meter, 20_000, text, text));
}

#[test]
fn with_values_that_own_much_heap() {
    let meter = Meter::start();
    let subject = Subject::new(&meter, 100, |n| n, |n| text(n).repeat(8 * KIB));
    Stall::Iterator.around(&subject, || subject.overwrite(3000, 100));
    assert_at_most("a hundred large values", meter.take_peak(), bound(subject.resting));
}

#[test]
fn however_long_it_lasts_and_ordinary_writes_bring_the_heap_back() {
    let meter = Meter::start();
    let subject = inline(&meter);
    Stall::Iterator.around(&subject, || subject.overwrite(1_500_000, KEYS));
    assert_at_most("1,500,000 writes in a stall", meter.take_peak(), bound(subject.resting));
    subject.overwrite(50_000, KEYS);
    // A writer keeps freed blocks for reuse, up to a quarter of the size of the tree.
    assert_at_most("50,000 writes later", meter.bytes(), subject.resting * 7 / 4);
    subject.map.reclaim();
    assert_at_most("after reclaim", meter.bytes(), subject.resting + NOISE);
}

#[test]
fn writes_of_another_thread_bring_the_heap_back_too() {
    let meter = Meter::start();
    let subject = Subject::new(&meter, 30_000, |n| n, text);
    // The writes inside `update` leave their garbage where no later write of this thread comes.
    Stall::Update.around(&subject, || subject.overwrite(100_000, 30_000));
    subject.overwrite(100_000, 30_000);
    assert_at_most("after the writer has gone", meter.bytes(), subject.resting * 3 / 2);
}

#[test]
fn beside_two_writers() {
    let meter = Meter::start();
    let subject = inline(&meter);
    Stall::Iterator.around(&subject, || _ = race(2, |id| subject.overwrite(300_000 + id, KEYS)));
    assert_at_most("two writers in a stall", meter.take_peak(), heap_bound(subject.resting, 2, 1));
}

#[test]
fn beside_a_queue_and_beside_batches() {
    let meter = Meter::start();
    let subject = inline(&meter);
    let (map, mut rng) = (&subject.map, Rng::with_seed(1));
    let stalled = map.iter();
    for _ in 0..1000 {
        map.apply((0..200).map(|step| (rng.u64(..KEYS), Some(step))));
    }
    assert_at_most("batches in a stall", meter.take_peak(), bound(subject.resting));
    for key in KEYS..3 * KEYS {
        map.insert(key, key);
        map.pop_first();
    }
    assert_at_most("a queue in a stall", meter.take_peak(), bound(subject.resting));
    assert!(subject.is_first_instant(stalled));
}

#[test]
fn beside_splits_and_merges_at_one_old_key() {
    let meter = Meter::start();
    let map = PnbMap::with_tiny_nodes();
    let write = |keys: &[u64], is_kept: bool| {
        map.apply(keys.iter().map(|&key| (text(key), is_kept.then(|| text(key)))));
    };
    write(&[20, 30, 40], true);
    let stalled = map.iter();
    for _ in 0..50_000 {
        write(&[10], true);
        write(&[15], true);
        write(&[10, 15], false);
    }
    assert_at_most("50,000 splits and merges", meter.take_peak(), 512 * KIB);
    assert!(stalled.eq([20, 30, 40].map(|key| (text(key), text(key)))));
}

#[test]
fn a_write_that_is_stalled_in_ord_or_clone() {
    for (event, nth) in [(Event::Compare, 0), (Event::Compare, 12), (Event::Clone, 5)] {
        let meter = Meter::start();
        let subject = Rc::new(Subject::new(&meter, KEYS, hooked, |n| n));
        let (inner, mut count) = (Rc::clone(&subject), 0);
        let hook = move |fired| {
            count += usize::from(fired == event);
            if fired == event && count == nth + 1 {
                inner.overwrite(100_000, KEYS);
                inner.map.insert(hooked(0), 1);
            }
            None
        };
        with_hook(hook, || subject.map.insert(hooked(2), 7));
        assert_eq!(subject.map.get_many([&hooked(0), &hooked(2)]), [Some(1), Some(7)]);
        assert_at_most(&format!("{event:?} {nth}"), meter.take_peak(), bound(subject.resting));
    }
}

#[test]
fn each_further_stalled_call_adds_twice_the_resting_heap_at_most() {
    let meter = Meter::start();
    let subject = inline(&meter);
    let (mut stalled, mut last_peak) = (Vec::new(), bound(subject.resting) - 2 * subject.resting);
    for count in 1..=6 {
        stalled.push(subject.map.iter());
        subject.overwrite(50_000 + count, KEYS);
        let peak = meter.take_peak();
        assert_at_most(&format!("{count} stalled"), peak, last_peak + 2 * subject.resting);
        last_peak = peak;
    }
    assert!(subject.is_first_instant(stalled.swap_remove(0)));
}

/// A read passes only versions that are still in memory, so this bounds its steps too.
#[test]
fn an_iterator_that_many_writes_and_scans_have_passed_has_few_versions_to_pass() {
    let meter = Meter::start();
    let map = inserted(0..100);
    let stalled = map.iter();
    for step in 0..500_000 {
        map.insert(step % 64, step);
        assert!(map.range(step % 64..).next().is_some());
    }
    assert_at_most("500,000 writes and scans", meter.take_peak(), 512 * KIB);
    assert!(stalled.eq(pairs(0..100)));
    map.reclaim();
    assert_at_most("after the stall", meter.bytes(), NOISE);
}
