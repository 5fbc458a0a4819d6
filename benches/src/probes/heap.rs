//! The heap that a map holds, by the counting allocator.

use std::ops::{ControlFlow, Range};
use std::thread;

use anyhow::{Result, ensure};
use pnb_bench_harness::Target::AtMost;
use pnb_bench_harness::heap::Gauge;
use pnb_bench_harness::keys::scatter;
use pnb_bench_harness::{Figure, Scale};

use super::{Integers, inserted, random_map};

pub(super) fn at_rest(Scale { size, .. }: Scale) -> Result<Vec<Figure>> {
    // What the first map of a thread sets up belongs to no one map.
    drop(random_map(10));
    let gauge = Gauge::start();
    let weigh = |build: &dyn Fn() -> Integers| {
        let before = gauge.bytes();
        let map = build();
        (gauge.bytes() - before, map.len())
    };
    let (random, _) = weigh(&|| random_map(size));
    let (ascending, _) = weigh(&|| inserted(0..size as u64));
    let (small, _) = weigh(&|| random_map(10));
    let (shrunk, left) = weigh(&|| {
        let map = random_map(size);
        for number in size / 100..size {
            map.remove(&scatter(number as u64));
        }
        map.reclaim();
        map
    });
    ensure!(left == size / 100, "{left} keys are left, not {}", size / 100);
    Ok(vec![
        Figure::new("heap after a random load", random / size as f64, "B/key").aiming(AtMost(32.0)),
        Figure::new("heap after an ascending load", ascending / size as f64, "B/key")
            .aiming(AtMost(24.0)),
        Figure::new("heap after removing 99% and reclaim()", shrunk / 1e6, "MB")
            .aiming(AtMost(3.0)),
        Figure::new("heap of a map of ten entries", small / 1024.0, "KiB").aiming(AtMost(16.0)),
    ])
}

/// Shares the steps between threads. Each step gets a random word.
fn share(threads: usize, steps: Range<usize>, step: impl Fn(usize, u64) + Sync) {
    thread::scope(|scope| {
        for thread in 0..threads {
            let (own, step) = (steps.clone().skip(thread).step_by(threads), &step);
            scope.spawn(move || {
                own.enumerate().for_each(|(count, at)| step(count, scatter(at as u64)))
            });
        }
    });
}

/// A map of `keys` keys with no garbage, and its bytes.
fn resting(gauge: &Gauge, keys: usize) -> (Integers, f64) {
    let map = random_map(keys);
    map.reclaim();
    gauge.take_peak();
    (map, gauge.bytes())
}

/// Two threads insert, remove and scan. The heap is flat if the two halves peak alike.
pub(super) fn churn(Scale { size, .. }: Scale) -> Result<Vec<Figure>> {
    let keys = size / 10;
    let gauge = Gauge::start();
    let (map, rest) = resting(&gauge, keys);
    let half = |name: &str, steps| {
        share(2, steps, |count, word| {
            let key = scatter((word >> 1) % (2 * keys as u64));
            if count % 1000 == 0 {
                let _ = map.scan(key.., |&found, _| match found - key < u64::MAX / 100 {
                    true => ControlFlow::Continue(()),
                    false => ControlFlow::Break(()),
                });
            } else if word & 1 == 0 {
                map.insert(key, word);
            } else {
                map.remove(&key);
            }
        });
        Figure::new(
            format!("heap peak in the {name} half of a churn"),
            gauge.take_peak() / rest,
            "x resting",
        )
    };
    Ok(vec![half("first", 0..5 * size), half("second", 5 * size..10 * size)])
}

/// Each key is overwritten two hundred times while one snapshot stays and short ones come and go.
pub(super) fn old_snapshot(Scale { size, .. }: Scale) -> Result<Vec<Figure>> {
    let keys = size / 10;
    let mut figures = Vec::new();
    for (writers, name) in [(1, "one writer"), (2, "two writers")] {
        let gauge = Gauge::start();
        let (map, rest) = resting(&gauge, keys);
        let old = map.snapshot();
        // A short snapshot lives for a thousand overwrites.
        share(writers, 0..20 * size / 1000, |_, word| {
            let _short = map.snapshot();
            for step in 0..1000 {
                map.insert(scatter(scatter(word ^ step) % keys as u64), step);
            }
        });
        let peak = gauge.take_peak();
        let intact = old.iter().filter(|(key, value)| key == value).count();
        ensure!(intact == keys, "the old snapshot shows {intact} of its {keys} entries");
        drop(old);
        map.reclaim();
        let after = gauge.bytes();
        figures.extend([
            Figure::new(
                format!("heap peak with an old snapshot, {name}"),
                peak / rest,
                "x resting",
            )
            .aiming(AtMost(4.0)),
            Figure::new(
                format!("heap after its drop and reclaim(), {name}"),
                after / rest,
                "x resting",
            )
            .aiming(AtMost(1.5)),
        ]);
    }
    Ok(figures)
}
