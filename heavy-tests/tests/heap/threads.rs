//! A thread inside a call on one key adds 128 KiB to the heap at most, however long it stays there.

use std::sync::{Arc, RwLock, mpsc};
use std::thread;

use fastrand::Rng;

use crate::common::hook::{Event, fire, with_hook};
use crate::common::{Key, Value, race};
use crate::counting::{KIB, assert_at_most, heap_bound};
use crate::meter::Meter;
use crate::subject::{KEYS, Subject, hooked, inline, text};

/// One call on a random key. With `reshapes` it may remove a run of keys and put them back.
fn call<K: Key, V: Value>(subject: &Subject<K, V>, rng: &mut Rng, reshapes: bool) {
    let (Subject { map, key, value, keys, .. }, number) = (subject, rng.u64(..subject.keys));
    match rng.u16(..1024) {
        0 if reshapes => {
            let run = number..(number + 100).min(*keys);
            run.clone().for_each(|number| _ = map.remove(&key(number)));
            run.for_each(|number| _ = map.insert(key(number), value(number)));
        }
        ..512 => _ = map.insert(key(number), value(number)),
        _ => assert!(map.get(&key(number)).map_or(reshapes, |found| found == value(number))),
    }
}

/// Each thread makes enough calls to lose its processor in one of them.
fn crowds<K: Key, V: Value>(storage: &str, calls: u64, make: fn(&Meter) -> Subject<K, V>) {
    for (threads, reshapes) in [(8, false), (8, true), (64, false), (64, true), (1000, true)] {
        let meter = Meter::start();
        let subject = make(&meter);
        race(threads, |seed| {
            let mut rng = Rng::with_seed(seed);
            let calls = calls.max(128 * calls / threads);
            (0..calls).for_each(|_| call(&subject, &mut rng, reshapes));
        });
        let what = format!("{storage}, {threads} threads, reshaping: {reshapes}");
        assert_at_most(&what, meter.take_peak(), heap_bound(subject.resting, threads as usize, 0));
    }
}

#[test]
fn more_threads_than_cores_with_inline_entries() {
    crowds("inline", 8000, inline);
}

#[test]
fn more_threads_than_cores_with_boxed_entries() {
    crowds("boxed", 3000, |meter| Subject::new(meter, KEYS / 4, text, text));
}

#[derive(Clone, Copy, Debug)]
enum Call {
    Get,
    GetWith,
    Insert,
    Remove,
    Update,
}

/// A call, and the event in it, counted from 0, at which it stalls.
type Stall = (Call, Event, usize);

const IN_CLOSURES: [Stall; 2] =
    [(Call::GetWith, Event::Closure, 0), (Call::Update, Event::Closure, 0)];

/// The first comparison is in the root, and a search of 20,000 keys or more ends after the thirteenth.
const IN_KEYS: [Stall; 7] = [
    (Call::Get, Event::Compare, 0),
    (Call::Get, Event::Compare, 12),
    (Call::Get, Event::Clone, 0),
    (Call::Insert, Event::Compare, 0),
    (Call::Insert, Event::Compare, 12),
    (Call::Insert, Event::Clone, 5),
    (Call::Remove, Event::Clone, 5),
];

impl Call {
    fn make<K: Key, V: Value>(self, subject: &Subject<K, V>, number: u64) {
        let (map, key, value) = (&subject.map, (subject.key)(number), (subject.value)(number));
        let lend = |lent: &V| {
            fire(Event::Closure);
            lent.clone()
        };
        let found = match self {
            Self::Get => map.get_key_value(&key).map(|(_, found)| found),
            Self::GetWith => map.get_with(&key, lend),
            Self::Insert => map.insert(key, value.clone()),
            Self::Remove => map.remove(&key),
            Self::Update => map.update(&key, lend),
        };
        assert_eq!(found, Some(value), "{self:?}");
    }
}

/// Stalls one call after another, and replaces every entry and some branches between two of them.
fn stalled_in_turn<K: Key, V: Value>(stalls: &[Stall], make: fn(&Meter) -> Subject<K, V>) {
    const CALLS: usize = 28;
    let meter = Meter::start();
    let subject = &make(&meter);
    let Subject { map, key, value, keys, resting } = subject;
    let gate = Arc::new(RwLock::new(()));
    let held = thread::scope(|scope| {
        let _closed = gate.write().unwrap();
        let stall = |(index, &(call, event, nth)): (usize, &Stall)| {
            let ((tell, has_stalled), gate, mut count) = (mpsc::channel(), Arc::clone(&gate), 0);
            let number = keys / CALLS as u64 * index as u64 + 100;
            scope.spawn(move || {
                let hook = move |fired| {
                    count += usize::from(fired == event);
                    if fired == event && count == nth + 1 {
                        tell.send(()).unwrap();
                        drop(gate.read());
                    }
                    None
                };
                with_hook(hook, || call.make(subject, number));
            });
            has_stalled.recv().expect("the call reaches its stall");
            (number + 1..number + 500).for_each(|n| _ = map.remove(&key(n)));
            (0..*keys).for_each(|n| _ = map.insert(key(n), value(n)));
            map.reclaim();
            meter.bytes().saturating_sub(map.stats().live_bytes)
        };
        Vec::from_iter(stalls.iter().cycle().take(CALLS).enumerate().map(stall))
    });
    let what = format!("calls stalled in {stalls:?}");
    let each = held[CALLS - 1].saturating_sub(held[0]) / (CALLS - 1);
    assert_at_most(&format!("each of the {what}"), each, 128 * KIB);
    assert_at_most(&what, meter.take_peak(), heap_bound(*resting, CALLS + 1, 0));
}

#[test]
fn calls_that_stall_in_closures_at_different_times() {
    stalled_in_turn(&IN_CLOSURES, |meter| Subject::new(meter, 50_000, |n| n, |n| n));
    stalled_in_turn(&IN_CLOSURES, |meter| Subject::new(meter, 20_000, |n| n, text));
    stalled_in_turn(&IN_CLOSURES, |meter| Subject::new(meter, 20_000, text, text));
}

#[test]
fn calls_that_stall_in_ord_or_clone_at_different_times() {
    stalled_in_turn(&IN_KEYS, |meter| Subject::new(meter, 50_000, hooked, |n| n));
    stalled_in_turn(&IN_KEYS, |meter| Subject::new(meter, 20_000, hooked, text));
}
