//! Calls under which the whole tree is freed, so that they can read only what they hold.

use pnb_atomics::model::{Barrier, Collecting, Point};

use super::Explorer;
use crate::fault::Fault;
use crate::generator::Family;
use crate::model::execution::Trial;
use crate::model::reshape::{Reshape, Scene};
use crate::model::script::{self, PROTOCOL, Until};
use crate::op::{Batch, Call, EVERYTHING, Keys, Op};
use crate::program::Program;
use crate::subject::Kind;

impl Explorer {
    /// A write and then a read stop at each step. Another thread narrows or caps them, removes every key
    /// and frees all that it can. The write may go on to a point of its attempt before that removal.
    pub(super) fn uprooted_call(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let Scene { setup, write, key, mut generator } = self.single_scene(kind, reshape)?;
        let reads = [
            Op::Call(Call::Contains(key)),
            Op::Call(Call::First),
            Op::Call(Call::Last),
            generator.op(Family::Read),
        ];
        let read = reads[self.rng.usize(..reads.len())];
        let mut schedules = 0;
        for (victim, goes_on) in
            [(Op::Call(write), false), (Op::Call(generator.insert(key)), true), (read, false)]
        {
            let removal = if goes_on {
                Call::Apply(Batch { removed: Keys::of(0..Keys::SPREAD), ..Batch::default() })
            } else {
                Call::Clear
            };
            let uprooter =
                [Call::Remove(Keys::SPREAD), Call::Scan(EVERYTHING), removal, Call::Reclaim];
            let threads = vec![vec![victim], uprooter.map(Op::Call).into()];
            let trial = self.trial(Program { kind: generator.kind, setup: setup.clone(), threads });
            // Only a halted call can go on to publish what it does not hold.
            let barrier = if goes_on && self.rng.bool() { Barrier::Refused } else { trial.barrier };
            let script = |stop| {
                let onward = [
                    (1, Until::Ops(2)),
                    (1, Until::At(Point::Descent)),
                    (0, script::any(&mut self.rng, &PROTOCOL)),
                ];
                [
                    &[(0, stop)],
                    &onward[..if goes_on { onward.len() } else { 0 }],
                    &[(1, Until::End)],
                ]
                .concat()
            };
            schedules +=
                Trial { collecting: Collecting::AndCapping, barrier, ..trial }.sweep(script)?.len();
        }
        Ok(schedules)
    }
}
