//! Draws a program, and runs it under many schedules. It knows nothing of the mutants.

mod random;
mod stalls;
mod writers;

use fastrand::Rng;
use pnb_atomics::model::{Collecting, Mutant};

use super::execution::Trial;
use super::reshape::{self, Reshape};
use crate::fault::Fault;
use crate::program::Program;
use crate::subject::Kind;

/// Returns how many schedules it ran.
type Exploration = fn(&mut Explorer, Kind, Reshape) -> Result<usize, Fault>;

/// Each with its name.
macro_rules! named {
    ($($name:ident),* $(,)?) => { [$((stringify!($name), Explorer::$name)),*] };
}

pub const EXPLORATIONS: [(&str, Exploration); 16] = named![
    readers_beside_writer,
    stalled_get,
    stalled_scan,
    stalled_snapshot,
    stalled_live_step,
    stalled_writer,
    stalled_overwrite,
    stalled_transaction,
    stalled_capper,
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
        Trial { program, reuse_blocks, collecting: collecting(&mut self.rng), mutant: self.mutant }
    }
}

/// Half of the time, every write caps every other call.
pub fn collecting(rng: &mut Rng) -> Collecting {
    use Collecting::{Always, AndCapping, Never};
    [Never, Always, AndCapping, AndCapping][rng.usize(..4)]
}
