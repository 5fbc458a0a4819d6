//! Runs one turn of a workload on one map. This is the only code that is compiled for each map.

mod check;
mod clock;
mod fill;
mod footprint;
mod fresh;
mod ledger;
mod loaded;
mod stalled;
mod stream;

use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use clock::race;
pub(crate) use fresh::fresh;
pub(crate) use ledger::ledger;
pub(crate) use loaded::{Loaded, load};

/// The conditions of one measurement. Every map gets the same in a round.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Turn {
    pub threads: usize,
    pub time: Duration,
    pub seed: u64,
}

/// What a turn measured: one number for each of the workload's metrics.
pub(crate) type Sample = Vec<f64>;
