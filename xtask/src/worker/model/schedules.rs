//! Explores schedules: around each change of shape, around snapshots, and at random.

use fastrand::Rng;
use pnb_atomics::model::{Mutant, Point};
use xtask::Options;

use super::execution::Trial;
use super::reshape::{self, Reshape, Scene};
use super::script::{self, Until};
use super::traps::{MUTANTS, Trap};
use crate::fault::{Broken, Fault};
use crate::generator::{Family, Generator};
use crate::op::{Call, EVERYTHING, Op, Order};
use crate::program::Program;
use crate::runner;
use crate::subject::Kind;

/// Returns how many schedules it ran.
type Exploration = fn(&mut Explorer, Kind, Reshape) -> Result<usize, Fault>;

const EXPLORATIONS: [Exploration; 7] = [
    Explorer::race,
    Explorer::late_helper,
    Explorer::readers_beside_writer,
    Explorer::snapshot_beside_writer,
    Explorer::snapshot_beside_collector,
    Explorer::generations,
    Explorer::mixed,
];

const SCRIPTS: usize = 24;
const SHUFFLES: usize = 4;
const PRIORITIZED: usize = 12;

pub fn run(options: Options) -> Result<String, Fault> {
    if options.case.is_none() {
        for mutant in MUTANTS {
            let mut traps = Kind::ALL.into_iter().filter_map(|kind| Trap::new(mutant, kind));
            traps.try_for_each(|trap| trap.spring(None))?;
        }
    }
    let (mut programs, mut schedules) = (0, 0);
    runner::cases(options, EXPLORATIONS.len() * reshape::catalogue().len(), |number, rng| {
        schedules += Explorer { rng, mutant: None }.case(number)?;
        programs += 1;
        Ok(())
    })?;
    Ok(format!("{schedules} schedules of {programs} programs"))
}

/// Draws a program, and runs it under many schedules.
pub struct Explorer {
    pub rng: Rng,
    pub mutant: Option<Mutant>,
}

impl Explorer {
    /// The cases take each exploration to each change of each tree in turn.
    pub fn case(mut self, number: usize) -> Result<usize, Fault> {
        let catalogue = reshape::catalogue();
        let (kind, reshape) = catalogue[number / EXPLORATIONS.len() % catalogue.len()];
        EXPLORATIONS[number % EXPLORATIONS.len()](&mut self, kind, reshape)
    }

    /// One time in four, blocks are reused; but a mutant's use after free must stay harmless.
    fn trial(&mut self, program: Program) -> Trial {
        let reuse_blocks = self.rng.u8(..4) == 0 && self.mutant.is_none();
        Trial { program, reuse_blocks, mutant: self.mutant }
    }

    /// Runs `program` under each kind of random schedule.
    fn explore(&mut self, program: Program) -> Result<usize, Fault> {
        let threads = program.threads.len();
        let ops: usize = program.threads.iter().map(Vec::len).sum();
        let (trial, rng) = (self.trial(program), &mut self.rng);
        for _ in 0..SCRIPTS {
            let turns = rng.usize(2..4 + 2 * ops);
            trial.follow(script::random(rng, threads, turns))?;
        }
        trial.shuffle(rng.u64(..), SHUFFLES)?;
        trial.prioritize(rng.u64(..), rng.usize(2..=6), PRIORITIZED)?;
        Ok(SCRIPTS + SHUFFLES + PRIORITIZED)
    }

    /// A change of shape races with writes to the same leaves, and with a reader.
    fn race(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let Scene { setup, write, mut generator, .. } = Scene::find(kind, reshape, &mut self.rng)?;
        let mut writes = [Family::Grow, Family::Shrink].map(|family| generator.op(family));
        self.rng.shuffle(&mut writes);
        let [open, read] = [Family::Open, Family::Read].map(|family| generator.op(family));
        let reads = vec![open, read, Op::Call(Call::Scan(EVERYTHING)), Op::Peek];
        let threads = vec![vec![Op::Call(write)], writes.into(), reads];
        self.explore(Program { kind, setup, threads })
    }

    /// A helper falls asleep at each of its steps. The operation ends, the same keys are written many
    /// times and garbage is collected; only then does the helper wake.
    fn late_helper(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let Scene { setup, write, key, mut generator } = Scene::find(kind, reshape, &mut self.rng)?;
        let helper = if self.rng.bool() { Call::Contains(key) } else { generator.insert(key) };
        let mut churn = generator.ops(6);
        for _ in 0..2 {
            churn.extend([generator.insert(key), Call::Remove(key), Call::Reclaim].map(Op::Call));
        }
        let threads = vec![vec![Op::Call(write)], vec![Op::Call(helper)], churn];
        let trial = self.trial(Program { kind, setup, threads });
        let stall = [Point::Flagged, Point::Trying, Point::Swung][self.rng.usize(..3)];
        let (first, second) = if self.rng.bool() { (0, 2) } else { (2, 0) };
        let meeting = [(0, Until::At(stall)), (1, Until::At(Point::Help))];
        let ending = |event| [(1, event), (first, Until::End), (second, Until::End)];
        let schedules = trial.sweep(|event| [&meeting[..], &ending(event)].concat())?.len();
        Broken::Suite.unless(schedules > 1, || format!("nobody helps {}", trial.program))?;
        Ok(schedules)
    }

    /// A writer stops at each of its steps. A reader makes a view and asks after the writer's key,
    /// and reads the view only when the writer has finished.
    fn readers_beside_writer(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let Scene { setup, write, key, mut generator } = Scene::find(kind, reshape, &mut self.rng)?;
        let view =
            if self.rng.bool() { generator.view() } else { Op::Range(EVERYTHING, Order::Forward) };
        let looks = [Call::Contains(key), Call::Scan(EVERYTHING)].map(Op::Call);
        let mut schedules = 0;
        for look in looks.into_iter().chain([generator.op(Family::Read)]) {
            let threads = vec![vec![Op::Call(write)], vec![view, look, Op::CloseOldest]];
            let trial = self.trial(Program { kind, setup: setup.clone(), threads });
            let script = |event| vec![(0, event), (1, Until::Ops(2)), (0, Until::End)];
            schedules += trial.sweep(script)?.len();
        }
        Ok(schedules)
    }

    /// A writer stops at each of its steps, and a snapshot is taken beside it. With some luck an
    /// older one is dropped meanwhile.
    fn snapshot_beside_writer(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let Scene { setup, write, mut generator, .. } = Scene::find(kind, reshape, &mut self.rng)?;
        let writer = vec![Op::Call(write), generator.op(Family::Grow), Op::Call(Call::Reclaim)];
        let earlier = if self.rng.bool() { generator.view() } else { generator.op(Family::Read) };
        let reader = vec![earlier, generator.view(), generator.op(Family::Tend), Op::Peek];
        let trial = self.trial(Program { kind, setup, threads: vec![writer, reader] });
        let pause = Until::Ops(self.rng.usize(1..=3));
        let script = |event| vec![(1, Until::Ops(1)), (0, event), (1, pause), (0, Until::End)];
        Ok(trial.sweep(script)?.len())
    }

    /// A thread that takes and drops snapshots stops at each of its steps, while a collector is
    /// stopped in the middle of its frees. The collector then writes on.
    fn snapshot_beside_collector(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let Scene { setup, write, mut generator, .. } = Scene::find(kind, reshape, &mut self.rng)?;
        let reclaim = Op::Call(Call::Reclaim);
        let [grow, shrink] = [Family::Grow, Family::Shrink].map(|family| generator.op(family));
        let collector = vec![grow, Op::Call(write), reclaim, shrink, grow, reclaim];
        let reader = vec![generator.view(), generator.view(), generator.op(Family::Tend)];
        let trial = self.trial(Program { kind, setup, threads: vec![collector, reader] });
        let start = [(0, Until::At(Point::Free)), (0, Until::Event(self.rng.usize(1..80)))];
        Ok(trial.sweep(|event| [start, [(1, event), (0, Until::End)]].concat())?.len())
    }

    /// Many generations of snapshots, dropped in any order, while the tree grows and shrinks.
    fn generations(&mut self, kind: Kind, _: Reshape) -> Result<usize, Fault> {
        use Family::{Bulk, Grow, Shrink, Tend};
        let rng = &mut self.rng;
        let mut generator = Generator::new(rng.fork(), kind, rng.u64(6..24));
        let mut program = generator.program(rng.usize(2..=3), 0);
        for ops in &mut program.threads {
            for _ in 0..4 {
                ops.push(generator.view());
                let writes = [Grow, Grow, Shrink, Shrink, Bulk][rng.usize(..5)];
                ops.extend((0..rng.usize(..4)).map(|_| generator.op(writes)));
                ops.extend((0..rng.usize(..3)).map(|_| generator.op(Tend)));
            }
        }
        self.explore(program)
    }

    /// Any operations at all.
    fn mixed(&mut self, kind: Kind, _: Reshape) -> Result<usize, Fault> {
        let mut generator = Generator::new(self.rng.fork(), kind, self.rng.u64(4..32));
        let program = generator.program(self.rng.usize(2..=4), self.rng.usize(2..=8));
        self.explore(program)
    }
}
