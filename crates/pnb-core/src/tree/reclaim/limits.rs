//! How much idle memory a writer may hold, for the size of its tree.
//!
//! `docs/architecture.md` derives the documented bound on the heap from these numbers.
#![forbid(unsafe_code)]

use std::iter::Sum;
use std::ops::{AddAssign, SubAssign};

use crate::tree::node::Garbage;

/// An amount of garbage. Boxes are counted too, since each may own heap of any size.
#[derive(Clone, Copy, Default)]
pub(super) struct Amount {
    pub(super) bytes: usize,
    pub(super) boxes: usize,
}

impl Amount {
    #[inline]
    pub(super) fn of(garbage: Garbage) -> Self {
        Self { bytes: garbage.bytes(), boxes: garbage.is_box().into() }
    }

    #[inline]
    pub(super) fn reaches(self, limit: Self) -> bool {
        self.bytes >= limit.bytes || self.boxes >= limit.boxes
    }
}

impl AddAssign for Amount {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.bytes += other.bytes;
        self.boxes += other.boxes;
    }
}

impl Sum for Amount {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        amounts.fold(Self::default(), |a, b| Self {
            bytes: a.bytes + b.bytes,
            boxes: a.boxes + b.boxes,
        })
    }
}

impl SubAssign for Amount {
    #[inline]
    fn sub_assign(&mut self, other: Self) {
        self.bytes -= other.bytes;
        self.boxes -= other.boxes;
    }
}

const KIB: usize = 1 << 10;

/// The boxes that may wait for the next collection.
const BATCH_BOXES: usize = 24;

/// What a point that lags may hold at one local, before it is narrowed.
pub(super) const HELD_BY_POINTS: Amount = Amount { bytes: 16 * KIB, boxes: BATCH_BOXES };

/// A lap ends when this many boxes have come and gone within it, whatever their size.
pub(super) const LAP_BOXES: usize = 16;

/// The shortest lap, unless the tree is crowded.
const LEAST_LAP: usize = 128 * KIB;

/// The capped calls that may each have held up garbage for the shortest lap.
const FEW_CAPPED: usize = 4;

/// A small tree keeps little garbage. A large one collects seldom, and rides out a long scan without a
/// cap or a trip to the allocator.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// The garbage between two collections.
    pub(super) batch: Amount,
    /// The most bytes of freed blocks that are kept for reuse.
    pool: usize,
    /// The bytes that enter the tree in one lap, at all locals together.
    pub(super) lap: usize,
    /// Whether there are other writers, whose caches may hold a block that is about to be written.
    pub(super) is_shared: bool,
    /// Whether further calls may not hold up the usual laps each, since the tree is too small to pay for that.
    pub(super) is_crowded: bool,
}

impl Limits {
    /// For each of `writers` in a tree of `bytes`, beside `capped` calls.
    #[inline]
    pub(super) fn new(bytes: usize, writers: usize, capped: usize) -> Self {
        let is_crowded = bytes < 3 * LEAST_LAP && capped >= FEW_CAPPED;
        // Beside other writers a collection costs cache misses. Among many, each must hold less.
        let least = if writers > 1 { 4 * KIB } else { KIB / 4 };
        let batch = (bytes / 2).clamp(least, if writers > 4 { 20 * KIB } else { 32 * KIB });
        Self {
            batch: Amount { bytes: batch, boxes: BATCH_BOXES },
            pool: if batch < KIB / 2 { 0 } else { (bytes / 4 / writers).clamp(3 * batch, 8 << 20) },
            lap: (bytes / 6).max(if is_crowded { LEAST_LAP / 4 } else { LEAST_LAP }),
            is_crowded,
            is_shared: writers > 1,
        }
    }

    /// The pool for a writer that has lately had `held` bytes of garbage held back. It needs that much
    /// to go on without the allocator when that happens again.
    pub(super) fn pool(&self, held: usize) -> usize {
        self.pool.min(3 * self.batch.bytes + held)
    }
}
