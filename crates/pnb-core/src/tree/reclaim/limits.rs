//! How much idle memory a writer may hold, for the size of its tree.
#![forbid(unsafe_code)]

use std::ops::AddAssign;

use crate::tree::node::Garbage;

/// An amount of garbage. Boxes are counted too, since each may own heap of any size.
#[derive(Clone, Copy, Default)]
pub(super) struct Amount {
    pub(super) bytes: usize,
    pub(super) boxes: usize,
}

impl Amount {
    #[inline]
    pub(super) fn reaches(self, limit: Self) -> bool {
        self.bytes >= limit.bytes || self.boxes >= limit.boxes
    }
}

impl AddAssign<Garbage> for Amount {
    #[inline]
    fn add_assign(&mut self, garbage: Garbage) {
        self.bytes += garbage.bytes();
        self.boxes += usize::from(garbage.is_box());
    }
}

const KIB: usize = 1 << 10;

/// The boxes that may wait for the next collection.
const BATCH_BOXES: usize = 24;

/// The boxes that an open reservation may hold although they were born after it began.
const YOUNG_BOXES: usize = 16;

/// A small tree keeps little garbage. A large one collects seldom, and rides out a long scan or a
/// preempted thread without a trip to the allocator.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// The garbage between two collections.
    pub(super) batch: Amount,
    /// The most bytes of freed blocks that are kept for reuse.
    pool: usize,
    /// The bytes that open reservations may hold, at all locals together, before they are capped.
    pub(super) held: usize,
    /// The same at this local, for garbage that was born after they began, which a cap would have let go.
    pub(super) young: Amount,
    /// Whether there are other writers, whose caches may hold a block that is about to be written.
    pub(super) is_shared: bool,
}

impl Limits {
    /// For each of `writers` in a tree of `bytes`.
    #[inline]
    pub(super) fn new(bytes: usize, writers: usize) -> Self {
        // Beside other writers a collection costs cache misses.
        let batch = (bytes / 2).clamp(if writers > 1 { 4 * KIB } else { KIB / 4 }, 32 * KIB);
        Self {
            batch: Amount { bytes: batch, boxes: BATCH_BOXES },
            pool: if batch < KIB / 2 { 0 } else { (bytes / 2 / writers).clamp(4 * batch, 8 << 20) },
            is_shared: writers > 1,
            held: bytes.max(256 * KIB),
            young: Amount {
                bytes: (bytes / 8).clamp(128 * KIB, 2 * KIB * KIB),
                boxes: YOUNG_BOXES,
            },
        }
    }

    /// The pool for a writer that has lately had `held` bytes of garbage held back. It needs that much
    /// to go on without the allocator when that happens again.
    pub(super) fn pool(&self, held: usize) -> usize {
        self.pool.min(4 * self.batch.bytes + held)
    }
}
