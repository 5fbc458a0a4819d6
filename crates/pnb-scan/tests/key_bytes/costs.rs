//! A search follows few pointers to keys, however long a prefix they share.

use std::cell::Cell;
use std::rc::Rc;

use fastrand::Rng;
use pnb_scan::PnbMap;

use crate::common::Value;
use crate::common::hook::{Event, with_hook};
use crate::common::ledger::Ledger;
use crate::versioned::Versioned;

const KEYS: usize = 2500;

/// The calls of `Ord` and of the byte function in a hundred gets.
fn calls<V: Value>(map: &PnbMap<Versioned, V>, keys: &[Versioned]) -> (usize, usize) {
    let counts = Rc::new([Cell::new(0), Cell::new(0)]);
    let inner = Rc::clone(&counts);
    let hook = move |event| {
        let count = &inner[usize::from(event == Event::Closure)];
        count.set(count.get() + 1);
        None
    };
    with_hook(hook, || {
        keys.iter().step_by(KEYS / 500).for_each(|key| assert!(map.contains_key(key)))
    });
    (counts[0].get() / 5, counts[1].get() / 5)
}

fn searches_are_short<V: Value>(value: V) {
    for prefix in [0, 100] {
        let (ledger, mut rng) = (Ledger::default(), Rng::with_seed(1));
        let name = |_| [&vec![b'p'; prefix][..], &rng.u64(..).to_be_bytes()].concat();
        let names = (0..KEYS).map(name);
        let mut keys = Vec::from_iter(names.map(|name| Versioned::new(&ledger, &name, 0)));
        let [random, ascending, batch] = [(); 3].map(|()| PnbMap::with_key_bytes(Versioned::bytes));
        keys.iter().for_each(|key| _ = random.insert(key.clone(), value.clone()));
        keys.sort();
        keys.iter().for_each(|key| _ = ascending.insert(key.clone(), value.clone()));
        batch.apply(keys.iter().map(|key| (key.clone(), Some(value.clone()))));
        let maps = [
            ("clone", random.clone()),
            ("random", random),
            ("ascending", ascending),
            ("batch", batch),
        ];
        for (load, map) in maps {
            // A search by `Ord` alone would take twelve. The hit takes one, and so may a branch's check
            // of its prefix.
            let (compares, bytes) = calls(&map, &keys);
            println!(
                "{load}, prefix of {prefix}: {compares} of Ord and {bytes} of bytes in 100 gets"
            );
            assert!(compares <= 150 && bytes <= 100 * map.stats().depth);
        }
    }
}

#[test]
fn with_inline_values() {
    searches_are_short(0_u64);
}

#[test]
fn with_boxed_values() {
    searches_are_short(Ledger::default().track(0));
}
