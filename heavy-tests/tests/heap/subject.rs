//! A map whose resting size is known.

use fastrand::Rng;
use pnb_scan::PnbMap;

use crate::common::hook::Hooked;
use crate::common::ledger::Ledger;
use crate::common::{Key, Value};
use crate::meter::Meter;

pub const KEYS: u64 = 100_000;

/// A map with full leaves, which is the least that it can take, and the means to write to it.
pub struct Subject<K, V> {
    pub map: PnbMap<K, V>,
    pub keys: u64,
    pub key: fn(u64) -> K,
    pub value: fn(u64) -> V,
    pub resting: usize,
}

impl<K: Key, V: Value> Subject<K, V> {
    pub fn new(meter: &Meter, keys: u64, key: fn(u64) -> K, value: fn(u64) -> V) -> Self {
        let map = PnbMap::from_iter((0..keys).map(|n| (key(n), value(n))));
        meter.take_peak();
        Self { map, keys, key, value, resting: meter.bytes() }
    }

    /// Overwrites random keys among the first `spread`, but never key 0.
    pub fn overwrite(&self, writes: u64, spread: u64) {
        let mut rng = Rng::with_seed(writes);
        for step in 0..writes {
            self.map.insert((self.key)(rng.u64(1..spread)), (self.value)(self.keys + step));
        }
    }

    pub fn is_first_instant(&self, entries: impl Iterator<Item = (K, V)>) -> bool {
        entries.eq((0..self.keys).map(|n| ((self.key)(n), (self.value)(n))))
    }
}

pub fn inline(meter: &Meter) -> Subject<u64, u64> {
    Subject::new(meter, KEYS, |n| n, |n| n)
}

/// Strings of one length, so that the entries' own heap stays as it is.
pub fn text(number: u64) -> String {
    format!("{number:09}")
}

/// A key that lives in its leaf, and whose `Ord` and `Clone` call the thread's hook.
pub fn hooked(number: u64) -> Hooked<()> {
    thread_local!(static LEDGER: Ledger = Ledger::default());
    LEDGER.with(|ledger| Hooked::new(ledger, number))
}
