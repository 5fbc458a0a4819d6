//! Maps of a few entries, such as a program keeps for each transaction.

use std::hint::black_box;

use anyhow::{Result, ensure};
use pnb_bench_harness::Target::AtMost;
use pnb_bench_harness::heap::Gauge;
use pnb_bench_harness::peers::SkipMap;
use pnb_bench_harness::{Figure, Map, Scale};

use super::{Integers, medians, timed};
use crate::Pnb;

pub(super) fn maps(Scale { size, rounds }: Scale) -> Result<Vec<Figure>> {
    let repeats = size as u64 / 10;
    let [ours, theirs] =
        medians(rounds, || Ok([life::<Pnb<u64>>(repeats), life::<SkipMap<u64>>(repeats)]))?;
    let name = "new(), one insert and the drop";
    Ok(vec![
        Figure::new(name, ours * 1e9, "ns"),
        Figure::new(format!("{name}, against the skip list"), ours / theirs, "x the time")
            .aiming(AtMost(3.0)),
        Figure::new("heap peak of four busy keys", busy_peak(repeats)? / 1024.0, "KiB")
            .aiming(AtMost(2.0)),
    ])
}

/// Seconds from making a map to having dropped it.
fn life<M: Map<u64>>(repeats: u64) -> f64 {
    let live = |key| {
        let map = M::new();
        black_box(&map).insert(&key, key);
    };
    timed(|| (0..repeats).for_each(live)).0 / repeats as f64
}

fn busy_peak(writes: u64) -> Result<f64> {
    let gauge = Gauge::start();
    let map = Integers::new();
    for step in 0..writes {
        map.insert(step % 4, step);
    }
    ensure!(map.len() == 4, "the map holds {} keys, not 4", map.len());
    Ok(gauge.take_peak())
}
