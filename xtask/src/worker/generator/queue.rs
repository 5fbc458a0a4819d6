//! Programs that use a tree as a queue or a stack, and so keep writing at its ends.

use super::Generator;
use crate::op::{Batch, Call, Key, Keys, Op};
use crate::program::Program;

/// A queue begins this far from the end of the keys that it grows away from.
const FIRST: Key = 8;

/// One thread's view of a queue.
#[derive(Clone, Copy)]
struct Tail {
    grows_down: bool,
    /// How far its pushes have come, and where they began.
    place: Key,
    start: Key,
    stride: Key,
}

impl Tail {
    fn key(self, place: Key) -> Key {
        if self.grows_down { Keys::SPREAD - 1 - place } else { place }
    }
}

impl Generator {
    /// The generator must have all the keys below [`Keys::SPREAD`], and be for one wide tree.
    pub fn queue(&mut self, threads: usize, length: usize) -> Program {
        assert_eq!(self.keys, Keys::SPREAD);
        let mut tail = Tail { grows_down: self.rng.bool(), place: FIRST, start: FIRST, stride: 1 };
        let mut setup = Vec::from_iter((0..self.rng.usize(6..20)).map(|_| self.push(&mut tail)));
        setup.extend((0..self.rng.usize(..3)).map(|_| self.pop(tail)));
        let stride = self.rng.u64(1..=threads as Key);
        let thread = |own: Key| {
            let place = tail.place + own % stride;
            let mut tail = Tail { place, start: place, stride, ..tail };
            (0..length).map(|_| self.queue_op(&mut tail)).collect()
        };
        Program { threads: (0..threads as Key).map(thread).collect(), kind: self.kind, setup }
    }

    /// Most other calls close the phase or read the last leaf, which ends a run of writes in place. So they
    /// are few.
    fn queue_op(&mut self, tail: &mut Tail) -> Op {
        let last = tail.key(tail.place.saturating_sub(tail.stride).min(Keys::SPREAD - 1));
        self.focus = Some(if self.rng.bool() { last } else { tail.key(FIRST + 2) });
        Op::Call(match self.rng.u8(..20) {
            0..8 => self.push(tail),
            8..13 => self.pop(*tail),
            13 => Call::Remove(last),
            14 => Call::Contains(last),
            _ => return self.any(),
        })
    }

    /// At the end of the keys it takes back what it has pushed, and begins again.
    fn push(&mut self, tail: &mut Tail) -> Call {
        if tail.place >= Keys::SPREAD {
            tail.place = tail.start;
            let removed = Keys::of((tail.start..Keys::SPREAD).map(|place| tail.key(place)));
            return Call::Apply(Batch { removed, ..Batch::default() });
        }
        tail.place += tail.stride;
        self.insert(tail.key(tail.place - tail.stride))
    }

    /// Mostly from the head.
    fn pop(&mut self, tail: Tail) -> Call {
        if (self.rng.u8(..3) == 0) == tail.grows_down { Call::PopFirst } else { Call::PopLast }
    }
}
