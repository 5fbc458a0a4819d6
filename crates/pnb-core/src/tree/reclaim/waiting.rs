//! Garbage that has been retired, and that no survey has yet moved on.
#![forbid(unsafe_code)]

use pnb_atomics::Phase;

use crate::tree::node::{Garbage, Life};

/// A list with room for no more than this is not worth shrinking.
const SMALL_LIST: usize = 2048;

#[derive(Clone, Copy)]
pub(super) struct Retired {
    pub(super) garbage: Garbage,
    pub(super) life: Life,
}

/// A queue in the order of deaths. It is no `VecDeque`, whose push is a call that every write would pay for.
#[derive(Default)]
pub(super) struct Waiting {
    pieces: Vec<Retired>,
    /// Those before this have been taken.
    start: usize,
}

impl Waiting {
    #[inline]
    pub(super) fn push(&mut self, retired: Retired) {
        self.pieces.push(retired);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.start == self.pieces.len()
    }

    /// The pieces that have died by `floor`, and the others.
    pub(super) fn split(&self, floor: Phase) -> (&[Retired], &[Retired]) {
        let pieces = &self.pieces[self.start..];
        pieces.split_at(pieces.partition_point(|retired| retired.life.death <= floor))
    }

    /// Gives `receive` the oldest pieces that have died by `floor`, `most` at most.
    pub(super) fn take(&mut self, floor: Phase, most: usize, receive: impl FnOnce(&[Retired])) {
        let count = self.split(floor).0.len().min(most);
        self.start += count;
        receive(&self.pieces[self.start - count..self.start]);
        if 2 * self.start >= self.pieces.len() {
            self.compact();
            trim(&mut self.pieces);
        }
    }

    fn compact(&mut self) {
        self.pieces.drain(..self.start);
        self.start = 0;
    }

    pub(super) fn shrink(&mut self) {
        self.compact();
        self.pieces.shrink_to_fit();
    }

    pub(super) fn into_garbage(self) -> impl Iterator<Item = Garbage> {
        self.pieces.into_iter().skip(self.start).map(|retired| retired.garbage)
    }
}

/// Gives back the room of a large list that is mostly empty.
pub(super) fn trim<T>(list: &mut Vec<T>) {
    if list.capacity() > SMALL_LIST.max(4 * list.len()) {
        list.shrink_to(2 * list.len());
    }
}
