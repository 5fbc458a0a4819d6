//! Explores schedules: around each change of shape, around snapshots, and at random.

use fastrand::Rng;
use pnb_atomics::model::Point;
use xtask::Options;

use super::execution::Trial;
use super::reshape::{self, Reshape, Scene};
use super::script::{self, Until};
use super::traps::{MUTANTS, Trap};
use crate::fault::Fault;
use crate::generator::{Family, Generator};
use crate::op::{Call, EVERYTHING, Op};
use crate::program::Program;
use crate::runner;
use crate::subject::Kind;

/// Returns how many schedules it ran.
type Exploration = fn(Kind, Reshape, &mut Rng) -> Result<usize, Fault>;

const EXPLORATIONS: [Exploration; 6] =
    [race, late_helper, snapshot_beside_writer, snapshot_beside_collector, generations, mixed];

const SCRIPTS: usize = 24;
const SHUFFLES: usize = 4;
const PRIORITIZED: usize = 12;

pub fn run(options: Options) -> Result<String, Fault> {
    for mutant in MUTANTS {
        let mut traps = Kind::ALL.into_iter().filter_map(|kind| Trap::new(mutant, kind));
        traps.try_for_each(|trap| trap.spring(None))?;
    }
    let catalogue = reshape::catalogue();
    let (mut programs, mut schedules) = (0, 0);
    runner::cases(options, EXPLORATIONS.len() * catalogue.len(), |number, mut rng| {
        let (kind, reshape) = catalogue[number / EXPLORATIONS.len() % catalogue.len()];
        schedules += EXPLORATIONS[number % EXPLORATIONS.len()](kind, reshape, &mut rng)?;
        programs += 1;
        Ok(())
    })?;
    Ok(format!("{schedules} schedules of {programs} programs"))
}

/// One time in four, blocks are reused.
fn trial(program: Program, rng: &mut Rng) -> Trial {
    Trial::new(program, rng.u8(..4) == 0)
}

/// Runs `program` under each kind of random schedule.
fn explore(program: Program, rng: &mut Rng) -> Result<usize, Fault> {
    let (threads, ops) =
        (program.threads.len(), program.threads.iter().map(Vec::len).sum::<usize>());
    let trial = trial(program, rng);
    for _ in 0..SCRIPTS {
        let turns = rng.usize(2..4 + 2 * ops);
        trial.follow(script::random(rng, threads, turns))?;
    }
    trial.shuffle(rng.u64(..), SHUFFLES)?;
    trial.prioritize(rng.u64(..), rng.usize(2..=6), PRIORITIZED)?;
    Ok(SCRIPTS + SHUFFLES + PRIORITIZED)
}

/// A change of shape races with writes to the same leaves, and with a reader.
fn race(kind: Kind, reshape: Reshape, rng: &mut Rng) -> Result<usize, Fault> {
    let Scene { setup, write, mut generator, .. } = Scene::find(kind, reshape, rng)?;
    let mut writes = [Family::Grow, Family::Shrink].map(|family| generator.op(family));
    rng.shuffle(&mut writes);
    let reads = vec![
        generator.op(Family::Open),
        generator.op(Family::Read),
        Op::Call(Call::Scan(EVERYTHING)),
        Op::Peek,
    ];
    let threads = vec![vec![Op::Call(write)], writes.into(), reads];
    explore(Program { kind, setup, threads }, rng)
}

/// A helper falls asleep at each of its steps. The operation ends, the same keys are written many
/// times and garbage is collected; only then does the helper wake.
fn late_helper(kind: Kind, reshape: Reshape, rng: &mut Rng) -> Result<usize, Fault> {
    let Scene { setup, write, key, mut generator } = Scene::find(kind, reshape, rng)?;
    let helper =
        vec![Op::Call(if rng.bool() { Call::Contains(key) } else { generator.insert(key) })];
    let mut churn = generator.ops(6);
    for _ in 0..2 {
        churn.extend([generator.insert(key), Call::Remove(key), Call::Reclaim].map(Op::Call));
    }
    let threads = vec![vec![Op::Call(write)], helper, churn];
    let trial = trial(Program { kind, setup, threads }, rng);
    let stall = (0, Until::At([Point::Flagged, Point::Trying, Point::Swung][rng.usize(..3)]));
    let (first, second) = if rng.bool() { (0, 2) } else { (2, 0) };
    let meet = (1, Until::At(Point::Help));
    let script = |event| vec![stall, meet, (1, event), (first, Until::End), (second, Until::End)];
    Ok(trial.sweep(script)?.len())
}

/// A writer stops at each of its steps, and a snapshot is taken beside it. With some luck an older
/// one is dropped meanwhile.
fn snapshot_beside_writer(kind: Kind, reshape: Reshape, rng: &mut Rng) -> Result<usize, Fault> {
    let Scene { setup, write, mut generator, .. } = Scene::find(kind, reshape, rng)?;
    let writer = vec![Op::Call(write), generator.op(Family::Grow), Op::Call(Call::Reclaim)];
    let earlier = if rng.bool() { generator.view() } else { generator.op(Family::Read) };
    let reader = vec![earlier, generator.view(), generator.op(Family::Tend), Op::Peek];
    let trial = trial(Program { kind, setup, threads: vec![writer, reader] }, rng);
    let pause = Until::Ops(rng.usize(1..=3));
    Ok(trial
        .sweep(|event| vec![(1, Until::Ops(1)), (0, event), (1, pause), (0, Until::End)])?
        .len())
}

/// A thread that takes and drops snapshots stops at each of its steps, while a collector is stopped
/// in the middle of its frees. The collector then writes on.
fn snapshot_beside_collector(kind: Kind, reshape: Reshape, rng: &mut Rng) -> Result<usize, Fault> {
    let Scene { setup, write, mut generator, .. } = Scene::find(kind, reshape, rng)?;
    let reclaim = Op::Call(Call::Reclaim);
    let [grow, shrink] = [Family::Grow, Family::Shrink].map(|family| generator.op(family));
    let collector = vec![grow, Op::Call(write), reclaim, shrink, grow, reclaim];
    let reader = vec![generator.view(), generator.view(), generator.op(Family::Tend)];
    let trial = trial(Program { kind, setup, threads: vec![collector, reader] }, rng);
    let start = [(0, Until::At(Point::Free)), (0, Until::Event(rng.usize(1..80)))];
    Ok(trial.sweep(|event| [start, [(1, event), (0, Until::End)]].concat())?.len())
}

/// Many generations of snapshots, dropped in any order, while the tree grows and shrinks.
fn generations(kind: Kind, _: Reshape, rng: &mut Rng) -> Result<usize, Fault> {
    use Family::{Bulk, Grow, Shrink, Tend};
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
    explore(program, rng)
}

/// Any operations at all.
fn mixed(kind: Kind, _: Reshape, rng: &mut Rng) -> Result<usize, Fault> {
    let mut generator = Generator::new(rng.fork(), kind, rng.u64(4..32));
    explore(generator.program(rng.usize(2..=4), rng.usize(2..=8)), rng)
}
