//! Calls that take several keys, each against one call for every key.

use anyhow::{Result, ensure};
use pnb_bench_harness::Target::AtLeast;
use pnb_bench_harness::keys::scatter;
use pnb_bench_harness::{Figure, Scale, race};

use super::{Integers, medians, random_map, timed};

const WRITERS: usize = 2;

/// On one thread, in a map ten times the usual size. Half of the keys are found.
pub(super) fn get_many(Scale { size, rounds }: Scale) -> Result<Vec<Figure>> {
    const AT_ONCE: usize = 16;
    let entries = 10 * size;
    let map = random_map(entries);
    let mut words = (0..).map(scatter);
    let mut key = || scatter(words.next().expect("the words are endless") % (2 * entries as u64));
    let count = size / AT_ONCE;
    let add = |sum: u64, value: Option<u64>| sum.wrapping_add(value.unwrap_or(0));
    let together = |groups: &[[u64; AT_ONCE]]| {
        groups.iter().flat_map(|keys| map.get_many(keys.each_ref())).fold(0, add)
    };
    let singly = |groups: &[[u64; AT_ONCE]]| {
        groups.as_flattened().iter().map(|key| map.get(key)).fold(0, add)
    };
    let [many, single] = medians(rounds, || {
        // Each side has keys of its own, so that neither warms the cache for the other.
        let mut groups = || (0..count).map(|_| [(); AT_ONCE].map(|()| key())).collect::<Vec<_>>();
        let (first, second) = (groups(), groups());
        let (many, _) = timed(|| together(&first));
        let (single, expected) = timed(|| singly(&second));
        ensure!(together(&second) == expected, "get_many() and get() disagree");
        Ok([many, single])
    })?;
    let name = format!("get_many() of {AT_ONCE} keys among {entries}");
    Ok(vec![
        Figure::new(&name, (count * AT_ONCE) as f64 / many / 1e6, "Mkey/s"),
        Figure::new(format!("{name}, against get()"), single / many, "x the speed")
            .aiming(AtLeast(1.8)),
    ])
}

/// Two threads write the same keys either way, into equal maps. About half of the keys are new.
pub(super) fn apply(Scale { size, rounds }: Scale) -> Result<Vec<Figure>> {
    let mut space: Vec<_> = (0..2 * size as u64).map(scatter).collect();
    space.sort_unstable();
    let mut figures = Vec::new();
    for (length, kind, run, least) in [(100, "random", 1, 0.7), (1000, "neighbouring", 1000, 4.0)] {
        let start = |draw| scatter(draw) as usize % (space.len() - run + 1);
        let runs = (0..).map(start).flat_map(|start| &space[start..start + run]);
        let written = (size / 4).next_multiple_of(WRITERS * length);
        let keys: Vec<_> = runs.copied().take(written).collect();
        let write = |map: &Integers, batch: fn(&Integers, &[u64])| {
            let share = |thread| keys.chunks(length).skip(thread).step_by(WRITERS);
            race(WRITERS, &|thread| share(thread).for_each(|keys| batch(map, keys))).as_secs_f64()
        };
        let [together, singly] = medians(rounds, || {
            // Each is written straight after its load, so that both are as warm.
            let first = random_map(size);
            let together =
                write(&first, |map, keys| map.apply(keys.iter().map(|&key| (key, Some(!key)))));
            let second = random_map(size);
            let singly =
                write(&second, |map, keys| keys.iter().for_each(|&key| _ = map.insert(key, !key)));
            ensure!(first == second, "apply() leaves other entries than insert() does");
            Ok([together, singly])
        })?;
        let name = format!("apply() of {length} {kind} keys");
        figures.extend([
            Figure::new(&name, written as f64 / together / 1e6, "Mkey/s"),
            Figure::new(format!("{name}, against insert()"), singly / together, "x the speed")
                .aiming(AtLeast(least)),
        ]);
    }
    Ok(figures)
}
