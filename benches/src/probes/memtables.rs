//! The calls with which a storage engine sizes and empties a memtable.

use std::hint::black_box;

use anyhow::{Result, ensure};
use pnb_bench_harness::Target::AtMost;
use pnb_bench_harness::heap::Gauge;
use pnb_bench_harness::{Figure, Scale};

use super::{Integers, medians, random_map, timed};

/// Each timing is of one call, straight after the map was built.
pub(super) fn take(Scale { size, rounds }: Scale) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for keys in [size / 100, 10 * size] {
        let full = || (0..keys as u64).map(|key| (key, key)).collect::<Integers>();
        let [take, clear] = medians(rounds, || {
            let map = full();
            let (take, taken) = timed(|| map.take());
            ensure!(map.is_empty() && taken.len() == keys, "take() has left or lost entries");
            drop((taken, map));
            let map = full();
            let (clear, ()) = timed(|| map.clear());
            ensure!(map.is_empty(), "clear() has left entries");
            Ok([take, clear])
        })?;
        figures.extend([
            Figure::new(format!("take() of {keys} keys"), take * 1e6, "µs").aiming(AtMost(10.0)),
            Figure::new(format!("clear() of {keys} keys"), clear * 1e3, "ms"),
        ]);
    }
    Ok(figures)
}

pub(super) fn allocated_bytes(Scale { size, rounds }: Scale) -> Result<Vec<Figure>> {
    let gauge = Gauge::start();
    let map = random_map(size);
    let error = (map.allocated_bytes() as f64 / gauge.bytes() - 1.0).abs();
    drop(gauge);
    let [bytes, len] = medians(rounds, || {
        Ok([each(&map, size, Integers::allocated_bytes), each(&map, size, Integers::len)])
    })?;
    Ok(vec![
        Figure::new("allocated_bytes()", bytes * 1e9, "ns"),
        Figure::new("allocated_bytes(), against len()", bytes / len, "x the time")
            .aiming(AtMost(2.0)),
        Figure::new("allocated_bytes(), off the allocator's count by", 100.0 * error, "%")
            .aiming(AtMost(5.0)),
    ])
}

/// Seconds for each of that many calls.
fn each(map: &Integers, calls: usize, call: impl Fn(&Integers) -> usize) -> f64 {
    timed(|| (0..calls).for_each(|_| _ = black_box(call(black_box(map))))).0 / calls as f64
}
