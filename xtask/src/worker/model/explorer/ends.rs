//! Writes at the ends of a tree, which may change a leaf in place while its phase is open.

use super::Explorer;
use crate::fault::Fault;
use crate::generator::{Family, Generator};
use crate::model::reshape::{Reshape, Scene};
use crate::op::{Keys, Op};
use crate::subject::Kind;

impl Explorer {
    fn queue_generator(&mut self, kind: Kind) -> Generator {
        self.is_quiet = true;
        let kind = if kind.is_one_wide_tree() { kind } else { Kind::BoxedMap };
        Generator::new(self.rng.fork(), kind, Keys::SPREAD)
    }

    /// A push or a pop that follows others; or a reader, while the meddler pushes or pops.
    pub(super) fn stalled_end(&mut self, kind: Kind, _: Reshape) -> Result<usize, Fault> {
        let mut scene = Scene::at_an_end(self.queue_generator(kind));
        let victim = match self.rng.u8(..6) {
            0 => vec![Op::Snapshot, Op::Peek, Op::CloseOldest],
            1 => vec![scene.generator.op(Family::Read)],
            _ => vec![Op::Call(scene.write)],
        };
        self.stall(scene, 0, victim)
    }

    pub(super) fn queues(&mut self, kind: Kind, _: Reshape) -> Result<usize, Fault> {
        let program =
            self.queue_generator(kind).queue(self.rng.usize(2..=3), self.rng.usize(4..=8));
        self.explore(program)
    }
}
