//! Programs under random schedules.

use super::Explorer;
use crate::fault::Fault;
use crate::generator::{Family, Generator};
use crate::model::reshape::{Reshape, Scene};
use crate::model::script;
use crate::op::{Call, EVERYTHING, Op};
use crate::program::Program;
use crate::subject::Kind;

const SCRIPTS: usize = 24;
const SHUFFLES: usize = 4;
const PRIORITIZED: usize = 12;

impl Explorer {
    /// Runs `program` under each kind of random schedule.
    pub(super) fn explore(&mut self, program: Program) -> Result<usize, Fault> {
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
    pub(super) fn race(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let Scene { setup, write, mut generator, .. } = Scene::find(kind, reshape, &mut self.rng)?;
        let mut writes =
            [Family::Grow, Family::Shrink, Family::Atomic].map(|family| generator.op(family));
        self.rng.shuffle(&mut writes);
        let [open, read] = [Family::Open, Family::Read].map(|family| generator.op(family));
        let reads = vec![open, read, Op::Call(Call::Scan(EVERYTHING)), Op::Peek];
        let threads = vec![vec![Op::Call(write)], writes.into(), reads];
        self.explore(Program { kind, setup, threads })
    }

    /// Threads race to make the first write to a tree, and read it meanwhile.
    pub(super) fn first_writes(&mut self, kind: Kind, _: Reshape) -> Result<usize, Fault> {
        let mut generator = Generator::new(self.rng.fork(), kind, 4);
        let firsts = [Family::Grow, Family::Atomic, Family::Open];
        let threads = firsts.map(|first| [vec![generator.op(first)], generator.ops(2)].concat());
        self.explore(Program { kind, setup: Vec::new(), threads: threads.into() })
    }

    /// Many generations of snapshots, dropped in any order, while the tree grows and shrinks.
    pub(super) fn generations(&mut self, kind: Kind, _: Reshape) -> Result<usize, Fault> {
        use Family::{Atomic, Bulk, Grow, Shrink, Tend};
        let rng = &mut self.rng;
        let mut generator = Generator::new(rng.fork(), kind, rng.u64(6..24));
        let mut program = generator.program(rng.usize(2..=3), 0);
        for ops in &mut program.threads {
            for _ in 0..4 {
                ops.push(generator.view());
                let writes = [Grow, Grow, Shrink, Shrink, Bulk, Atomic][rng.usize(..6)];
                ops.extend((0..rng.usize(..4)).map(|_| generator.op(writes)));
                ops.extend((0..rng.usize(..3)).map(|_| generator.op(Tend)));
            }
        }
        self.explore(program)
    }

    /// Any operations at all.
    pub(super) fn mixed(&mut self, kind: Kind, _: Reshape) -> Result<usize, Fault> {
        let mut generator = Generator::new(self.rng.fork(), kind, self.rng.u64(4..32));
        let program = generator.program(self.rng.usize(2..=4), self.rng.usize(2..=8));
        self.explore(program)
    }
}
