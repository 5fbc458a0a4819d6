//! A transaction that keeps losing, and asks others to give way.

use std::time::Duration;

use pnb_atomics::model::{Collecting, Point, TICK};

use super::Explorer;
use crate::fault::{Broken, Fault};
use crate::model::execution::Trial;
use crate::model::reshape::{Reshape, Scene};
use crate::model::script::{Script, Until};
use crate::model::stage::Trace;
use crate::op::{Batch, Call, Key, Keys, Op, Plan};
use crate::program::Program;
use crate::subject::Kind;

/// A body reads one key and writes another. A rival writes the first, and a bystander a third.
#[derive(Clone, Copy, Debug)]
pub struct Duel {
    pub read: Key,
    pub written: Key,
    pub other: Key,
}

impl Duel {
    pub const ASKER: usize = 0;
    pub const BYSTANDER: usize = 1;
    pub const RIVAL: usize = 2;

    /// The runs that a transaction loses in a model build before it asks.
    const LOSSES: usize = 2;
    /// The rival's writes. It could undo this many runs, if it did not give way.
    const BLOWS: usize = 8;
    /// The rival gives way for no longer than this in all, in simulated time. The body takes a fifth of a
    /// millisecond or so, and a request stands for twice that and a little more.
    const LONGEST_WAIT: Duration = Duration::from_millis(3);

    /// If the key that is read is present at first, each of the rival's writes changes it, in a set too.
    pub fn threads(self) -> [Vec<Op>; 3] {
        let toggle = |key| [Call::Remove(key), Call::Insert(key, 0)].map(Op::Call);
        let writes = Batch { stored: Keys::of([self.written]), ..Batch::default() };
        let asker = vec![Op::Call(Call::Transact(Plan::new(Keys::of([self.read]), writes)))];
        [asker, toggle(self.other).into(), toggle(self.read).repeat(Self::BLOWS / 2)]
    }

    /// The turns after which the request stands.
    pub fn opening() -> Script {
        let loss = [(Self::ASKER, Until::At(Point::PhaseFixed)), (Self::RIVAL, Until::Ops(1))];
        [loss.repeat(Self::LOSSES), vec![(Self::ASKER, Until::At(Point::Asked))]].concat()
    }

    /// The asker stops there. The bystander runs to its end, and then the rival.
    pub fn stopped(stop: Until) -> Script {
        let rest = [(Self::ASKER, stop), (Self::BYSTANDER, Until::End), (Self::RIVAL, Until::End)];
        [Self::opening(), rest.into()].concat()
    }

    /// In every run, the rival writes unless it gives way.
    pub fn relentless() -> Script {
        [(Self::ASKER, Until::At(Point::PhaseFixed)), (Self::RIVAL, Until::Blocked)]
            .repeat(Self::BLOWS)
    }

    /// The bystander has not waited, the rival not for long, and the body has got through.
    pub fn judge(trace: &Trace) -> Result<(), Fault> {
        let [asker, bystander, rival] =
            [Self::ASKER, Self::BYSTANDER, Self::RIVAL].map(|thread| trace.tallies[thread]);
        let is_fair = bystander.waits == 0
            && TICK * rival.waits as u32 <= Self::LONGEST_WAIT
            && asker.phases < Self::BLOWS;
        Broken::Progress.unless(is_fair, || {
            format!("the asker took {asker:?}, the bystander {bystander:?} and the rival {rival:?}")
        })
    }
}

impl Explorer {
    /// The bystander's key is next to the one that is read, or is the one that is written.
    fn duel(&mut self, scene: &mut Scene) -> Duel {
        scene.setup.push(Call::Insert(scene.key, 0));
        let (read, written) = (scene.key, scene.generator.anywhere());
        let written = if written == read { read ^ 2 } else { written };
        Duel { read, written, other: [read ^ 1, read ^ 1, written][self.rng.usize(..3)] }
    }

    /// The rival tries to undo every run. Then the asker stops at each step after its request.
    pub(super) fn losing_transaction(
        &mut self,
        kind: Kind,
        reshape: Reshape,
    ) -> Result<usize, Fault> {
        let mut scene = self.wide_scene(kind, reshape)?;
        let threads = self.duel(&mut scene).threads().into();
        let program = Program { kind: scene.generator.kind, setup: scene.setup, threads };
        // A cap would fix a phase for the asker, and the turns count those.
        let trial = Trial { collecting: Collecting::Never, ..self.trial(program) };
        let mut traces = vec![trial.follow(Duel::relentless())?];
        traces.extend(trial.sweep(Duel::stopped)?);
        let verdict = traces.iter().try_for_each(Duel::judge);
        verdict.map_err(|fault| fault.during(&trial.program)).map(|()| traces.len())
    }

    /// The asker stops at each step after its request, while a meddler reads that, writes and frees.
    pub(super) fn stalled_request(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let mut scene = self.wide_scene(kind, reshape)?;
        let [asker, _, mut rival] = self.duel(&mut scene).threads();
        rival.truncate(Duel::LOSSES);
        self.stall_after(scene, &Duel::opening(), asker, rival)
    }
}
