//! Draws a program, and runs it under many schedules. It knows nothing of the mutants.

mod counts;
mod ends;
mod names;
mod random;
mod requests;
mod stalls;
mod writers;

use fastrand::Rng;
use pnb_atomics::model::{Collecting, Mutant};

use super::execution::Trial;
use super::reshape::{self, Reshape};
use crate::fault::Fault;
use crate::program::Program;
use crate::subject::Kind;
pub use requests::Duel;

/// Returns how many schedules it ran.
type Exploration = fn(&mut Explorer, Kind, Reshape) -> Result<usize, Fault>;

/// Each with its name.
macro_rules! named {
    ($($name:ident),* $(,)?) => { [$((stringify!($name), Explorer::$name)),*] };
}

pub const EXPLORATIONS: [(&str, Exploration); 27] = named![
    readers_beside_writer,
    stalled_get,
    stalled_scan,
    stalled_snapshot,
    stalled_live_step,
    stalled_writer,
    stalled_overwrite,
    stalled_transaction,
    stalled_commit,
    stalled_leap,
    stalled_request,
    stalled_group,
    stalled_take,
    stalled_count,
    stalled_end,
    stalled_capper,
    uprooted_call,
    counts_beside_writer,
    losing_transaction,
    first_writes,
    race,
    late_helper,
    snapshot_beside_writer,
    snapshot_beside_collector,
    generations,
    queues,
    mixed,
];

pub struct Explorer {
    rng: Rng,
    mutant: Option<Mutant>,
    /// Whether most programs go without collections, which close phases.
    is_quiet: bool,
}

impl Explorer {
    pub fn new(rng: Rng, mutant: Option<Mutant>) -> Self {
        Self { rng, mutant, is_quiet: false }
    }

    /// The cases take each exploration to each change of each tree in turn.
    pub fn case(mut self, number: usize) -> Result<usize, Fault> {
        let (round, index) = (number / EXPLORATIONS.len(), number % EXPLORATIONS.len());
        let (kind, reshape) = reshape::of_round(round + index);
        let (name, exploration) = EXPLORATIONS[index];
        exploration(&mut self, kind, reshape)
            .map_err(|fault| fault.during(format_args!("in {name}")))
    }

    /// One time in four, blocks are reused; but a mutant's use after free must stay harmless.
    fn trial(&mut self, program: Program) -> Trial {
        let reuse_blocks = self.rng.u8(..4) == 0 && self.mutant.is_none();
        let (is_crowded, mut trial) = (self.rng.u8(..6) == 0, Trial::drawn(program, &mut self.rng));
        if self.is_quiet && self.rng.bool() {
            trial.collecting = Collecting::Never;
        }
        Trial { reuse_blocks, is_crowded, mutant: self.mutant, ..trial }
    }
}
