//! Runs a program under a schedule, and checks its history, its accesses and its blocks.

use std::sync::{Arc, Mutex};

use fastrand::Rng;
use pnb_atomics::model::{self, Barrier, Collecting, Mutant, Settings};
use shuttle::scheduler::{PctScheduler, RandomScheduler, Scheduler};
use shuttle::{Config, FailurePersistence, MaxSteps, Runner};

use super::in_parallel;
use super::quarantine::{self, watching};
use super::script::{Script, Until};
use super::stage::{self, Prompter, Trace};
use crate::fault::{Fault, catching};
use crate::program::Program;
use crate::round::Round;

/// A program, and how the library behaves under it.
#[derive(Clone, Debug)]
pub struct Trial {
    pub program: Program,
    /// On, an address can come back (ABA). Off, a use after free shows.
    pub reuse_blocks: bool,
    pub collecting: Collecting,
    pub barrier: Barrier,
    pub is_crowded: bool,
    pub mutant: Option<Mutant>,
}

impl Trial {
    pub fn new(program: Program, collecting: Collecting) -> Self {
        Self {
            program,
            reuse_blocks: false,
            collecting,
            barrier: Barrier::Granted,
            is_crowded: false,
            mutant: None,
        }
    }

    /// Half of the time, every write cuts down every other call. Half of the time there is a barrier for that.
    pub fn drawn(program: Program, rng: &mut Rng) -> Self {
        use Barrier::{Granted, Missing, Refused};
        use Collecting::{Always, AndCapping, Never};
        let collecting = [Never, Always, AndCapping, AndCapping][rng.usize(..4)];
        Self {
            barrier: [Granted, Granted, Refused, Missing][rng.usize(..4)],
            ..Self::new(program, collecting)
        }
    }

    pub fn follow(&self, script: Script) -> Result<Trace, Fault> {
        let run = |trial: &Self| trial.run(Prompter(1), Some(script.clone()));
        self.attempt(&run)
            .map_err(|fault| fault.during(format_args!("under the script {script:?}")))
    }

    /// Follows `script` with a stop at the first event, the second and so on, until the thread runs out.
    pub fn sweep(&self, script: impl FnMut(Until) -> Script) -> Result<Vec<Trace>, Fault> {
        self.sweep_until(|_| false, script)
    }

    /// As `sweep`, but it may end sooner.
    pub fn sweep_until(
        &self,
        is_last: impl Fn(&Trace) -> bool,
        mut script: impl FnMut(Until) -> Script,
    ) -> Result<Vec<Trace>, Fault> {
        let mut traces: Vec<Trace> = Vec::new();
        while traces.last().is_none_or(|trace| !trace.ran_out() && !is_last(trace)) {
            traces.push(self.follow(script(Until::Event(traces.len() + 1)))?);
        }
        Ok(traces)
    }

    /// Switches to a thread chosen at random at every event.
    pub fn shuffle(&self, seed: u64, executions: usize) -> Result<Trace, Fault> {
        let trace =
            self.attempt(&|it| it.run(RandomScheduler::new_from_seed(seed, executions), None));
        trace.map_err(|fault| fault.during("under shuttle's random scheduler"))
    }

    /// Probabilistic concurrency testing: random priorities, which change at `depth - 1` events.
    pub fn prioritize(&self, seed: u64, depth: usize, executions: usize) -> Result<Trace, Fault> {
        let scheduler = || PctScheduler::new_from_seed(seed, depth, executions);
        let trace = self.attempt(&|it| it.run(scheduler(), None));
        trace.map_err(|fault| fault.during(format_args!("under shuttle's PCT of depth {depth}")))
    }

    /// On a fault, reports the smallest program found that breaks the same promise under `run`.
    fn attempt(&self, run: &dyn Fn(&Self) -> Result<Trace, Fault>) -> Result<Trace, Fault> {
        let mut fault = match run(self) {
            Err(fault) if self.mutant.is_none() => fault,
            outcome => return outcome,
        };
        let mut program = self.program.clone();
        loop {
            let smaller = program.cuts().find_map(|program| {
                let trial = Self { program, ..*self };
                let same = run(&trial).err().filter(|other| other.broken == fault.broken)?;
                Some((trial.program, same))
            });
            let Some(smaller) = smaller else { return Err(fault) };
            (program, fault) = smaller;
        }
    }

    /// Returns the first fault, or the trace of the last execution.
    fn run(&self, by: impl Scheduler + 'static, script: Option<Script>) -> Result<Trace, Fault> {
        let Self { reuse_blocks, collecting, barrier, is_crowded, mutant, .. } = *self;
        let mut config = Config::new();
        config.max_steps = MaxSteps::None;
        config.failure_persistence = FailurePersistence::None;
        let outcome = Arc::new(Mutex::new(Ok(Trace::default())));
        let (shared, program) = (Arc::clone(&outcome), self.program.clone());
        let (hook, thread) = (Some(stage::hook as fn(_)), Some(stage::task as fn() -> _));
        let settings =
            Settings { hook, thread, mutant, reuse_blocks, collecting, barrier, is_crowded };
        Runner::new(by, config).run(move || {
            let mut outcome = shared.lock().expect("an execution catches its panics");
            if outcome.is_ok() {
                stage::open(program.threads.len(), script.clone());
                let (played, audit) =
                    (catching(|| execute(&program, settings)), quarantine::audit());
                *outcome = played.and(audit).map(|()| stage::close());
            }
        });
        model::configure(Settings::default());
        let outcome = Arc::into_inner(outcome).and_then(|outcome| outcome.into_inner().ok());
        outcome.expect("the runner has ended").map_err(|fault| {
            let reuse = if reuse_blocks { "reused" } else { "not reused" };
            fault.during(format_args!(
                "{}\nwith blocks {reuse}, collecting {collecting:?}, the barrier {barrier:?}, crowded: {is_crowded}",
                self.program
            ))
        })
    }
}

fn execute(program: &Program, settings: Settings) -> Result<(), Fault> {
    // The setup is the same in every schedule, and longer than the rest. So it runs without the hook.
    model::configure(Settings { hook: None, ..settings });
    let round = watching(true, || Round::new(program.kind.create(), &program.setup))?;
    model::configure(settings);
    let parts = in_parallel(program.threads.iter().enumerate(), |(thread, ops)| {
        round.play(thread, ops, stage::returned)
    })?;
    watching(true, || round.conclude(parts))?.check()
}
