//! The figures of `PnbMap` that fit no row: its heap, its snapshots and its calls on many keys.

mod batches;
mod bulk;
mod heap;
mod live;
mod memtables;
mod positions;
mod snapshots;
mod tiny;

use std::hint::black_box;
use std::time::Instant;

use pnb_bench_harness::keys::scatter;
use pnb_bench_harness::{Probe, median};
use pnb_scan::PnbMap;

/// Every probe, in running order.
#[rustfmt::skip]
pub const PROBES: &[Probe] = &[
    Probe { name: "heap", about: "bytes after a load, after removing 99%, and for ten entries", run: heap::at_rest },
    Probe { name: "churn", about: "the heap's peak under endless writes and scans", run: heap::churn },
    Probe { name: "old-snapshot", about: "the heap's peak under overwrites while a snapshot is held", run: heap::old_snapshot },
    Probe { name: "tiny", about: "making a map, one insert and the drop, against the skip list; four busy keys", run: tiny::maps },
    Probe { name: "snapshot", about: "the time of snapshot() against the size of the map", run: snapshots::take },
    Probe { name: "diff", about: "a diff of 100 changes against a full iteration", run: snapshots::diff },
    Probe { name: "rayon", about: "par_iter() against iter()", run: snapshots::rayon },
    Probe { name: "bulk-remove", about: "remove_range, retain and clear against removing one by one", run: bulk::remove },
    Probe { name: "collect", about: "FromIterator, From<BTreeMap> and Clone against BTreeMap's collect", run: bulk::build },
    Probe { name: "extend", about: "extend() with sorted and nearly sorted keys against insert()", run: bulk::extend },
    Probe { name: "range", about: "range() against scan()", run: bulk::range },
    Probe { name: "live-range", about: "live_range() against range() and the skip list's iterator", run: live::range },
    Probe { name: "get-many", about: "get_many() of 16 keys against get(), in a map ten times the size", run: batches::get_many },
    Probe { name: "batches", about: "apply() of 100 random and of 1,000 neighbouring keys against insert()", run: batches::apply },
    Probe { name: "positions", about: "rank(), get_index(), count_range() and a page against get()", run: positions::counts },
    Probe { name: "pages", about: "three ways to a page of ten entries, beside a busy writer", run: positions::pages },
    Probe { name: "take", about: "the time of take() and of clear() against the size of the map", run: memtables::take },
    Probe { name: "allocated-bytes", about: "allocated_bytes() against len() and the allocator's count", run: memtables::allocated_bytes },
];

type Integers = PnbMap<u64, u64>;

/// The keys of the numbers below `size`, inserted one by one and so in random order.
fn random_map(size: usize) -> Integers {
    inserted((0..size as u64).map(scatter))
}

fn inserted(keys: impl Iterator<Item = u64>) -> Integers {
    let map = PnbMap::new();
    for key in keys {
        map.insert(key, key);
    }
    map
}

/// Seconds that `work` takes, and its result, whose drop is not timed.
fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = black_box(work());
    (start.elapsed().as_secs_f64(), result)
}

/// The median of each timing over the rounds. Within a round the things compared take turns.
fn medians<const N: usize>(
    rounds: usize,
    mut round: impl FnMut() -> anyhow::Result<[f64; N]>,
) -> anyhow::Result<[f64; N]> {
    let rounds = (0..rounds).map(|_| round()).collect::<Result<Vec<_>, _>>()?;
    Ok(std::array::from_fn(|at| median(rounds.iter().map(|times| times[at]).collect())))
}

/// Folds an entry into a sum that needs both its key and its value.
fn digest(sum: u64, key: u64, value: u64) -> u64 {
    sum.wrapping_add(key ^ (value >> 1))
}
