//! A byte function that lies gets wrong answers at worst, and one that panics changes nothing.

use std::cell::RefCell;

use fastrand::Rng;
use pnb_scan::PnbMap;

use crate::common::hook::{Event, panics_at, with_hook};
use crate::common::ledger::Ledger;
use crate::common::{Value, scanned};
use crate::versioned::Versioned;

type Map<V> = PnbMap<Versioned, V>;
type Bytes = fn(&Versioned) -> &[u8];

/// The keys are numbered in their order, and share a prefix.
fn key(ledger: &Ledger, number: u8) -> Versioned {
    Versioned::new(ledger, format!("a shared prefix/{:03}", number / 2).as_bytes(), number % 2)
}

/// The calls before `ATOMIC` make one change at most.
const ATOMIC: u32 = 9;
const CALLS: u32 = 16;

fn call<V: Value>(map: &Map<V>, ledger: &Ledger, which: u32, number: u8, value: &V) {
    let (key, value) = (|after: u8| key(ledger, number + after), || value.clone());
    match which {
        0 => _ = map.insert(key(0), value()),
        1 => _ = map.remove(&key(0)),
        2 => _ = map.get_many([&key(0), &key(7)]),
        3 => _ = map.range(key(0)..key(9)).rev().count(),
        4 => _ = map.compute(key(0), |old| old.is_none().then(value)),
        5 => map.apply((0..12).map(|after| (key(after), (after < 6).then(value)))),
        6 => {
            _ = map.transaction(|tx| {
                _ = (tx.get(&key(1)), tx.remove(&key(2)), tx.range(key(3)..key(12)).count());
                tx.insert(key(0), value());
                Ok::<_, ()>(())
            });
        }
        7 => _ = map.clone(),
        8 => _ = map.pop_first(),
        9 => _ = map.remove_range(key(0)..key(9)),
        10 => _ = map.live_range(key(0)..).count(),
        11 => _ = map.live_range(..key(0)).rev().count(),
        12 => map.retain(|key, _| key.name.last() != Some(&(b'0' + number % 10))),
        13 => _ = map.extract_if(key(0)..key(9), |key, _| key.version == 0).count(),
        14 => map.append(&map.split_off(&key(0))),
        _ => _ = scanned(map, key(0)..),
    }
}

fn random(below: usize) -> usize {
    thread_local!(static RNG: RefCell<Rng> = const { RefCell::new(Rng::with_seed(1)) });
    RNG.with_borrow_mut(|rng| rng.usize(..below))
}

/// Two lie in the same way at each call, and two do not.
const LIES: [Bytes; 4] = [
    |key| &key.bytes()[key.name.len() - 1..],
    |key| {
        [&b"\xff\xff and then much more than any key has"[..], b""]
            [usize::from(key.bytes()[18] % 2)]
    },
    |key| &key.bytes()[random(key.name.len() + 1)..],
    |key| &key.bytes()[..if random(8) == 0 { random(key.name.len()) } else { key.name.len() }],
];

/// More calls of the caller's code than this in one call on a hundred keys is a hang.
const BUDGET: u32 = 200_000;

fn survives_lies<V: Value>(value: fn(&Ledger) -> V) {
    for (lie, is_tiny) in LIES.into_iter().flat_map(|lie| [(lie, true), (lie, false)]) {
        let (ledger, mut rng, map) =
            (Ledger::default(), Rng::with_seed(2), Map::with_key_bytes(lie));
        let map = if is_tiny { map.empty_with_tiny_nodes() } else { map };
        for step in 0..80 {
            let (which, mut spent) = (step % CALLS, 0);
            let hook = move |_| {
                spent += 1;
                assert!(spent < BUDGET, "call {which} does not end");
                None
            };
            with_hook(hook, || {
                (0..4).for_each(|_| _ = map.insert(key(&ledger, rng.u8(..100)), value(&ledger)));
                call(&map, &ledger, which, rng.u8(..100), &value(&ledger));
            });
        }
        assert_eq!(map.iter().count(), map.len());
        drop(map);
        assert_eq!(ledger.alive(), 0);
    }
}

#[test]
fn a_function_that_lies_lets_every_call_end_and_leaks_nothing() {
    survives_lies(|_| 0_u64);
    survives_lies(|ledger| ledger.track(0));
}

/// Makes each call of the byte function panic in turn, in each call of the map.
fn survives_panics<V: Value>(value: fn(&Ledger) -> V) {
    let ledger = Ledger::default();
    let original = Map::with_key_bytes(Versioned::bytes).empty_with_tiny_nodes();
    original.apply((0..20).map(|n| (key(&ledger, 2 * n), Some(value(&ledger)))));
    let (before, alive, mut panics) = (scanned(&original, ..), ledger.alive(), 0);
    for (which, number) in (0..ATOMIC).map(|which| (which, 13)).chain([(1, 16), (ATOMIC, 13)]) {
        for nth in 0.. {
            let map = original.clone();
            if !panics_at(Event::Closure, nth, || {
                call(&map, &ledger, which, number, &value(&ledger))
            }) {
                break;
            }
            panics += 1;
            assert_eq!(map.check(), Ok(()), "{nth} in call {which}");
            assert!(which == ATOMIC || scanned(&map, ..) == before, "{nth} in call {which}");
            drop(map);
            assert_eq!(ledger.alive(), alive, "{nth} in call {which}");
        }
    }
    assert!(panics > 50, "only {panics} panics");
}

#[test]
fn a_function_that_panics_changes_and_leaks_nothing() {
    survives_panics(|_| 0_u64);
    survives_panics(|ledger| ledger.track(0));
}
