//! The counts in a branch: for each child, the entries under it and under the children before it.
//!
//! A branch is built with zeros here, which no write reads or copies. A reader fills them in, once the
//! branch is sealed for good. Readers that race store the same numbers. The last number is the
//! branch's total, which is never zero, so it also tells whether the branch has been counted.
#![forbid(unsafe_code)]

use pnb_atomics::sync::Ordering::{self, Acquire, Relaxed, Release};
use pnb_atomics::sync::{AtomicU16, AtomicUsize};

use super::header::MAX_WIDTH;

const _: () = assert!(MAX_WIDTH * MAX_WIDTH <= u16::MAX as usize, "narrow counts must not wrap");

/// One running total for each child.
#[derive(Clone, Copy)]
pub(crate) enum Counts<'a> {
    /// In a parent of leaves. Nearly all branches are such, and their totals are small.
    Narrow(&'a [AtomicU16]),
    Wide(&'a [AtomicUsize]),
}

impl Counts<'_> {
    #[inline]
    pub(super) fn are_narrow(height: u8) -> bool {
        height == 1
    }

    /// The size of one count in a branch of `height`, which is its alignment too.
    #[inline]
    pub(super) fn cell(height: u8) -> usize {
        if Self::are_narrow(height) { size_of::<AtomicU16>() } else { size_of::<AtomicUsize>() }
    }

    #[inline]
    fn len(self) -> usize {
        match self {
            Self::Narrow(cells) => cells.len(),
            Self::Wide(cells) => cells.len(),
        }
    }

    #[inline]
    fn load(self, child: usize, order: Ordering) -> usize {
        match self {
            Self::Narrow(cells) => cells[child].load(order).into(),
            Self::Wide(cells) => cells[child].load(order),
        }
    }

    /// The entries under the branch, if it has been counted. Then so has every branch under it.
    #[inline]
    pub(crate) fn total(self) -> Option<usize> {
        // Pairs with the `Release` in `record`: who sees the total sees all the counts behind it.
        Some(self.load(self.len() - 1, Acquire)).filter(|&total| total != 0)
    }

    /// Notes that the children up to `child` hold `entries`. Each child must be recorded in turn, and
    /// after it has been counted itself.
    #[inline]
    pub(crate) fn record(self, child: usize, entries: usize) {
        // The last store pairs with the `Acquire` in `total`.
        match self {
            Self::Narrow(cells) => cells[child].store(entries as u16, Release),
            Self::Wide(cells) => cells[child].store(entries, Release),
        }
    }

    /// The entries under the children before `child`, in a branch that is known to be counted.
    #[inline]
    pub(crate) fn before(self, child: usize) -> usize {
        child.checked_sub(1).map_or(0, |last| self.load(last, Relaxed))
    }

    /// The child that holds the entry at `index`, in a branch that is known to be counted, and that
    /// entry's index under the child. Past the end it is the last child.
    #[inline]
    pub(crate) fn find(self, index: usize) -> (usize, usize) {
        let last = self.len() - 1;
        let child = match self {
            Self::Narrow(cells) => {
                cells[..last].partition_point(|cell| usize::from(cell.load(Relaxed)) <= index)
            }
            Self::Wide(cells) => cells[..last].partition_point(|cell| cell.load(Relaxed) <= index),
        };
        (child, index - self.before(child))
    }
}
