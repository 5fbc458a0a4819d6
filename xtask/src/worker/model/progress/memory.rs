//! A call that is stopped at any step holds a bounded amount of memory, however long another writes on.

use std::ops::Bound::{Included, Unbounded};

use fastrand::Rng;
use pnb_atomics::model::Collecting;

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

/// Each case stops one of these.
fn victim(number: usize, rng: &mut Rng) -> Op {
    let writes = Batch { removed: Keys::of([4]), stored: Keys::of([12]), value: 0 };
    let reads = [
        Op::Call(Call::Contains(2)),
        Op::Call(Call::Scan(EVERYTHING)),
        Op::Live((Included(4), Unbounded), Order::Forward),
    ];
    match number % 7 {
        0 => Op::Call(Call::Transact(Plan::new(Keys::of([2]), writes))),
        1 | 6 => reads[rng.usize(..reads.len())],
        2 => Op::Snapshot,
        5 => Op::Call(Call::Reclaim),
        _ => Op::Call(Call::Insert(3, 0)),
    }
}

/// Beside the stopped call an iterator waits, which a stopped writer may be about to cap.
pub fn stays_bounded(
    kind: Kind,
    number: usize,
    rng: &mut Rng,
    findings: &mut Findings,
) -> Result<(), Fault> {
    let victim = victim(number, rng);
    let writer = LAP.map(Op::Call).repeat(EARLY_LAPS + LATE_LAPS);
    let threads = vec![vec![victim], writer, vec![Op::Range(EVERYTHING, Order::Forward)]];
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

/// Whether the late laps had more blocks in use at their peak than the early ones.
fn grows(trace: &Trace) -> bool {
    let of_writer = trace.blocks.iter().filter(|&&(thread, _)| thread == 1);
    let blocks = Vec::from_iter(of_writer.map(|&(_, blocks)| blocks));
    let (early, late) = blocks.split_at(EARLY_LAPS * LAP.len());
    late.iter().max() > early.iter().max()
}
