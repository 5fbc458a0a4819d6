//! Each trap must let the library through, and must catch its mutant every time.

use xtask::Options;

use super::traps::{MUTANTS, Trap};
use crate::fault::{Broken, Fault};
use crate::subject::Kind;

const REPEATS: usize = 100;

pub fn run(_: Options) -> Result<String, Fault> {
    let mut pairs = 0;
    for mutant in MUTANTS {
        for kind in Kind::ALL {
            let Some(trap) = Trap::new(mutant, kind) else { continue };
            for _ in 0..REPEATS {
                trap.spring(None)?;
                match trap.spring(Some(mutant)) {
                    Err(fault) if fault.broken == trap.symptom => {}
                    Err(fault) => return Err(fault.during(format_args!("with {mutant:?}"))),
                    Ok(()) => {
                        return Err(Broken::Suite.because(format!("{mutant:?} survives on {kind}")));
                    }
                }
            }
            eprintln!("  {:<20} {kind:<21} caught: {}", format!("{mutant:?}"), trap.symptom);
            pairs += 1;
        }
    }
    let mutants = MUTANTS.len();
    Ok(format!("{mutants} mutants in {pairs} pairings with a tree, each caught {REPEATS} times"))
}
