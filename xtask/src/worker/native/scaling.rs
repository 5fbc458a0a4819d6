//! At ten times the keys, costs must grow no faster than those of `BTreeMap`.

use std::array;
use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::hint::black_box;
use std::time::Instant;

use fastrand::Rng;
use pnb_heavy_tests::in_use;
use pnb_scan::PnbMap;
use xtask::Options;

use crate::fault::{Broken, Fault};
use crate::runner;

const SMALL: u64 = 50_000;
const LARGE: u64 = 10 * SMALL;
/// Time is that of the fastest batch, which other processes are the least likely to have touched.
const BATCHES: usize = 25;
const BATCH: usize = 2_000;

/// Each cost, with the factor by which its growth may exceed that in `BTreeMap`. A list would show
/// 10. Time has room for noise and for the caches; the other two are exact.
const COSTS: [(&str, f64); 3] = [("time", 2.0), ("comparisons", 1.15), ("bytes", 1.1)];

thread_local! {
    static COMPARISONS: Cell<u64> = const { Cell::new(0) };
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Counted(u64);

impl Ord for Counted {
    fn cmp(&self, other: &Self) -> Ordering {
        COMPARISONS.set(COMPARISONS.get() + 1);
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Counted {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

trait Map: Default {
    fn put(&mut self, key: Counted) -> Option<u64>;
    fn take(&mut self, key: Counted) -> Option<u64>;
    /// Frees what the map can do without.
    fn settle(&self) {}
}

impl Map for PnbMap<Counted, u64> {
    fn put(&mut self, key: Counted) -> Option<u64> {
        self.insert(key, key.0)
    }

    fn take(&mut self, key: Counted) -> Option<u64> {
        self.remove(&key)
    }

    fn settle(&self) {
        self.reclaim();
    }
}

impl Map for BTreeMap<Counted, u64> {
    fn put(&mut self, key: Counted) -> Option<u64> {
        self.insert(key, key.0)
    }

    fn take(&mut self, key: Counted) -> Option<u64> {
        self.remove(&key)
    }
}

pub fn run(options: Options) -> Result<String, Fault> {
    let mut worst = [0.0_f64; 3];
    for sorted in [false, true] {
        let ours = growth::<PnbMap<_, _>>(sorted, options.seed)?;
        let theirs = growth::<BTreeMap<_, _>>(sorted, options.seed)?;
        for (index, (cost, allowed)) in COSTS.into_iter().enumerate() {
            let (ours, theirs) = (ours[index], theirs[index]);
            Broken::Scaling.unless(ours <= allowed * theirs, || {
                let load = if sorted { "sorted" } else { "random" };
                format!("{cost} after a {load} load grew {ours:.2}x, and {theirs:.2}x in BTreeMap")
            })?;
            worst[index] = worst[index].max(ours / theirs);
        }
    }
    let [time, comparisons, bytes] = worst;
    Ok(format!(
        "growth against BTreeMap's: time {time:.2}, comparisons {comparisons:.2}, bytes {bytes:.2}"
    ))
}

fn growth<M: Map>(sorted: bool, seed: u64) -> Result<[f64; 3], Fault> {
    let (small, large) = (costs::<M>(SMALL, sorted, seed)?, costs::<M>(LARGE, sorted, seed)?);
    Ok(array::from_fn(|index| large[index] / small[index]))
}

/// In the order of [`COSTS`].
fn costs<M: Map>(size: u64, sorted: bool, seed: u64) -> Result<[f64; 3], Fault> {
    let mut rng = Rng::with_seed(seed);
    let mut keys: Vec<_> = (0..size).map(Counted).collect();
    if !sorted {
        rng.shuffle(&mut keys);
    }
    let before = in_use();
    let mut map = M::default();
    for &key in &keys {
        map.put(key);
    }
    map.settle();
    let bytes = in_use().saturating_sub(before) as f64 / size as f64;

    COMPARISONS.set(0);
    let mut fastest = f64::INFINITY;
    for _ in 0..BATCHES {
        let start = Instant::now();
        let right = (0..BATCH).all(|_| {
            let key = Counted(black_box(rng.u64(..size)));
            map.take(key) == Some(key.0) && map.put(key).is_none()
        });
        fastest = fastest.min(start.elapsed().as_secs_f64());
        Broken::Linearizability.unless(right, || "one thread got a wrong answer".to_owned())?;
        runner::checked(2 * BATCH);
    }
    Ok([fastest, COMPARISONS.get() as f64, bytes])
}
