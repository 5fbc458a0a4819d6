//! What the test programs share: fixtures, thread helpers and a ledger of drops.

#![allow(dead_code, reason = "each test program uses a part of this module")]

pub mod hook;
pub mod ledger;

use std::ops::{Bound, ControlFlow, RangeBounds};
use std::sync::Barrier;
use std::thread;

use pnb_scan::{PnbMap, PnbSet};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// What the collections ask of a value, and what assertions need besides.
pub trait Value: Clone + PartialEq + std::fmt::Debug + Send + Sync + 'static {}
impl<T: Clone + PartialEq + std::fmt::Debug + Send + Sync + 'static> Value for T {}

/// The same for a key.
pub trait Key: Value + Ord {}
impl<T: Value + Ord> Key for T {}

/// The two ends of a range.
pub type Bounds<K> = (Bound<K>, Bound<K>);

/// A map with nodes of 4 that holds `entries`.
pub fn tiny_map<K: Key, V: Value>(entries: impl IntoIterator<Item = (K, V)>) -> PnbMap<K, V> {
    let map = PnbMap::with_tiny_nodes();
    for (key, value) in entries {
        map.insert(key, value);
    }
    map
}

/// A set with nodes of 4 that holds `keys`.
pub fn tiny_set<K: Key>(keys: impl IntoIterator<Item = K>) -> PnbSet<K> {
    let set = PnbSet::with_tiny_nodes();
    for key in keys {
        set.insert(key);
    }
    set
}

/// Two empty maps: one with nodes of 4, one with nodes of the normal size.
pub fn both_sizes<K: Key, V: Value>() -> [PnbMap<K, V>; 2] {
    [PnbMap::with_tiny_nodes(), PnbMap::new()]
}

/// Each key paired with itself.
pub fn pairs(keys: impl IntoIterator<Item = u64>) -> impl Iterator<Item = (u64, u64)> {
    keys.into_iter().map(|key| (key, key))
}

/// The entries that `scan` visits.
pub fn scanned<K: Key, V: Value>(map: &PnbMap<K, V>, range: impl RangeBounds<K>) -> Vec<(K, V)> {
    let mut seen = Vec::new();
    let flow = map.scan(range, |key, value| {
        seen.push((key.clone(), value.clone()));
        ControlFlow::<()>::Continue(())
    });
    assert!(flow.is_continue());
    seen
}

/// An owned copy of a borrowed entry.
pub fn owned<K: Clone, V: Clone>((key, value): (&K, &V)) -> (K, V) {
    (key.clone(), value.clone())
}

/// Drains `iter` from the ends that the bits of `ends` pick, and returns its items in order.
///
/// Checks `size_hint` at every step, and that the iterator stays empty.
pub fn drain_mixed<T>(mut iter: impl DoubleEndedIterator<Item = T>, mut ends: u64) -> Vec<T> {
    let (mut front, mut back, mut hints) = (Vec::new(), Vec::new(), Vec::new());
    loop {
        hints.push(iter.size_hint());
        let (item, side) =
            if ends & 1 == 0 { (iter.next(), &mut front) } else { (iter.next_back(), &mut back) };
        let Some(item) = item else { break };
        side.push(item);
        ends = ends.rotate_right(1);
    }
    assert!(iter.next().is_none() && iter.next_back().is_none(), "an item after the end");
    for (left, (least, most)) in hints.into_iter().rev().enumerate() {
        assert!(least <= left && most.is_none_or(|most| left <= most), "a wrong size hint");
    }
    front.extend(back.into_iter().rev());
    front
}

/// Runs `work` on `threads` threads that start together, and returns what each one gave.
pub fn race<T: Send>(threads: u64, work: impl Fn(u64) -> T + Sync) -> Vec<T> {
    let start = Barrier::new(threads as usize);
    thread::scope(|scope| {
        let (start, work) = (&start, &work);
        let spawn = |id| {
            scope.spawn(move || {
                start.wait();
                work(id)
            })
        };
        let handles: Vec<_> = (0..threads).map(spawn).collect();
        handles.into_iter().map(|handle| handle.join().unwrap()).collect()
    })
}

/// Runs `work` on another thread, and blocks until that has ended.
pub fn elsewhere<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    thread::scope(|scope| scope.spawn(work).join().unwrap())
}

/// Calls `write(0)` to `write(steps - 1)` on another thread, and `read` until that is done.
pub fn read_while_writing(steps: u64, write: impl FnMut(u64) + Send, mut read: impl FnMut()) {
    let start = Barrier::new(2);
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            start.wait();
            (0..steps).for_each(write);
        });
        start.wait();
        while !writer.is_finished() {
            read();
        }
        read();
    });
}

/// Runs `work` on a thread with a stack of 128 KiB.
pub fn on_small_stack(work: impl FnOnce() + Send + 'static) {
    thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap();
}

/// Settings for `cases` property tests from a fixed seed.
pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2018),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Any pair of bounds below `limit`, inverted ones included.
pub fn any_bounds(limit: u64) -> impl Strategy<Value = Bounds<u64>> {
    let bound = || {
        prop_oneof![
            1 => Just(Bound::Unbounded),
            3 => (0..limit).prop_map(Bound::Included),
            3 => (0..limit).prop_map(Bound::Excluded),
        ]
    };
    (bound(), bound())
}
