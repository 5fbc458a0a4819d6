//! The iterator that sees later writes, against the one that does not and against the skip list's.

use anyhow::{Result, ensure};
use pnb_bench_harness::Target::{AtLeast, AtMost};
use pnb_bench_harness::keys::scatter;
use pnb_bench_harness::peers::SkipMap;
use pnb_bench_harness::{Figure, Map, Scale};

use super::{digest, medians, random_map, timed};

/// No writer runs. The skip list is walked under one guard, which is its fastest way.
pub(super) fn range(Scale { size, rounds }: Scale) -> Result<Vec<Figure>> {
    let map = random_map(size);
    let list = SkipMap::<u64>::load((0..size as u64).map(scatter).map(|key| (key, key)));
    let mut figures = Vec::new();
    for (keys, name) in [(50, "50 keys"), (size, "every key")] {
        // The first walk starts at the least key.
        let walks = |walk: &dyn Fn(u64, u64) -> u64| {
            timed(|| (0..(size / keys) as u64).map(scatter).fold(0, |sum, from| walk(from, sum)))
        };
        let [live, fixed, listed] = medians(rounds, || {
            let live = walks(&|from, sum| iterate(map.live_range(from..), keys, sum));
            let listed = walks(&|from, mut sum| {
                list.scan(&from, keys, |key, value| sum = digest(sum, *key, value));
                sum
            });
            let fixed = walks(&|from, sum| iterate(map.range(from..), keys, sum));
            ensure!(live.1 == fixed.1 && live.1 == listed.1, "the three iterators disagree");
            Ok([live.0, fixed.0, listed.0])
        })?;
        let against = |other| format!("live_range() of {name}, against {other}");
        figures.extend([
            Figure::new(against("range()"), live / fixed, "x the time").aiming(AtMost(2.0)),
            Figure::new(against("the skip list"), listed / live, "x the speed")
                .aiming(AtLeast(1.0)),
        ]);
    }
    Ok(figures)
}

/// A `for` loop, as most callers write it.
#[inline(never)]
fn iterate(entries: impl Iterator<Item = (u64, u64)>, limit: usize, mut sum: u64) -> u64 {
    for (key, value) in entries.take(limit) {
        sum = digest(sum, key, value);
    }
    sum
}
