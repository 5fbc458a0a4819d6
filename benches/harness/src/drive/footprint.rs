//! What a map asks of the allocator while it is loaded.

use std::hint::black_box;

use super::check;
use crate::heap::Gauge;
use crate::keys::Space;
use crate::map::Map;
use crate::value::Value;

/// Each figure is for one entry.
pub(super) struct Footprint {
    /// With the heap of the key and the value.
    pub bytes: f64,
    /// Allocations that remain, beyond those that the key and the value came with.
    pub blocks_held: f64,
    /// The same, but with those that were freed again.
    pub blocks_made: f64,
}

impl Footprint {
    /// Loads a map, and weighs it.
    pub fn load<S: Space, M: Map<S::Key>>(space: &S, size: usize) -> (M, Self) {
        let given = blocks_of_entries::<S, M::Value>(space, size);
        let gauge = Gauge::start();
        let map = M::load(check::entries(space, size));
        // A map that copies the bytes of its keys may hold fewer blocks than it was given.
        let added = |blocks: f64| (blocks - given).max(0.0) / size as f64;
        let footprint = Self {
            bytes: gauge.bytes() / size as f64,
            blocks_held: added(gauge.blocks_held()),
            blocks_made: added(gauge.blocks_made()),
        };
        (map, footprint)
    }
}

fn blocks_of_entries<S: Space, V: Value>(space: &S, size: usize) -> f64 {
    let gauge = Gauge::start();
    check::entries(space, size).for_each(|(key, word)| drop(black_box((key, V::new(word)))));
    gauge.blocks_made()
}
