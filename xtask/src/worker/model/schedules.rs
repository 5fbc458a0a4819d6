//! The suite of forced schedules: the traps, and then one exploration after another.

use xtask::Options;

use super::explorer::{EXPLORATIONS, Explorer};
use super::reshape::FIRST_ROUNDS;
use super::traps::{MUTANTS, Trap};
use crate::fault::Fault;
use crate::runner;
use crate::subject::Kind;

pub fn run(options: Options) -> Result<String, Fault> {
    if options.case.is_none() {
        for &mutant in MUTANTS {
            let mut traps = Kind::ALL.into_iter().filter_map(|kind| Trap::new(mutant, kind));
            traps.try_for_each(|trap| trap.spring(None))?;
        }
    }
    let (mut programs, mut schedules) = (0, 0);
    runner::cases(options, EXPLORATIONS.len() * FIRST_ROUNDS, |number, rng| {
        schedules += Explorer::new(rng, None).case(number)?;
        programs += 1;
        Ok(())
    })?;
    Ok(format!("{schedules} schedules of {programs} programs"))
}
