//! Counts, which stay in the branches that they were made of, beside writes to those branches.

use super::Explorer;
use crate::fault::Fault;
use crate::model::reshape::{Reshape, Scene};
use crate::model::script::Until;
use crate::op::{Call, EVERYTHING, Op};
use crate::program::Program;
use crate::subject::Kind;

const COUNT_ALL: Op = Op::Call(Call::CountRange(EVERYTHING));

/// The most steps that a writer takes between the making of a snapshot and its count.
const STRIDE: usize = 8;

impl Explorer {
    /// A count is stopped, and a second one follows, which may use what the first has left.
    pub(super) fn stalled_count(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let scene = self.single_scene(kind, reshape)?;
        let mut victim = match self.rng.u8(..4) {
            0 => vec![Op::Call(Call::Rank(scene.key))],
            1 => vec![Op::Call(Call::GetIndex(self.rng.usize(..=scene.key as usize / 2)))],
            2 => vec![COUNT_ALL],
            _ => vec![Op::Snapshot, Op::Count, Op::CloseOldest],
        };
        let lead = usize::from(victim.len() > 1);
        victim.push(COUNT_ALL);
        self.stall(scene, lead, victim)
    }

    /// A writer stops at each of its steps, and a snapshot is taken. A few steps later that is counted and
    /// dropped, or the map is counted. When the writer has finished, the map is counted again.
    pub(super) fn counts_beside_writer(
        &mut self,
        kind: Kind,
        reshape: Reshape,
    ) -> Result<usize, Fault> {
        let Scene { setup, write, generator, .. } = self.single_scene(kind, reshape)?;
        let counter = match self.rng.u8(..4) {
            0 => vec![COUNT_ALL; 4],
            _ => vec![Op::Snapshot, Op::Count, Op::CloseOldest, COUNT_ALL],
        };
        let threads = vec![vec![Op::Call(write)], counter];
        let trial = self.trial(Program { kind: generator.kind, setup, threads });
        let sweep = |()| {
            let script = |event| {
                let stride = Until::Event(self.rng.usize(1..=STRIDE));
                vec![
                    (0, event),
                    (1, Until::Ops(1)),
                    (0, stride),
                    (1, Until::Ops(2)),
                    (0, Until::End),
                ]
            };
            Ok(trial.sweep(script)?.len())
        };
        [(); 3].map(sweep).into_iter().sum()
    }
}
