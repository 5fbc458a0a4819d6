//! Each mutant must be caught twice: by its trap on every tree, and by one of the general explorations,
//! which know nothing of it. The library must pass the same schedules.

use pnb_atomics::model::Mutant;
use xtask::Options;

use super::explorer::{EXPLORATIONS, Explorer};
use super::traps::{MUTANTS, Trap};
use crate::fault::{Broken, Fault, catching};
use crate::runner;
use crate::subject::Kind;

/// The programs within which an exploration must find a mutant.
const PROGRAMS_TO_FIND: usize = 1000;

pub fn run(options: Options) -> Result<String, Fault> {
    let (mut mutants, mut traps, mut slowest) = (0, 0, 0);
    runner::cases(Options { seconds: 0, ..options }, MUTANTS.len(), |case, _| {
        let mutant = MUTANTS[case % MUTANTS.len()];
        let trees = trap(mutant)?;
        let (programs, symptom) = hunt(mutant, options.seed)?;
        let name = format!("{mutant:?}");
        eprintln!(
            "  {name:<20} trapped on {trees} trees, and found in program {programs} of {}: {symptom}",
            hunter(mutant)
        );
        traps += trees;
        slowest = slowest.max(programs);
        mutants += 1;
        Ok(())
    })?;
    Ok(format!("{mutants} caught by {traps} traps, and by exploration within {slowest} programs"))
}

/// Returns the number of trees that have the step.
fn trap(mutant: Mutant) -> Result<usize, Fault> {
    let mut trees = 0;
    for kind in Kind::ALL {
        let Some(trap) = Trap::new(mutant, kind) else { continue };
        trap.spring(None)?;
        match trap.spring(Some(mutant)) {
            Err(fault) if trap.symptoms().contains(&fault.broken) => trees += 1,
            Err(fault) => return Err(fault.during(format_args!("with {mutant:?}"))),
            Ok(()) => return Err(Broken::Suite.because(format!("{mutant:?} survives on {kind}"))),
        }
    }
    Broken::Suite.unless(trees > 0, || format!("{mutant:?} has a trap on no tree"))?;
    Ok(trees)
}

/// The exploration that stops the kind of call which has the step. Trying all would take over 20 times as long.
fn hunter(mutant: Mutant) -> &'static str {
    use Mutant::*;
    match mutant {
        NoHandshake | ScansDoNotHelp | GetsDoNotHelp => "readers_beside_writer",
        NoGracePeriod | FreeUnderCap | UnsealedCap | UncheckedRoot => "stalled_scan",
        FreeUnderSnapshot | UnsealedSnapshot | LateSeal => "stalled_snapshot",
        StaleCap => "stalled_capper",
        StaleVerdict => "stalled_overwrite",
        UncheckedResume | UncheckedLiveParent => "stalled_live_step",
        UncheckedMark | UnsettledCopy | UncheckedCopy => "stalled_writer",
        HalfInstalledBatch | UncheckedRead | UnflaggedRead | UncheckedRange => {
            "stalled_transaction"
        }
        UncheckedLeap => "stalled_leap",
        EndlessRequest | IgnoredRequest | WideRequest => "losing_transaction",
        SplitOutcome | UnalignedViews | UnalignedSnapshots => "stalled_group",
        CountOutlivesSeal | UnsealedCount | LastingReadFirst => "counts_beside_writer",
        FreeUnderName | FreeUnderHalt | UncheckedName | UnnamedNode => "stalled_get",
        UnnamedFlag => "late_helper",
        CappedWriter | UnnamedOffer | UnnamedEntry | UnnamedKey | UnnamedPath | UnnamedCutKeys => {
            "uprooted_call"
        }
        UnshutWindow | NoWindowHandshake => "stalled_end",
        UnclaimedWindow => "queues",
        UnsealedTake | UnhelpedEra => "stalled_take",
        UncheckedLiveRoot => "stalled_live_step",
    }
}

/// Runs the hunter's cases of `schedules` until one fails. Returns how many that took, and how it failed.
fn hunt(mutant: Mutant, seed: u64) -> Result<(usize, Broken), Fault> {
    let first = EXPLORATIONS.iter().position(|&(name, _)| name == hunter(mutant));
    let cases = (first.expect("a hunter is an exploration")..).step_by(EXPLORATIONS.len());
    for (case, programs) in cases.zip(1..=PROGRAMS_TO_FIND) {
        let explore = |mutant| Explorer::new(runner::rng_of_case(seed, case), mutant).case(case);
        if let Err(fault) = catching(|| explore(Some(mutant)))
            && fault.broken != Broken::Suite
        {
            explore(None)?;
            return Ok((programs, fault.broken));
        }
    }
    Err(Broken::Suite.because(format!("{mutant:?} survives {PROGRAMS_TO_FIND} programs")))
}
