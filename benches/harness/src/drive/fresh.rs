//! The workloads that make a new map for each turn.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::{Sample, Turn, clock, stalled};
use crate::map::{Deque, Map};
use crate::workload::OnFresh;

pub(crate) fn fresh<M: Map<u64>>(workload: OnFresh, turn: &Turn, size: usize) -> Result<Sample> {
    let size = size as u64;
    Ok(match workload {
        OnFresh::Stalled => stalled::peak::<M>(size, turn.seed)?,
        OnFresh::Ascending => vec![in_order::<M>(turn.time, size, |key| key)?],
        OnFresh::Descending => vec![in_order::<M>(turn.time, size, |key| !key)?],
        OnFresh::Tickets => vec![tickets::<M>(turn, size)?],
        OnFresh::Window => vec![window::<M>(turn, size.min(WINDOW))?],
        OnFresh::Queue => vec![queue(turn, size, |key| key, M::pop_first)?],
        OnFresh::Torn => vec![torn::<M>(turn)?],
    })
}

pub(crate) fn reverse_queue<D: Deque>(turn: &Turn, size: usize) -> Result<Sample> {
    Ok(vec![queue(turn, size as u64, |key| !key, D::pop_last)?])
}

/// The most tickets that a sliding window holds.
const WINDOW: u64 = 10_000;

/// Hands out ascending keys, from a cache line of its own.
#[repr(align(128))]
struct Tickets(AtomicU64);

impl Tickets {
    #[inline]
    fn take(&self) -> u64 {
        self.0.fetch_add(1, Relaxed)
    }
}

fn ensure_len(map: &impl Map<u64>, expected: u64) -> Result<()> {
    let mut len = 0;
    if let Some(first) = map.first() {
        map.scan(&first, usize::MAX, |_, _| len += 1);
    }
    ensure!(len == expected, "wrong contents: the map holds {len} entries, not {expected}");
    Ok(())
}

/// Fills maps with evenly spaced keys until the time is up. Only the inserts are timed, and a slow
/// map may leave its one fill unfinished at twice the time. The keys ascend before `orient`.
fn in_order<M: Map<u64>>(time: Duration, size: u64, orient: impl Fn(u64) -> u64) -> Result<f64> {
    let step = u64::MAX / size;
    let (mut inserts, mut spent) = (0, Duration::ZERO);
    while spent < time {
        let map = M::new();
        let start = Instant::now();
        let mut filled = 0;
        while filled < size && (filled % 1024 != 1023 || start.elapsed() < 2 * time) {
            map.insert(&orient(filled * step), filled);
            filled += 1;
        }
        spent += start.elapsed();
        inserts += filled;
        ensure!(
            map.get(&orient((filled - 1) * step)).is_some(),
            "wrong contents: the last key is missing"
        );
    }
    Ok(clock::rate(inserts, spent))
}

/// As [`in_order`], but the threads fill each map together and take their keys from one counter.
fn tickets<M: Map<u64>>(turn: &Turn, size: u64) -> Result<f64> {
    let (mut inserts, mut spent) = (0, Duration::ZERO);
    let began = Instant::now();
    // By the wall clock, since starting the threads takes far longer than filling a small map.
    while inserts == 0 || began.elapsed() < turn.time {
        let map = M::new();
        let tickets = Tickets(AtomicU64::new(0));
        spent += clock::race(turn.threads, &|_| {
            let start = Instant::now();
            for count in 1u64.. {
                let key = tickets.take();
                if key >= size {
                    break;
                }
                map.insert(&key, key);
                if count % 1024 == 0 && start.elapsed() > 2 * turn.time {
                    break;
                }
            }
        });
        let filled = tickets.take().min(size);
        ensure_len(&map, filled)?;
        inserts += filled;
    }
    Ok(clock::rate(inserts, spent))
}

/// Each thread inserts the next ticket and removes the one `width` before, as two operations.
fn window<M: Map<u64>>(turn: &Turn, width: u64) -> Result<f64> {
    let map = M::load((0..width).map(|key| (key, key)));
    let tickets = Tickets(AtomicU64::new(width));
    let (rates, misses) = clock::run(turn, &|_, meter| {
        // A preempted thread may insert its ticket after the turn to remove it has passed.
        let mut misses = 0;
        loop {
            let key = tickets.take();
            map.insert(&key, key);
            misses += u64::from(!map.remove(&(key - width)));
            if !meter.add(2) {
                return misses;
            }
        }
    });
    ensure_len(&map, width + misses.iter().sum::<u64>())?;
    Ok(rates.iter().sum())
}

/// Keeps a queue at `size` entries. An insert and a pop count as one operation each.
fn queue<M: Map<u64>>(
    turn: &Turn,
    size: u64,
    orient: impl Fn(u64) -> u64 + Sync,
    pop: impl Fn(&M) -> bool + Sync,
) -> Result<f64> {
    let map = M::load((0..size).map(|key| (orient(key), key)));
    let tickets = Tickets(AtomicU64::new(size));
    let (rates, empty_pops) = clock::run(turn, &|_, meter| {
        let mut empty_pops = 0;
        loop {
            let key = tickets.take();
            map.insert(&orient(key), key);
            empty_pops += u64::from(!pop(&map));
            if !meter.add(2) {
                return empty_pops;
            }
        }
    });
    ensure_len(&map, size + empty_pops.iter().sum::<u64>())?;
    let popped = tickets.take() - size - empty_pops.iter().sum::<u64>();
    ensure!(popped == 0 || map.get(&orient(0)).is_none(), "the oldest entry was never popped");
    Ok(rates.iter().sum())
}

/// The percentage of scans that see neither end of a range, while a writer always keeps one there.
fn torn<M: Map<u64>>(turn: &Turn) -> Result<f64> {
    const LOW: u64 = 1;
    const HIGH: u64 = 1000;

    let map = M::load((0..HIGH).map(|key| (key, key)));
    let (_, counts) = clock::run(turn, &|thread, meter| {
        let (mut scans, mut torn) = (0u64, 0u64);
        loop {
            if thread == 0 {
                for (arrives, leaves) in [(HIGH, LOW), (LOW, HIGH)] {
                    map.insert(&arrives, arrives);
                    map.remove(&leaves);
                }
            } else {
                let mut saw_an_end = false;
                map.scan(&LOW, usize::MAX, |&key, _| saw_an_end |= key == LOW || key == HIGH);
                scans += 1;
                torn += u64::from(!saw_an_end);
            }
            if !meter.add(1) {
                return (scans, torn);
            }
        }
    });
    let (scans, torn) = counts[1];
    Ok(100.0 * torn as f64 / scans as f64)
}
