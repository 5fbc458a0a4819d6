//! Times the life of a memtable: a new map is filled, and then dropped.

use std::mem;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use parking_lot::Mutex;

use super::{Turn, clock};
use crate::keys::Space;
use crate::map::Map;
use crate::value::Value;

/// Millions of entries a second.
pub(super) struct Rates {
    pub load: f64,
    pub drop: f64,
}

/// The numbers of the loaded keys, in the order of those keys.
pub(super) fn in_key_order<S: Space>(space: &S, size: usize) -> Vec<usize> {
    let mut numbers: Vec<_> = (0..size).map(|half| 2 * half).collect();
    numbers.sort_by_cached_key(|&number| space.key(number));
    numbers
}

/// Fills and drops maps until the time is up, and at least one. The threads share the keys of
/// `numbers`, which include number 0. Entries are made beforehand and moved into the map, and one
/// thread drops it.
pub(super) fn timed<S: Space, M: Map<S::Key>>(
    space: &S,
    numbers: &[usize],
    turn: &Turn,
) -> Result<Rates> {
    let (mut entries, mut loading, mut dropping) = (0, Duration::ZERO, Duration::ZERO);
    let began = Instant::now();
    while entries == 0 || began.elapsed() < turn.time {
        let shares = shares::<S, M::Value>(space, numbers, turn.threads);
        let map = M::new();
        loading += clock::race(turn.threads, &|thread| {
            let mut share = mem::take(&mut *shares[thread].lock());
            share.drain(..).for_each(|(key, value)| map.put(key, value));
            // Handed back, so that freeing the list is not timed.
            *shares[thread].lock() = share;
        });
        let mut len = 0;
        map.scan(&space.key(0), usize::MAX, |_, _| len += 1);
        ensure!(len == numbers.len(), "wrong contents: {len} entries, not {}", numbers.len());

        let start = Instant::now();
        drop(map);
        dropping += start.elapsed();
        entries += numbers.len() as u64;
    }
    Ok(Rates { load: clock::rate(entries, loading), drop: clock::rate(entries, dropping) })
}

type Share<K, V> = Mutex<Vec<(K, V)>>;

fn shares<S: Space, V: Value>(
    space: &S,
    numbers: &[usize],
    threads: usize,
) -> Vec<Share<S::Key, V>> {
    let entry = |&number: &usize| (space.key(number), V::new(number as u64));
    let share = |thread| numbers.iter().skip(thread).step_by(threads).map(entry).collect();
    (0..threads).map(share).map(Mutex::new).collect()
}
