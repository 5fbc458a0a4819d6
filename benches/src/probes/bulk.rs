//! Operations on many keys, each against the plain way to the same result.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use anyhow::{Result, ensure};
use pnb_bench_harness::Target::{AtLeast, AtMost};
use pnb_bench_harness::keys::scatter;
use pnb_bench_harness::{Figure, Scale};

use super::{Integers, digest, medians, random_map, timed};

/// The one-by-one side gets its keys listed beforehand and in order, which is its best case.
pub(super) fn remove(Scale { size, rounds }: Scale) -> Result<Vec<Figure>> {
    const MIDDLE: std::ops::Range<u64> = 1 << 62..3 << 62;
    let full = random_map(size);
    let compare = |name: &str, goes: fn(&u64) -> bool, bulk: fn(&Integers)| {
        let keys: Vec<_> = full.keys().filter(goes).collect();
        let [together, singly] = medians(rounds, || {
            let (first, second) = (full.clone(), full.clone());
            let (together, ()) = timed(|| bulk(&first));
            let (singly, _) = timed(|| keys.iter().filter_map(|key| second.remove(key)).count());
            ensure!(first == second, "{name} leaves other keys than remove does");
            Ok([together, singly])
        })?;
        Ok(Figure::new(name, singly / together, "x the speed of remove()").aiming(AtLeast(5.0)))
    };
    let compared = [
        compare(
            "remove_range() of half the keys",
            |key| MIDDLE.contains(key),
            |map| _ = map.remove_range(MIDDLE),
        ),
        compare(
            "retain() of every other key",
            |key| key % 2 == 0,
            |map| map.retain(|key, _| key % 2 == 1),
        ),
        compare("clear()", |_| true, Integers::clear),
    ];
    compared.into_iter().collect()
}

pub(super) fn build(Scale { size, rounds }: Scale) -> Result<Vec<Figure>> {
    let pairs: Vec<_> = (0..size as u64).map(|key| (key, key)).collect();
    let [standard, times @ ..] = medians::<4>(rounds, || {
        let (standard, tree) = timed(|| pairs.iter().copied().collect::<BTreeMap<_, _>>());
        let (collect, collected) = timed(|| pairs.iter().copied().collect::<Integers>());
        let (from, converted) = timed(|| Integers::from(tree));
        let (clone, cloned) = timed(|| collected.clone());
        let whole = |map: &Integers| map.iter().eq(pairs.iter().copied());
        ensure!([collected, converted, cloned].iter().all(whole), "a built map has wrong contents");
        Ok([standard, collect, from, clone])
    })?;
    let figure = |(name, time): (&str, f64)| {
        Figure::new(name, time / standard, "x the time of BTreeMap's collect").aiming(AtMost(2.0))
    };
    Ok(["FromIterator on sorted pairs", "From<BTreeMap>", "Clone"]
        .into_iter()
        .zip(times)
        .map(figure)
        .collect())
}

/// Both sides write the same keys in the same order, on one thread.
pub(super) fn extend(Scale { size, rounds }: Scale) -> Result<Vec<Figure>> {
    let sorted: Vec<_> = (0..size as u64).map(|number| 2 * number).collect();
    // As the timestamps of several sources: each key is up to seven places from its own.
    let mut nearly = sorted.clone();
    nearly.sort_by_cached_key(|&key| key + scatter(key) % 16);
    let cases = [
        ("sorted keys", &sorted, 0),
        ("nearly sorted keys", &nearly, 0),
        ("sorted keys, between as many others", &sorted, size),
    ];
    let compare = |(name, keys, others): (&str, &Vec<u64>, usize)| {
        let start = || (0..others as u64).map(|number| (2 * number + 1, 0)).collect::<Integers>();
        let [together, singly] = medians(rounds, || {
            let mut first = start();
            let (together, ()) = timed(|| first.extend(keys.iter().map(|&key| (key, !key))));
            let second = start();
            let (singly, ()) = timed(|| keys.iter().for_each(|&key| _ = second.insert(key, !key)));
            ensure!(first == second, "extend() leaves other entries than insert() does");
            Ok([together, singly])
        })?;
        let figure = Figure::new(
            format!("extend() with {name}"),
            singly / together,
            "x the speed of insert()",
        );
        Ok(figure.aiming(AtLeast(3.0)))
    };
    cases.into_iter().map(compare).collect()
}

/// Both sides walk the same ranges.
pub(super) fn range(Scale { size, rounds }: Scale) -> Result<Vec<Figure>> {
    let map = random_map(size);
    let compare = |keys: usize| {
        let width = u64::MAX / size as u64 * keys as u64;
        let starts = || (0..(4 * size / keys) as u64).map(scatter);
        let ranges =
            || starts().map(|start| start.min(u64::MAX - width)).map(|start| start..start + width);
        let [range, scan] = medians(rounds, || {
            let (range, iterated) =
                timed(|| ranges().fold(0, |sum, range| iterate(&map, range, sum)));
            let (scan, scanned) = timed(|| ranges().fold(0, |sum, range| scan(&map, range, sum)));
            ensure!(iterated == scanned, "range() and scan() disagree");
            Ok([range, scan])
        })?;
        let name = format!("range() of about {keys} keys");
        Ok(Figure::new(name, range / scan, "x the time of scan()").aiming(AtMost(1.5)))
    };
    [50, 1000, size].into_iter().map(compare).collect()
}

/// A `for` loop, as most callers write it: `fold` could take a faster way than `next`.
#[inline(never)]
fn iterate(map: &Integers, range: std::ops::Range<u64>, mut sum: u64) -> u64 {
    for (key, value) in map.range(range) {
        sum = digest(sum, key, value);
    }
    sum
}

#[inline(never)]
fn scan(map: &Integers, range: std::ops::Range<u64>, mut sum: u64) -> u64 {
    let _ = map.scan(range, |key, value| {
        sum = digest(sum, *key, *value);
        ControlFlow::<()>::Continue(())
    });
    sum
}
