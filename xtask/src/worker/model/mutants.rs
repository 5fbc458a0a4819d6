//! Each mutant must be caught twice: by its trap on every tree, and by the general exploration, which
//! knows nothing of it. The library must pass the same schedules.

use pnb_atomics::model::Mutant;
use xtask::Options;

use super::schedules::Explorer;
use super::traps::{MUTANTS, Trap};
use crate::fault::{Broken, Fault, catching};
use crate::runner;
use crate::subject::Kind;

/// The cases within which the exploration must find a mutant.
const CASES_TO_FIND: usize = 2000;

pub fn run(options: Options) -> Result<String, Fault> {
    let (mut traps, mut slowest) = (0, 0);
    for mutant in MUTANTS {
        let trees = trap(mutant)?;
        let (case, symptom) = hunt(mutant, options.seed)?;
        let name = format!("{mutant:?}");
        eprintln!("  {name:<20} trapped on {trees} trees, and found in case {case}: {symptom}");
        traps += trees;
        slowest = slowest.max(case + 1);
    }
    let mutants = MUTANTS.len();
    Ok(format!("{mutants} caught by {traps} traps, and by exploration within {slowest} cases"))
}

/// Returns the number of trees that have the step.
fn trap(mutant: Mutant) -> Result<usize, Fault> {
    let mut trees = 0;
    for kind in Kind::ALL {
        let Some(trap) = Trap::new(mutant, kind) else { continue };
        trap.spring(None)?;
        match trap.spring(Some(mutant)) {
            Err(fault) if fault.broken == trap.symptom => trees += 1,
            Err(fault) => return Err(fault.during(format_args!("with {mutant:?}"))),
            Ok(()) => return Err(Broken::Suite.because(format!("{mutant:?} survives on {kind}"))),
        }
    }
    Ok(trees)
}

/// Returns the first case of the schedules that fails, and how.
fn hunt(mutant: Mutant, seed: u64) -> Result<(usize, Broken), Fault> {
    for case in 0..CASES_TO_FIND {
        let explore = |mutant| Explorer { rng: runner::rng_of_case(seed, case), mutant }.case(case);
        if let Err(fault) = catching(|| explore(Some(mutant)))
            && fault.broken != Broken::Suite
        {
            explore(None)?;
            return Ok((case, fault.broken));
        }
    }
    Err(Broken::Suite.because(format!("{mutant:?} survives {CASES_TO_FIND} cases")))
}
