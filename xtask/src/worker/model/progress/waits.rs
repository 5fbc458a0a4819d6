//! A write gives way only if it would undo a transaction, and only for a bounded time. The transaction then
//! gets through.

use pnb_atomics::model::{Collecting, Point};

use super::Findings;
use crate::fault::{Broken, Fault};
use crate::model::execution::Trial;
use crate::model::explorer::Duel;
use crate::model::script::Until;
use crate::op::{Batch, Call, Key, Keys, Op};
use crate::program::{Program, packed};
use crate::subject::Kind;

/// Eight leaves, or four in each map of a group.
const KEYS: Key = 64;

/// The writes with which a rival tries to undo a commit.
const BLOWS: usize = 12;

/// A body that keeps losing stops at each step after its request. The bystander writes in the same leaf.
pub fn for_a_body(kind: Kind, findings: &mut Findings) -> Result<(), Fault> {
    let threads = Duel { read: 8, written: 42, other: 12 }.threads().into();
    let trial = Trial::new(Program { kind, setup: packed(KEYS), threads }, Collecting::Never);
    let traces = trial.sweep(Duel::stopped)?;
    let stops = findings.count(&traces);
    findings.askers_stopped_at.extend(stops);
    findings.waits_for_bodies +=
        traces.iter().map(|trace| trace.tallies[Duel::RIVAL].waits).sum::<usize>();
    let verdict =
        traces.iter().chain([&trial.follow(Duel::relentless())?]).try_for_each(Duel::judge);
    verdict.map_err(|fault| fault.during(&trial.program))
}

/// A rival outlasts every request of a batch, until that seals the tree. The batch stops at each point
/// after that, and a bystander writes the same keys alone.
pub fn for_the_last_resort(kind: Kind, findings: &mut Findings) -> Result<(), Fault> {
    const LOSSES: usize = 16;
    let trial = commit_beside(kind, 8, LOSSES);
    let loss = [(0, Until::At(Point::Execute)), (2, Until::Ops(1))];
    let losses = |count| loss.repeat(count);
    let has_sealed = |count| Ok(trial.follow(losses(count))?.tallies[0].seals > 0);
    let mut count = LOSSES / 2;
    while !has_sealed(count)? {
        count += 1;
        Broken::Suite.unless(count <= LOSSES, || format!("no seal after {LOSSES} losses"))?;
    }
    [Point::Sealing, Point::Flagged, Point::Swung].into_iter().try_for_each(|point| {
        findings.stops += 1;
        trial
            .follow([losses(count), vec![(0, Until::At(point)), (1, Until::End)]].concat())
            .map(drop)
    })
}

/// A batch on two leaves, a bystander that writes one key, and a rival that writes in the first leaf.
fn commit_beside(kind: Kind, bystander: Key, writes: usize) -> Trial {
    let batch = Batch { stored: Keys::of([8, 18]), ..Batch::default() };
    let toggles = |key| [Call::Remove(key), Call::Insert(key, 0)].map(Op::Call).repeat(writes / 2);
    let threads = vec![vec![Op::Call(Call::Apply(batch))], toggles(bystander), toggles(12)];
    Trial::new(Program { kind, setup: packed(KEYS), threads }, Collecting::Never)
}

/// A rival writes in a leaf of a batch during each of its attempts, and a bystander in a leaf far away.
pub fn for_a_commit(kind: Kind, findings: &mut Findings) -> Result<(), Fault> {
    let trial = commit_beside(kind, 60, BLOWS);
    let round = [(0, Until::At(Point::Execute)), (1, Until::Blocked), (2, Until::Blocked)];
    let trace = trial.follow(round.repeat(BLOWS))?;
    let [batch, bystander, rival] = [0, 1, 2].map(|thread| trace.tallies[thread]);
    findings.waits_for_commits += rival.waits;
    let blows = trace
        .blocks
        .iter()
        .take_while(|&&(thread, _)| thread != 0)
        .filter(|&&(thread, _)| thread == 2);
    Broken::Progress.unless(bystander.waits == 0 && blows.count() <= BLOWS / 2, || {
        format!(
            "the batch took {batch:?}, the bystander {bystander:?} and the rival {rival:?}\n{}",
            trial.program
        )
    })
}
