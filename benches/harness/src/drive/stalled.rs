//! The heap of a map while one iterator waits and a writer carries on.

use anyhow::{Result, ensure};

use super::{Sample, check, clock};
use crate::heap::Gauge;
use crate::keys::{Integers, scatter};
use crate::map::Map;

const WRITES_PER_KEY: u64 = 5;
/// Some maps keep a copied path of about 2 KB for each write.
const MOST_WRITES: u64 = 500_000;

/// The peak in megabytes, and as a multiple of the heap after the load.
pub(super) fn peak<M: Map<u64>>(size: u64, seed: u64) -> Result<Sample> {
    let gauge = Gauge::start();
    let map = M::load(check::entries(&Integers, size as usize));
    let resting = gauge.bytes();
    gauge.take_peak();

    let write = |_| {
        for step in 0..(WRITES_PER_KEY * size).min(MOST_WRITES) {
            let word = scatter(scatter(seed).wrapping_add(step));
            let key = scatter(1 + (word >> 1) % (2 * size - 1));
            if word & 1 == 0 {
                map.insert(&key, word);
            } else {
                map.remove(&key);
            }
        }
    };
    let mut waited = false;
    map.iterate(|| {
        if !waited {
            clock::race(1, &write);
            waited = true;
        }
    });
    ensure!(waited, "wrong contents: the iterator found no entry");
    let peak = gauge.take_peak();
    Ok(vec![peak / 1e6, peak / resting])
}
