//! The heap in bytes, by a counting allocator. `--nocapture` prints the figures.

#[path = "../../../crates/pnb-scan/tests/common/mod.rs"]
mod common;
#[path = "../common/counting.rs"]
mod counting;

mod batches;
mod flat;
mod independence;
mod meter;
mod readers;
mod sizes;
mod snapshots;
mod stalls;
mod subject;
mod threads;

use pnb_scan::PnbMap;

const MILLION: usize = 1_000_000;

fn inserted(keys: impl Iterator<Item = u64>) -> PnbMap<u64, u64> {
    let map = PnbMap::new();
    keys.for_each(|key| _ = map.insert(key, key));
    map
}
