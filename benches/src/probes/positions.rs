//! Ranks, indices, counts and pages.

use std::hint::black_box;
use std::sync::OnceLock;

use anyhow::{Result, ensure};
use pnb_bench_harness::Target::AtMost;
use pnb_bench_harness::keys::scatter;
use pnb_bench_harness::{Figure, Scale, race};

use super::{Integers, digest, medians, random_map, timed};

/// Times calls on a [`random_map`]. No two timings draw the same keys, so that none finds its
/// leaves cached.
struct Draws {
    map: Integers,
    size: usize,
    drawn: u64,
}

impl Draws {
    fn new(size: usize) -> Self {
        Self { map: random_map(size), size, drawn: 0 }
    }

    /// Seconds for each of that many calls. A call gets two random numbers below the map's size.
    fn time<T>(&mut self, calls: usize, call: impl Fn(&Integers, u64, u64) -> T) -> f64 {
        let mut number = || {
            self.drawn += 1;
            scatter(self.drawn) % self.size as u64
        };
        let numbers: Vec<_> = (0..calls).map(|_| (number(), number())).collect();
        let run = || numbers.iter().for_each(|&(a, b)| _ = black_box(call(&self.map, a, b)));
        timed(run).0 / calls as f64
    }

    /// Takes the caches back from another map.
    fn warm(&mut self) -> &mut Self {
        self.time(self.size / 10, get);
        self
    }

    /// Compares positions of every kind with those in a list of the keys.
    fn check(&self) -> Result<()> {
        let (map, keys) = (&self.map, Vec::from_iter(self.map.keys()));
        for (index, &key) in keys.iter().enumerate().step_by(keys.len() / 100) {
            let answers = (
                map.rank(&key),
                map.count_range(key..),
                map.get_index(index).map(|(key, _)| key),
                map.snapshot().iter().nth(index).map(|(key, _)| *key),
            );
            let expected = (index, keys.len() - index, Some(key), Some(key));
            ensure!(answers == expected, "the position {index} has the answers {answers:?}");
        }
        Ok(())
    }
}

fn get(map: &Integers, number: u64, _: u64) -> Option<u64> {
    map.get(&scatter(number))
}

fn rank(map: &Integers, number: u64, _: u64) -> usize {
    map.rank(&scatter(number))
}

fn write_and_rank(map: &Integers, written: u64, ranked: u64) -> usize {
    map.insert(scatter(written), ranked);
    map.rank(&scatter(ranked))
}

/// On one thread. Each time is held against that of a get in the same map.
pub(super) fn counts(Scale { size, rounds }: Scale) -> Result<Vec<Figure>> {
    let calls = size / 20;
    let (mut usual, mut large) = (Draws::new(size), Draws::new(10 * size));
    let (first, _) = timed(|| usual.map.rank(&u64::MAX));
    large.map.rank(&u64::MAX);
    let page = |map: &Integers, number: u64, _| {
        let snapshot = map.snapshot();
        let entries = snapshot.iter().skip(size / 4 + number as usize / 2).take(20);
        entries.fold(0, |sum, (key, value)| digest(sum, *key, *value))
    };
    let count = |map: &Integers, a, b| {
        let (a, b) = (scatter(a), scatter(b));
        map.count_range(a.min(b)..a.max(b))
    };
    let [unit, ranked, indexed, counted, paged, pair, large_ranked, large_pair] =
        medians(rounds, || {
            Ok([
                usual.warm().time(calls, get),
                usual.time(calls, rank),
                usual.time(calls, |map, index, _| map.get_index(index as usize)),
                usual.time(calls, count),
                usual.time(calls, page),
                usual.time(calls, write_and_rank),
                large.warm().time(calls, rank),
                large.time(calls, write_and_rank),
            ])
        })?;
    usual.check()?;
    large.check()?;
    let in_gets =
        |name: &str, time: f64, most| Figure::new(name, time / unit, "gets").aiming(AtMost(most));
    let scaled = |name: &str, ratio| {
        Figure::new(format!("{name}, on ten times the keys"), ratio, "x the time")
            .aiming(AtMost(3.0))
    };
    Ok(vec![
        Figure::new("the first rank() of a map", first * 1e3, "ms"),
        Figure::new("a get, as the unit of the positions", unit * 1e9, "ns"),
        in_gets("rank() on a quiet map", ranked, 4.0),
        in_gets("get_index() on a quiet map", indexed, 4.0),
        in_gets("count_range() on a quiet map", counted, 4.0),
        in_gets("a page of 20 by skip() on a new snapshot", paged, 10.0),
        in_gets("a write and then a rank()", pair, 25.0),
        scaled("rank() on a quiet map", large_ranked / ranked),
        scaled("a write and then a rank()", large_pair / pair),
    ])
}

/// Pages of ten from random keys, while another thread overwrites without a pause. `collect` asks a
/// snapshot's range for its length, which is counted. The other two ways count nothing.
pub(super) fn pages(Scale { size, rounds }: Scale) -> Result<Vec<Figure>> {
    type Page = fn(&Integers, u64) -> Vec<u64>;
    let ways: [(&str, Page); 3] = [
        ("collect() on a new snapshot", |map, from| {
            map.snapshot().range(from..).take(10).map(|(key, _)| *key).collect()
        }),
        ("a for loop on a new snapshot", |map, from| {
            let mut page = Vec::with_capacity(10);
            for (key, _) in map.snapshot().range(from..).take(10) {
                page.push(*key);
            }
            page
        }),
        ("collect() on the map", |map, from| {
            map.range(from..).take(10).map(|(key, _)| key).collect()
        }),
    ];
    let mut figures = Vec::new();
    for (name, page) in ways {
        // Each way has a map of its own, since counts leave their marks on one.
        let map = random_map(size);
        let mut starts = (1..).map(|number| scatter(!number));
        let [paging, writing] = medians(rounds, || {
            let starts = Vec::from_iter(starts.by_ref().take(size / 50));
            Ok(beside_a_writer(&map, size, &starts, page))
        })?;
        ensure!(page(&map, 0).into_iter().eq(map.keys().take(10)), "{name} gives a wrong page");
        let name = format!("a page of 10 beside a writer, by {name}");
        figures.extend([
            Figure::new(&name, paging * 1e6, "µs"),
            Figure::new(format!("{name}: the writer"), writing / 1e6, "Mop/s"),
        ]);
    }
    Ok(figures)
}

/// Seconds for each page, and the writes in a second meanwhile.
fn beside_a_writer(
    map: &Integers,
    size: usize,
    starts: &[u64],
    page: fn(&Integers, u64) -> Vec<u64>,
) -> [f64; 2] {
    let (paging, writing) = (OnceLock::new(), OnceLock::new());
    race(2, &|thread| {
        if thread == 0 {
            let (time, ()) =
                timed(|| starts.iter().for_each(|&from| _ = black_box(page(map, from))));
            paging.get_or_init(|| time / starts.len() as f64);
        } else {
            let words = (starts[0]..).map(scatter).take_while(|_| paging.get().is_none());
            let write = |word| map.insert(scatter(word % size as u64), word);
            let (time, writes) = timed(|| words.filter_map(write).count());
            writing.get_or_init(|| writes as f64 / time);
        }
    });
    [*paging.wait(), *writing.wait()]
}
