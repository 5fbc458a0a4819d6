//! Runs one turn of a workload on one map. This is the only code that is compiled for each map.

mod check;
mod clock;
mod fill;
mod footprint;
mod fresh;
mod ledger;
mod loaded;
mod ranks;
mod stalled;
mod stream;
mod table;

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::keys::scatter;

pub use clock::race;
pub(crate) use fresh::{fresh, reverse_queue};
pub(crate) use ledger::ledger;
pub(crate) use loaded::{Loaded, load};
pub(crate) use ranks::ranks;
pub(crate) use table::table;

/// The conditions of one measurement. Every map gets the same in a round.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Turn {
    pub threads: usize,
    pub time: Duration,
    pub seed: u64,
}

impl Turn {
    /// The seed of one thread's operations.
    fn seed_of(&self, thread: usize) -> u64 {
        scatter(self.seed) ^ thread as u64
    }
}

/// What a turn measured: one number for each of the workload's metrics.
pub(crate) type Sample = Vec<f64>;
