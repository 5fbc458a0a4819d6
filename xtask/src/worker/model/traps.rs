//! For each step that looks removable, the schedule that goes wrong without it.

mod plots;

use pnb_atomics::model::Mutant;

use super::execution::Trial;
use crate::fault::{Broken, Fault};
use crate::program::Program;
use crate::subject::Kind;
use plots::Plot;

/// Lists the mutants, and fails to compile if one is missing.
macro_rules! every {
    ($($mutant:ident),* $(,)?) => {{
        const _: fn(Mutant) = |($(Mutant::$mutant)|*)| ();
        [$(Mutant::$mutant),*]
    }};
}

pub const MUTANTS: &[Mutant] = &every![
    NoHandshake,
    ScansDoNotHelp,
    GetsDoNotHelp,
    NoGracePeriod,
    FreeUnderSnapshot,
    FreeUnderCap,
    UnsealedSnapshot,
    UnsealedCap,
    LateSeal,
    StaleCap,
    UncheckedRoot,
    CappedWriter,
    UncheckedResume,
    UncheckedLiveParent,
    UncheckedMark,
    UnsettledCopy,
    UncheckedCopy,
    StaleVerdict,
    HalfInstalledBatch,
    UncheckedRead,
    UnflaggedRead,
    UncheckedRange,
    UncheckedLeap,
    EndlessRequest,
    IgnoredRequest,
    WideRequest,
    SplitOutcome,
    UnalignedViews,
    UnalignedSnapshots,
    CountOutlivesSeal,
    UnsealedCount,
    LastingReadFirst,
    FreeUnderName,
    FreeUnderHalt,
    UncheckedName,
    UnnamedNode,
    UnnamedFlag,
    UnnamedOffer,
    UnnamedEntry,
    UnnamedKey,
    UnnamedPath,
    UnnamedCutKeys,
    UnshutWindow,
    NoWindowHandshake,
    UnclaimedWindow,
    UnsealedTake,
    UnhelpedEra,
    UncheckedLiveRoot,
];

pub struct Trap {
    trial: Trial,
    plot: Plot,
}

impl Trap {
    /// `None` if the tree lacks the step that `mutant` leaves out.
    pub fn new(mutant: Mutant, kind: Kind) -> Option<Self> {
        let plot = Plot::of(mutant, kind);
        let fits = (plot.trees)(kind) && plot.threads.iter().flatten().all(|&op| kind.has(op));
        let program = Program { kind, setup: plot.setup.clone(), threads: plot.threads.clone() };
        let trial = Trial { barrier: plot.barrier, ..Trial::new(program, plot.collecting) };
        fits.then_some(Self { trial, plot })
    }

    /// The ways in which the mutant may show.
    pub fn symptoms(&self) -> &[Broken] {
        self.plot.symptoms
    }

    /// Follows each script until one goes wrong. At least one must be followed to its end.
    pub fn spring(&self, mutant: Option<Mutant>) -> Result<(), Fault> {
        let (trial, mut missed) = (Trial { mutant, ..self.trial.clone() }, Vec::new());
        for script in &self.plot.scripts {
            let trace = trial.follow(script.clone())?;
            (self.plot.judge)(&trace)?;
            missed.push(trace.missed);
        }
        Broken::Suite.unless(missed.iter().any(Vec::is_empty), || {
            format!("{:?} of {:?} was missed", missed[0], self.plot.scripts[0])
        })
    }
}
