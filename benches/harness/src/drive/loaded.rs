//! The workloads that share one loaded map.

use std::hint::black_box;
use std::sync::OnceLock;
use std::time::Instant;

use anyhow::{Result, bail};
use hdrhistogram::Histogram;

use super::check::{self, Scans};
use super::clock::{self, Meter};
use super::footprint::Footprint;
use super::stream::{Op, Popular, Stream};
use super::{Sample, Turn, fill};
use crate::heap::Gauge;
use crate::keys::{Key, Space};
use crate::map::Map;
use crate::workload::{Access, Mix, OnLoaded};

/// A map that holds its keys and is ready for turns.
pub(crate) trait Loaded {
    fn run(&self, workload: OnLoaded, turn: &Turn) -> Result<Sample>;
}

/// Loads half of a space into a new map in random order, weighs the map and checks it.
pub(crate) fn load<S: Space, M: Map<S::Key>>(space: S, size: usize) -> Result<Box<dyn Loaded>> {
    let (map, footprint) = Footprint::load::<S, M>(&space, size);
    let scans = check::contents(&map, &space, size)?;
    Ok(Box::new(Bench {
        map: Apart(map),
        space,
        size,
        footprint,
        scans,
        popular: OnceLock::new(),
        sorted: OnceLock::new(),
    }))
}

/// Keeps a map's own words off the cache lines that the harness reads.
#[repr(align(128))]
struct Apart<M>(M);

struct Bench<S, M> {
    map: Apart<M>,
    space: S,
    size: usize,
    footprint: Footprint,
    scans: Scans,
    popular: OnceLock<Popular>,
    /// The numbers of the loaded keys, in the order of those keys.
    sorted: OnceLock<Vec<usize>>,
}

/// What a thread records of each operation.
enum Record<'a> {
    Operations,
    KeysScanned,
    Nanoseconds(&'a mut Histogram<u64>),
}

impl<S: Space, M: Map<S::Key>> Loaded for Bench<S, M> {
    fn run(&self, workload: OnLoaded, turn: &Turn) -> Result<Sample> {
        if let Scans::WrongFrom(key) = &self.scans
            && workload.has_scans()
        {
            bail!("with no writer running, a scan from {key} gives the wrong keys");
        }
        let map = &self.map.0;
        let stream = |mix, thread| self.stream(mix, self.popular(mix), turn.seed_of(thread));
        let throughput = |map: &M, mix| -> f64 {
            let (rates, _) = clock::run(turn, &|thread, meter| {
                work(map, stream(mix, thread), meter, Record::Operations);
            });
            rates.iter().sum()
        };
        Ok(match workload {
            OnLoaded::Footprint => vec![self.footprint.bytes],
            OnLoaded::Allocations => vec![self.footprint.blocks_held, self.footprint.blocks_made],
            OnLoaded::Load => {
                let numbers: Vec<_> = (0..self.size).map(|half| 2 * half).collect();
                let rates = fill::timed::<S, M>(&self.space, &numbers, turn)?;
                vec![rates.load, rates.drop]
            }
            OnLoaded::SortedLoad => {
                vec![fill::timed::<S, M>(&self.space, self.sorted(), turn)?.load]
            }
            OnLoaded::Halves => self.halves(turn),
            OnLoaded::Throughput(mix) => {
                // Drawn before the clock starts.
                self.popular(mix);
                vec![throughput(map, mix)]
            }
            OnLoaded::Peak(mix) => {
                let gauge = Gauge::start();
                let second = M::load(check::entries(&self.space, self.size));
                second.reclaim();
                let resting = gauge.bytes();
                gauge.take_peak();
                throughput(&second, mix);
                let peak = gauge.take_peak();
                vec![peak / 1e6, peak / resting]
            }
            OnLoaded::Latency(mix) => {
                let (_, times) = clock::run(turn, &|thread, meter| {
                    let mut times = histogram();
                    work(map, stream(mix, thread), meter, Record::Nanoseconds(&mut times));
                    times
                });
                percentiles(times)
            }
            OnLoaded::WriterBesideScanner => {
                let (rates, _) = clock::run(turn, &|thread, meter| {
                    let (mix, record) = match thread {
                        0 => (Mix::uniform(0, 0, 1), Record::Operations),
                        _ => (Mix::uniform(0, 100, self.size.div_ceil(16)), Record::KeysScanned),
                    };
                    work(map, stream(mix, thread), meter, record);
                });
                rates
            }
        })
    }
}

impl<S: Space, M: Map<S::Key>> Bench<S, M> {
    fn popular(&self, mix: Mix) -> Option<&Popular> {
        (mix.access != Access::Uniform)
            .then(|| self.popular.get_or_init(|| Popular::by_zipf(self.size)))
    }

    fn sorted(&self) -> &[usize] {
        self.sorted.get_or_init(|| fill::in_key_order(&self.space, self.size))
    }

    fn stream<'a>(&'a self, mix: Mix, popular: Option<&'a Popular>, seed: u64) -> Stream<'a, S> {
        Stream::new(&self.space, self.size, mix, popular, seed)
    }

    /// One thread gets in the lower half of the keys. The other works in the upper half: first with
    /// gets, for comparison, and then with overwrites and scans.
    fn halves(&self, turn: &Turn) -> Sample {
        let sorted = self.sorted();
        let halves =
            [&sorted[..self.size.div_ceil(2)], &sorted[self.size / 2..]].map(Popular::among);
        let gets = Mix::ycsb(100, 0, Access::ZipfOverwrite);
        let [calm, busy] = [gets, Mix::ycsb(0, 50, Access::ZipfOverwrite)].map(|other| {
            let (rates, _) = clock::run(turn, &|thread, meter| {
                let mix = [gets, other][thread];
                let stream = self.stream(mix, Some(&halves[thread]), turn.seed_of(thread));
                work(&self.map.0, stream, meter, Record::Operations);
            });
            rates
        });
        let kept = if calm[0] > 0.0 { 100.0 * busy[0] / calm[0] } else { 0.0 };
        vec![busy[0], kept, busy[1]]
    }
}

/// One thread's share of a turn.
#[inline(never)]
fn work<S: Space>(
    map: &impl Map<S::Key>,
    mut stream: Stream<'_, S>,
    meter: &mut Meter<'_>,
    mut record: Record<'_>,
) {
    let inserts_are_undone = stream.access() == Access::ZipfInsert;
    let mut added = Vec::new();
    let mut sum = 0u64;
    let mut last = Instant::now();
    'turn: loop {
        let batch = stream.next_batch();
        if let Record::Nanoseconds(_) = record {
            last = Instant::now();
        }
        for (op, key) in batch {
            let mut scanned = 0;
            let seen = match *op {
                Op::Get => map.get(key).unwrap_or(0),
                Op::Remove => u64::from(map.remove(key)),
                Op::Insert => {
                    map.insert(key, meter.work_done());
                    if inserts_are_undone {
                        added.push(key.clone());
                    }
                    0
                }
                Op::Scan(limit) => {
                    let digest;
                    (scanned, digest) = scan(map, key, limit);
                    digest
                }
            };
            sum = sum.wrapping_add(seen);
            let work = match &mut record {
                Record::Operations => 1,
                Record::KeysScanned => scanned,
                Record::Nanoseconds(times) => {
                    let began = std::mem::replace(&mut last, Instant::now());
                    if meter.is_counting() {
                        times.saturating_record((last - began).as_nanos() as u64);
                    }
                    1
                }
            };
            if !meter.add(work) {
                break 'turn;
            }
        }
    }
    black_box(sum);
    for key in added {
        map.remove(&key);
    }
}

/// Reads every key and value of a scan. Returns their number and their digest.
///
/// A function of its own, so that both stay in registers.
#[inline(never)]
fn scan<K: Key>(map: &impl Map<K>, from: &K, limit: usize) -> (u64, u64) {
    let (mut count, mut digest) = (0, 0u64);
    map.scan(from, limit, |key, value| {
        count += 1;
        digest = digest.wrapping_add(K::digest(key) ^ value);
    });
    (count, digest)
}

/// Nanoseconds up to a minute, to three digits.
fn histogram() -> Histogram<u64> {
    Histogram::new_with_max(60_000_000_000, 3).expect("the bounds are valid")
}

fn percentiles(threads: Vec<Histogram<u64>>) -> Sample {
    let all = threads.into_iter().fold(histogram(), |all, times| all + times);
    [0.5, 0.99, 0.999].map(|share| all.value_at_quantile(share) as f64 / 1e3).to_vec()
}
