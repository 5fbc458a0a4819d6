//! Sweeps of helpers and readers beside a write that is under way.

use pnb_atomics::model::Point;

use super::Explorer;
use crate::fault::{Broken, Fault};
use crate::generator::Family;
use crate::model::reshape::{Reshape, Scene};
use crate::model::script::Until;
use crate::op::{Call, EVERYTHING, Op, Order};
use crate::program::Program;
use crate::subject::Kind;

impl Explorer {
    /// A helper falls asleep at each of its steps. The operation ends, the same keys are written many
    /// times and garbage is collected; only then does the helper wake.
    pub(super) fn late_helper(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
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
        let ending = |event| [(1, event), (first, Until::End), (second, Until::End)];
        let sweep = |stall| {
            let meeting = [(0, Until::At(stall)), (1, Until::At(Point::Help))];
            trial.sweep(|event| [&meeting[..], &ending(event)].concat()).map(|all| all.len())
        };
        let mut schedules = sweep(stall)?;
        // After the swing, the helper's way may pass no node of the write any more.
        if schedules <= 1 && stall == Point::Swung {
            schedules = sweep(Point::Trying)?;
        }
        Broken::Suite.unless(schedules > 1, || format!("nobody helps {}", trial.program))?;
        Ok(schedules)
    }

    /// A writer stops at each of its steps. A reader makes a view and asks after the writer's key,
    /// and reads the view only when the writer has finished.
    pub(super) fn readers_beside_writer(
        &mut self,
        kind: Kind,
        reshape: Reshape,
    ) -> Result<usize, Fault> {
        let Scene { setup, write, key, mut generator } = Scene::find(kind, reshape, &mut self.rng)?;
        let view =
            if self.rng.bool() { generator.view() } else { Op::Range(EVERYTHING, Order::Forward) };
        let read = generator.op(Family::Read);
        let looks = [Op::Call(Call::Contains(key)), Op::Call(Call::Scan(EVERYTHING)), read];
        let trials = looks.map(|look| {
            let threads = vec![vec![Op::Call(write)], vec![view, look, Op::CloseOldest]];
            self.trial(Program { kind, setup: setup.clone(), threads })
        });
        let script = |event| vec![(0, event), (1, Until::Ops(2)), (0, Until::End)];
        trials.iter().map(|trial| Ok(trial.sweep(script)?.len())).sum()
    }

    /// A writer stops at each of its steps, and a snapshot is taken beside it. With some luck an
    /// older one is dropped meanwhile.
    pub(super) fn snapshot_beside_writer(
        &mut self,
        kind: Kind,
        reshape: Reshape,
    ) -> Result<usize, Fault> {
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
    pub(super) fn snapshot_beside_collector(
        &mut self,
        kind: Kind,
        reshape: Reshape,
    ) -> Result<usize, Fault> {
        let Scene { setup, write, mut generator, .. } = Scene::find(kind, reshape, &mut self.rng)?;
        let reclaim = Op::Call(Call::Reclaim);
        let [grow, shrink] = [Family::Grow, Family::Shrink].map(|family| generator.op(family));
        let collector = vec![grow, Op::Call(write), reclaim, shrink, grow, reclaim];
        let reader = vec![generator.view(), generator.view(), generator.op(Family::Tend)];
        let trial = self.trial(Program { kind, setup, threads: vec![collector, reader] });
        let start = [(0, Until::At(Point::Free)), (0, Until::Event(self.rng.usize(1..80)))];
        Ok(trial.sweep(|event| [start, [(1, event), (0, Until::End)]].concat())?.len())
    }
}
