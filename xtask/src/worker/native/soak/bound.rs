//! The heap against the documented bound, under a random mix of threads, readers, batches and sizes.
//!
//! Each wave has a crew and a size of its own, and readers come and go between waves. When the bound falls,
//! later writes give the memory back. So a wave may add its own bound to the heap that it finds, but that
//! allowance must fall from wave to wave until it meets the bound.

use std::hint::black_box;
use std::ops::{ControlFlow, Range};
use std::time::Instant;

use fastrand::Rng;
use pnb_heavy_tests::{BATCH_BYTES_PER_KEY, heap_bound, held_after, in_use, take_peak};
use pnb_scan::PnbMap;

use crate::fault::{Broken, Fault};
use crate::native::in_parallel;
use crate::op::Key;
use crate::runner;
use crate::subject::Item;

const SIZES: [Key; 5] = [100, 3000, 20_000, 20_000, 80_000];
const KEYS_PER_WAVE: usize = 60_000;
const LEAST_WAVES: usize = 30;
/// The least by which each wave must bring down a heap that is above the bound: 8 bytes for each key.
const DRAIN: usize = 8 * KEYS_PER_WAVE;
const MOST_HELD: usize = 5;
/// The waves that a failure shows.
const TOLD_WAVES: usize = 8;

/// What a thread does during a wave.
#[derive(Clone, Copy, Debug)]
enum Role {
    /// Calls on one key.
    Single,
    Scans,
    Snapshots,
    /// Batches of this many keys.
    Batches(usize),
    Transactions(usize),
    /// Takes the map from this size to the wave's.
    Resize(Key, Means),
}

#[derive(Clone, Copy, Debug)]
enum Means {
    Bulk,
    Batch,
    /// Takes everything, and fills the map anew.
    Take,
}

/// An iterator, a snapshot or an open transaction that waits.
struct Held<'m> {
    since_wave: usize,
    /// The entries of its instant.
    len: usize,
    count: Box<dyn FnOnce() -> usize + 'm>,
}

/// Returns the greatest share of the bound that the heap has reached.
pub fn run<T: Item>(threads: usize, deadline: Instant, rng: &mut Rng) -> Result<f64, Fault> {
    let owned = owned_by_entry::<T>();
    let (mut sizes, mut limit, mut diary) = (vec![0], 0_usize, Vec::new());
    let (base, map) = (in_use(), &PnbMap::<T, T>::new());
    let (mut held, mut keys, mut worst) = (Vec::<Held<'_>>::new(), 0, 0.0_f64);
    for wave in (0..).take_while(|&wave| wave < LEAST_WAVES || Instant::now() < deadline) {
        let old_keys = keys;
        if wave == 0 || rng.u8(..3) == 0 {
            keys = SIZES[rng.usize(..SIZES.len())];
        }
        let mut crew = draw_crew(threads, rng);
        let means = [Means::Bulk, Means::Batch, Means::Take][rng.usize(..3)];
        crew.extend((keys != old_keys).then_some(Role::Resize(old_keys, means)));
        let share = KEYS_PER_WAVE / crew.len();
        take_peak();
        let found = in_use().saturating_sub(base);
        let jobs = crew.iter().map(|&role| (role, rng.fork()));
        in_parallel(jobs, |(role, rng)| Worker { map, keys, rng }.play(role, share))?;
        let peak = take_peak().saturating_sub(base);
        runner::checked(KEYS_PER_WAVE);

        sizes.push(map.stats().live_bytes + map.len() * owned);
        let oldest = held.iter().map(|held| held.since_wave).fold(wave, usize::min);
        let resting = sizes[oldest..].iter().copied().fold(0, usize::max);
        let singles = crew.iter().filter(|role| matches!(role, Role::Single)).count();
        let readers = held.len() + crew.len() - singles;
        let writes: usize = crew.iter().map(|role| role.writes_at_once(keys)).sum();
        let bound = heap_bound(resting, singles, readers)
            + writes * (BATCH_BYTES_PER_KEY + size_of::<(T, T)>() + owned);
        limit = bound.max(limit.saturating_sub(DRAIN).min(found + bound));
        diary.push(format!(
            "  from {found} to a peak of {peak}, of {limit}; at rest {resting}, {} held, {crew:?}",
            held.len()
        ));
        diary.drain(..diary.len().saturating_sub(TOLD_WAVES));
        Broken::Memory.unless(peak <= limit, || {
            format!("the last of these waves broke the bound\n{}", diary.join("\n"))
        })?;
        worst = worst.max(peak as f64 / limit as f64);

        for gone in held.extract_if(.., |_| rng.u8(..3) == 0) {
            let (count, len) = ((gone.count)(), gone.len);
            Broken::Snapshot
                .unless(count == len, || format!("a reader of {len} entries gave {count}"))?;
        }
        if held.len() < MOST_HELD && rng.bool() {
            held.push(Held { since_wave: wave + 1, len: map.len(), count: hold(map, rng) });
        }
    }
    Ok(worst)
}

fn owned_by_entry<T: Item>() -> usize {
    let mut kept = None;
    held_after(|| kept = Some(black_box(entry::<T>(0)))).unsigned_abs()
}

/// Half of the crews make calls on one key only, since each other role widens the bound.
fn draw_crew(threads: usize, rng: &mut Rng) -> Vec<Role> {
    let singles = [1, 2, threads, 6 * threads][rng.usize(..4)];
    let others = (0..rng.usize(..6).saturating_sub(2)).map(|_| {
        let len = 1 << rng.u32(1..12);
        [Role::Scans, Role::Snapshots, Role::Batches(len), Role::Transactions(len)][rng.usize(..4)]
    });
    others.chain(vec![Role::Single; singles]).collect()
}

fn hold<'m, T: Item>(map: &'m PnbMap<T, T>, rng: &mut Rng) -> Box<dyn FnOnce() -> usize + 'm> {
    match rng.u8(..3) {
        0 => {
            let iterator = map.iter();
            Box::new(move || iterator.count())
        }
        1 => {
            let snapshot = map.snapshot();
            Box::new(move || snapshot.len())
        }
        _ => {
            let transaction = map.begin();
            Box::new(move || transaction.range_untracked::<T, _>(..).count())
        }
    }
}

impl Role {
    fn writes_at_once(self, keys: Key) -> usize {
        match self {
            Self::Batches(len) | Self::Transactions(len) => len,
            Self::Resize(old_keys, Means::Batch) => old_keys.abs_diff(keys) as usize,
            _ => 0,
        }
    }
}

/// Each key's value is the key itself. Whatever a worker removes below `keys`, it puts back.
struct Worker<'m, T> {
    map: &'m PnbMap<T, T>,
    keys: Key,
    rng: Rng,
}

fn entry<T: Item>(key: Key) -> (T, T) {
    (T::new(key), T::new(key))
}

impl<T: Item> Worker<'_, T> {
    /// Goes on until it has dealt with `share` keys.
    fn play(mut self, role: Role, share: usize) -> Result<(), Fault> {
        let mut done = 0;
        while done < share {
            let (map, key) = (self.map, self.rng.u64(..self.keys));
            let mut is_right = true;
            done += match role {
                Role::Single => self.single(key, &mut is_right),
                Role::Scans => {
                    let mut left = self.rng.usize(1..2000);
                    _ = map.scan(T::new(key).., |key, value| {
                        is_right &= key == value;
                        left -= 1;
                        if left == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
                    });
                    20
                }
                Role::Snapshots => {
                    let snapshot = map.snapshot();
                    let rank = snapshot.rank(&T::new(key));
                    is_right = rank <= key as usize;
                    self.run(key, 20)
                        .map(entry)
                        .for_each(|(key, value)| _ = map.insert(key, value));
                    20
                }
                Role::Batches(len) => {
                    map.apply(self.some_keys(len).map(|key| (T::new(key), Some(T::new(key)))));
                    len
                }
                Role::Transactions(len) => {
                    map.atomically(|tx| {
                        is_right &= tx.get(&T::new(key)).is_none_or(|value| value.number() == key);
                        self.some_keys(len).for_each(|key| tx.insert(T::new(key), T::new(key)));
                    });
                    len
                }
                Role::Resize(old_keys, means) => {
                    self.resize(old_keys, means);
                    share
                }
            };
            Broken::Linearizability
                .unless(is_right, || format!("{role:?} went wrong at key {key}"))?;
        }
        Ok(())
    }

    /// Returns how many keys it has dealt with.
    fn single(&mut self, key: Key, is_right: &mut bool) -> usize {
        let found = match self.rng.u16(..512) {
            0 => {
                let run = self.run(key, 80);
                run.clone().for_each(|key| _ = self.map.remove(&T::new(key)));
                run.map(entry).for_each(|(key, value)| _ = self.map.insert(key, value));
                return 80;
            }
            1..200 => self.map.get(&T::new(key)),
            200..250 => self.map.update(&T::new(key), T::clone),
            _ => self.map.insert(T::new(key), T::new(key)),
        };
        *is_right = found.is_none_or(|value| value.number() == key);
        1
    }

    fn resize(&self, old_keys: Key, means: Means) {
        let (mut map, keys) = (self.map, self.keys);
        match means {
            Means::Bulk => {
                map.remove_range(T::new(keys)..);
                map.extend((old_keys..keys).map(entry));
            }
            Means::Batch => {
                let changed = old_keys.min(keys)..old_keys.max(keys);
                map.apply(changed.map(|key| (T::new(key), (key < keys).then(|| T::new(key)))));
            }
            Means::Take => {
                let _taken = map.take();
                map.extend((0..keys).map(entry));
            }
        }
    }

    fn run(&self, first: Key, len: Key) -> Range<Key> {
        first..self.keys.min(first + len)
    }

    fn some_keys(&mut self, len: usize) -> impl Iterator<Item = Key> {
        (0..len).map(|_| self.rng.u64(..self.keys))
    }
}
