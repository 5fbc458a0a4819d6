//! A call that is stopped at any step holds a bounded amount of memory, however long another writes on.
//! For a call on one key, that is a few blocks.

use std::ops::Bound::{Included, Unbounded};

use fastrand::Rng;
use pnb_atomics::model::{Barrier, Collecting, Point};

use super::Findings;
use crate::fault::{Broken, Fault};
use crate::model::execution::Trial;
use crate::model::script::Until;
use crate::model::stage::Trace;
use crate::op::{Batch, Call, EVERYTHING, Key, Keys, Op, Order, Plan};
use crate::program::{Program, packed};
use crate::subject::Kind;

/// Two leaves.
const KEYS: Key = 16;
/// The writer rewrites both leaves in each lap.
const LAP: [Call; 4] = [Call::Remove(2), Call::Insert(2, 0), Call::Remove(10), Call::Insert(10, 0)];
/// By their end it has replaced all that the stopped call can hold.
const EARLY_LAPS: usize = 2;
const LATE_LAPS: usize = 2;

/// 32 leaves, under three levels of branches.
const MANY_KEYS: Key = 256;
/// A split holds its path, and the nodes that it has built.
const FEW_BLOCKS: usize = 24;

/// Each case stops one of these.
fn victim(kind: Kind, number: usize, rng: &mut Rng) -> Op {
    let writes = Batch { removed: Keys::of([4]), stored: Keys::of([12]), value: 0 };
    let reads = [
        Op::Call(Call::Contains(2)),
        Op::Call(Call::Scan(EVERYTHING)),
        match kind {
            // A group has no live ranges.
            Kind::Group => Op::Call(Call::Scan((Included(4), Unbounded))),
            _ => Op::Live((Included(4), Unbounded), Order::Forward),
        },
    ];
    match number % 7 {
        0 => Op::Call(Call::Transact(Plan::new(Keys::of([2]), writes))),
        1 | 6 => reads[rng.usize(..reads.len())],
        2 => Op::Snapshot,
        5 => Op::Call(Call::Reclaim),
        _ => Op::Call(Call::Insert(3, 0)),
    }
}

/// Beside the stopped call an iterator or a transaction waits, which a stopped writer may be about to cap.
pub fn stays_bounded(
    kind: Kind,
    number: usize,
    rng: &mut Rng,
    findings: &mut Findings,
) -> Result<(), Fault> {
    let victim = victim(kind, number, rng);
    let writer = LAP.map(Op::Call).repeat(EARLY_LAPS + LATE_LAPS);
    let idle = Op::Begin(Plan::new(Keys::default(), Batch::default()));
    let reader = if kind == Kind::Group { idle } else { Op::Range(EVERYTHING, Order::Forward) };
    let threads = vec![vec![victim], writer, vec![reader]];
    let trial = Trial::new(Program { kind, setup: packed(KEYS), threads }, Collecting::AndCapping);
    let script = |stop| vec![(2, Until::Ops(1)), (0, stop), (1, Until::End)];
    for (step, trace) in trial.sweep(script)?.iter().enumerate() {
        findings.stops += 1;
        Broken::Memory.unless(!grows(trace), || {
            let (stop, blocks) = (trace.stops.last(), &trace.blocks);
            format!(
                "{victim:?} on {kind} stops at step {step}, {stop:?}, and the blocks are {blocks:?}"
            )
        })?;
    }
    // So few writes stay within the limits, and without a cap all their garbage is held.
    let uncapped =
        Trial { collecting: Collecting::Always, ..trial }.follow(script(Until::Event(1)))?;
    Broken::Suite.unless(grows(&uncapped), || "garbage that piles up goes unnoticed".to_owned())
}

/// A call on one key stops at each step, while another thread replaces every entry of a larger tree.
pub fn is_a_few_blocks(kind: Kind, number: usize, findings: &mut Findings) -> Result<(), Fault> {
    let rewrite = |first: Key| {
        let stored = Keys::of((first..first + Keys::SPREAD).step_by(2));
        [Batch { removed: stored, ..Batch::default() }, Batch { stored, ..Batch::default() }]
            .map(Call::Apply)
    };
    let writer =
        (0..MANY_KEYS).step_by(Keys::SPREAD as usize).flat_map(rewrite).chain([Call::Reclaim]);
    let trial = |victim| {
        let threads = vec![vec![Op::Call(victim)], writer.clone().map(Op::Call).collect()];
        let setup = [packed(MANY_KEYS), vec![Call::Reclaim]].concat();
        let barrier = [Barrier::Granted, Barrier::Missing][number % 2];
        Trial { barrier, ..Trial::new(Program { kind, setup, threads }, Collecting::AndCapping) }
    };
    let left = |trace: &Trace| {
        trace.blocks.iter().rfind(|&&(thread, _)| thread == 1).map_or(0, |&(_, blocks)| blocks)
    };
    // A box is one block, and what its key and its value own are two more.
    let few =
        if matches!(kind, Kind::InlineMap | Kind::PlainMap) { FEW_BLOCKS } else { 3 * FEW_BLOCKS };

    let victim = [Call::Contains(34), Call::Remove(34), Call::Insert(33, 0)][number % 3];
    let traces = trial(victim).sweep(|stop| vec![(0, stop), (1, Until::End)])?;
    findings.stops += traces.len() - 1;
    let idle = left(&traces[0]);
    for (step, trace) in traces.iter().enumerate() {
        let held = left(trace).saturating_sub(idle);
        findings.most_blocks_held = findings.most_blocks_held.max(held);
        Broken::Memory.unless(held <= few, || {
            format!("{victim:?} on {kind} stops at step {step}, and holds {held} blocks")
        })?;
    }
    let scan = trial(Call::Scan(EVERYTHING))
        .follow(vec![(0, Until::At(Point::PhaseFixed)), (1, Until::End)])?;
    Broken::Suite
        .unless(left(&scan) > idle + few, || "a whole version passes for a few blocks".to_owned())
}

/// Whether the late laps had more blocks in use at their peak than the early ones.
fn grows(trace: &Trace) -> bool {
    let of_writer = trace.blocks.iter().filter(|&&(thread, _)| thread == 1);
    let blocks = Vec::from_iter(of_writer.map(|&(_, blocks)| blocks));
    let (early, late) = blocks.split_at(EARLY_LAPS * LAP.len());
    late.iter().max() > early.iter().max()
}
