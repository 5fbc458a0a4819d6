//! Draws a program, and runs it under many schedules. It knows nothing of the mutants.

mod counts;
mod names;
mod random;
mod requests;
mod stalls;
mod writers;

use fastrand::Rng;
use pnb_atomics::model::Mutant;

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

pub const EXPLORATIONS: [(&str, Exploration); 25] = named![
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
    mixed,
];

pub struct Explorer {
    pub rng: Rng,
    pub mutant: Option<Mutant>,
}

impl Explorer {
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
        let is_crowded = self.rng.u8(..6) == 0;
        Trial {
            reuse_blocks,
            is_crowded,
            mutant: self.mutant,
            ..Trial::drawn(program, &mut self.rng)
        }
    }
}
