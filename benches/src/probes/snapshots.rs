//! The time that snapshots take: to make, to compare and to walk in parallel.

use std::hint::black_box;

use anyhow::{Result, ensure};
use pnb_bench_harness::Target::{AtLeast, AtMost};
use pnb_bench_harness::keys::scatter;
use pnb_bench_harness::{Figure, Scale};
use rayon::prelude::*;

use super::{Integers, digest, medians, random_map, timed};

pub(super) fn take(Scale { size, rounds }: Scale) -> Result<Vec<Figure>> {
    let repeats = size / 10;
    let maps = [10, size / 100, 10 * size]
        .map(|keys| (0..keys as u64).map(|key| (key, key)).collect::<Integers>());
    let times = medians(rounds, || {
        let take =
            |map: &Integers| timed(|| (0..repeats).for_each(|_| drop(black_box(map.snapshot())))).0;
        Ok(maps.each_ref().map(take))
    })?;
    let figure = |(map, time): (&Integers, f64)| {
        Figure::new(
            format!("snapshot() and its drop, {} keys", map.len()),
            time / repeats as f64 * 1e9,
            "ns",
        )
    };
    Ok(maps.iter().zip(times).map(figure).collect())
}

pub(super) fn diff(Scale { size, rounds }: Scale) -> Result<Vec<Figure>> {
    const CHANGES: usize = 100;
    let map = random_map(size);
    let old = map.snapshot();
    for change in 0..CHANGES {
        let key = scatter(change as u64);
        match change % 3 {
            0 => map.insert(key, !key),
            1 => map.remove(&key),
            _ => map.insert(scatter((size + change) as u64), 0),
        };
    }
    let new = map.snapshot();
    let [diff, walk] = medians(rounds, || {
        let (diff, changes) = timed(|| old.diff(&new).count());
        ensure!(changes == CHANGES, "the diff has {changes} changes, not {CHANGES}");
        Ok([diff, timed(|| new.iter().fold(0, |sum, (key, value)| digest(sum, *key, *value))).0])
    })?;
    Ok(vec![
        Figure::new("full iteration of a snapshot", walk * 1e3, "ms"),
        Figure::new("diff of 100 changes", diff / walk, "x that time").aiming(AtMost(0.2)),
    ])
}

pub(super) fn rayon(Scale { size, rounds }: Scale) -> Result<Vec<Figure>> {
    // Some tens of nanoseconds for each entry.
    let work =
        |(key, value): (&u64, &u64)| (0..32).fold(*key, |word, _| scatter(word ^ value >> 1));
    let snapshot = random_map(size).snapshot();
    let threads = rayon::current_num_threads();
    let [serial, parallel] = medians(rounds, || {
        let (serial, expected) = timed(|| snapshot.iter().map(work).fold(0, u64::wrapping_add));
        let (parallel, sum) =
            timed(|| snapshot.par_iter().map(work).reduce(|| 0, u64::wrapping_add));
        ensure!(sum == expected, "par_iter() and iter() disagree");
        Ok([serial, parallel])
    })?;
    let name = format!("par_iter() on {threads} threads");
    Ok(vec![Figure::new(name, serial / parallel, "x the speed of iter()").aiming(AtLeast(1.6))])
}
