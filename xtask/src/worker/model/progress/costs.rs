//! The steps of a call do not grow with the readers that are alive, or with those that have gone.
//!
//! One thread does it all, so no schedule is needed, and the hook only counts.

use std::cell::Cell;

use pnb_atomics::model::{self, Collecting, Settings};
use pnb_scan::PnbMap;

use crate::fault::{Broken, Fault};
use crate::runner;

const KEYS: u64 = 200;
const READERS: u64 = 4000;

thread_local!(static EVENTS: Cell<usize> = const { Cell::new(0) });

pub fn stay_flat() -> Result<(), Fault> {
    ranges()?;
    [false, true].into_iter().try_for_each(snapshots)
}

fn steps(collecting: Collecting, work: impl FnOnce()) -> usize {
    let hook = Some((|_| EVENTS.set(EVENTS.get() + 1)) as fn(_));
    model::configure(Settings { hook, collecting, ..Settings::default() });
    work();
    model::configure(Settings::default());
    runner::checked(1);
    EVENTS.take()
}

fn at_most(what: &str, steps: usize, limit: usize) -> Result<(), Fault> {
    Broken::Progress.unless(steps <= limit, || format!("{what} took {steps} steps, of {limit}"))
}

fn loaded() -> PnbMap<u64, u64> {
    (0..KEYS).map(|key| (key, key)).collect()
}

/// Many ranges are opened and kept. Then they are all dropped, and writes go on.
fn ranges() -> Result<(), Fault> {
    let (map, mut kept) = (loaded(), Vec::new());
    let write =
        || steps(Collecting::Always, || (0..READERS).for_each(|n| _ = map.insert(n % KEYS, n)));
    let before = write();
    let mut open =
        |count| steps(Collecting::Never, || kept.extend((0..count).map(|_| map.range(7..))));
    let [first, _, last] = [100, READERS, 100].map(&mut open);
    at_most("the last 100 of many ranges", last, 5 * first)?;
    drop(kept);
    write();
    at_most("writes after many ranges", write(), before * 5 / 4)
}

/// A map and its many snapshots are dropped, in either order.
fn snapshots(is_newest_first: bool) -> Result<(), Fault> {
    let [after, before] = [false, true].map(|is_map_first| {
        let (map, mut kept) = (loaded(), Vec::new());
        let take = |step| {
            map.insert(step * 7 % KEYS, step);
            map.snapshot()
        };
        steps(Collecting::Never, || kept.extend((0..READERS).map(take)));
        map.reclaim();
        if is_newest_first {
            kept.reverse();
        }
        steps(
            Collecting::Never,
            || if is_map_first { drop((map, kept)) } else { drop((kept, map)) },
        )
    });
    at_most("dropping a map before its snapshots", before, 5 * after)
}
