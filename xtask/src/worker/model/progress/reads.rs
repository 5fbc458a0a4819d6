//! Reads are wait-free: whatever writers do to them, they neither restart nor take many more steps.

use std::ops::Bound::{Included, Unbounded};

use fastrand::Rng;
use pnb_atomics::model::{Collecting, Point};

use super::Findings;
use crate::fault::{Broken, Fault};
use crate::generator::{Family, Generator};
use crate::model::execution::Trial;
use crate::model::script::{self, PROTOCOL, Until};
use crate::op::{Batch, Call, EVERYTHING, Key, Keys, Op, Order, Plan};
use crate::program::{Program, balanced, packed};
use crate::subject::Kind;

const STORM_KEYS: Key = 64;
const STORM_WRITES: usize = 120;
/// The steps that one write may add to a scan: it helps that write, or passes its version.
const STEPS_PER_WRITE: usize = 4;

/// Three leaves.
const KEYS: Key = 24;

/// A writer cuts in between the steps of a scan, and leaves its writes half done.
pub fn in_a_storm(kind: Kind, rng: &mut Rng, findings: &mut Findings) -> Result<(), Fault> {
    let mut generator = Generator::new(rng.fork(), kind, STORM_KEYS);
    let scans = [Op::Call(Call::Scan(EVERYTHING)), Op::Range(EVERYTHING, Order::Backward)];
    let scan = [scans[0], scans[1], generator.view()][rng.usize(..3)];
    let families = [Family::Grow, Family::Shrink, Family::Grow, Family::Shrink, Family::Atomic];
    let write = |_| generator.op(families[rng.usize(..families.len())]);
    // Reading a snapshot is wait-free. Taking it is only lock-free, and dropping it frees what it has held.
    let read = if scan == Op::Snapshot { Op::Peek } else { Op::CloseOldest };
    let threads = vec![vec![scan, read], (0..STORM_WRITES).map(write).collect()];
    let trial = Trial::drawn(Program { kind, setup: balanced(STORM_KEYS), threads }, rng);
    let quiet = trial.follow(vec![(0, Until::End)])?.tallies[0];
    let start = if scan == Op::Snapshot { Until::Ops(1) } else { Until::At(Point::PhaseFixed) };
    let mut script = vec![(0, start)];
    for _ in 0..STORM_WRITES {
        let stall = script::any(rng, &PROTOCOL);
        script.extend([(1, stall), (0, Until::Event(rng.usize(1..=quiet.events / 40 + 1)))]);
    }
    let stormy = trial.follow(script)?.tallies[0];
    findings.slowdown = findings.slowdown.max(stormy.events as f64 / quiet.events as f64);
    let bounded = stormy.events <= quiet.events + STEPS_PER_WRITE * STORM_WRITES;
    Broken::Progress
        .unless(bounded && stormy.descents == quiet.descents && stormy.retries == 0, || {
            format!("{scan:?} on {kind} took {quiet:?} alone and {stormy:?} in a storm")
        })
}

/// A read is capped at each of its steps, by writes that replace all its leaves and keep every key.
pub fn capped_at_each_step(
    kind: Kind,
    rng: &mut Rng,
    findings: &mut Findings,
) -> Result<(), Fault> {
    let key = 2 * rng.u64(..KEYS / 2);
    let onward = (Included(key), Unbounded);
    let only_reading = Plan::new(Keys::of([key]), Batch::default());
    let rewrite = Batch { stored: Keys::of((0..KEYS).step_by(2)), ..Batch::default() };
    for read in [
        Op::Call(Call::Contains(key)),
        Op::Call(Call::GetMany([0, key, KEYS])),
        Op::Call(Call::Scan(onward)),
        Op::Call(Call::Transact(only_reading)),
        Op::Live(onward, Order::Forward),
    ] {
        let writer = [Call::Apply(rewrite), Call::Insert(key, 0), Call::Reclaim].map(Op::Call);
        let program =
            Program { kind, setup: packed(KEYS), threads: vec![vec![read], writer.into()] };
        let trial = Trial::new(program, Collecting::AndCapping);
        let traces = trial.sweep(|event| vec![(0, event), (1, Until::End)])?;
        let quiet = traces[traces.len() - 1].tallies[0];
        // A live step whose leaf may have gone makes one descent, where it would have made none. A call on one
        // key that has been narrowed makes one more, which nothing can stop.
        let (descents, events) = match read {
            Op::Live(..) | Op::Call(Call::Contains(_)) => (quiet.descents + 1, 2 * quiet.events),
            _ => (quiet.descents, quiet.events + STEPS_PER_WRITE * writer.len()),
        };
        for trace in &traces {
            let capped = trace.tallies[0];
            findings.caps_of_readers += trace.tallies[1].caps;
            let is_steady = capped.descents <= descents && capped.events <= events;
            Broken::Progress.unless(is_steady && capped.retries == 0, || {
                format!("{read:?} on {kind} took {quiet:?} alone and {capped:?} when capped")
            })?;
        }
        findings.stops += traces.len() - 1;
    }
    Ok(())
}
