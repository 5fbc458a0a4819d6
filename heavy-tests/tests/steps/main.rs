//! Costs in steps: allocations, comparisons, destructors and runs of a closure. Each is counted for its
//! own thread, so no schedule and no other test affects it. `--nocapture` prints the figures.

#[path = "../../../crates/pnb-scan/tests/common/mod.rs"]
mod common;
#[path = "../common/counting.rs"]
mod counting;

mod allocations;
mod binary_tree;
mod closures;
mod large_batches;
mod upkeep;
#[cfg(target_os = "linux")]
mod yields;
