//! The one word of a leaf that takes writes in place: which of its cells hold entries.
//!
//! ```text
//! idle --claim--> claimed --commit or release--> idle
//!   |                |
//!   +------shut------+-----> shut, for good
//! ```
//!
//! Only two kinds of thread read such a leaf's cells. One has the claim, and is the only one that writes
//! any, outside the window. The other has shut the window, which then never moves again.
//!
//! Every access is `SeqCst`. A commit pairs with the next claim and with every shut, which so see the cell
//! that it has filled. A claim and its later load of the phase counter pair with a scan's close of the
//! phase and its later shut: one sees the other.

use std::ops::Range;
use std::ptr::NonNull;

use pnb_atomics::sync::AtomicU16;
use pnb_atomics::sync::Ordering::SeqCst;

use super::header::{Header, MAX_WIDTH};
use crate::probe::mutant;

const BOUND_BITS: u32 = 7;
const CLAIMED: u16 = 1 << (2 * BOUND_BITS);
const SHUT: u16 = CLAIMED << 1;

const _: () = assert!(MAX_WIDTH < 1 << BOUND_BITS);

/// It lies at the end of its leaf's block.
#[repr(transparent)]
pub(super) struct Window(AtomicU16);

/// Why a window could not be claimed.
pub(crate) enum Refusal {
    /// Another writer has it, or has just moved it.
    Busy,
    /// It is shut, or the leaf has none.
    Shut,
}

#[inline]
fn pack(cells: &Range<usize>) -> u16 {
    debug_assert!(cells.start < cells.end && cells.end <= MAX_WIDTH);
    (cells.start | cells.end << BOUND_BITS) as u16
}

#[inline]
fn unpack(word: u16) -> Range<usize> {
    let bound = |bits: u16| usize::from(bits % (1 << BOUND_BITS));
    bound(word)..bound(word >> BOUND_BITS)
}

impl Window {
    #[inline]
    pub(super) fn new(cells: &Range<usize>) -> Self {
        Self(AtomicU16::new(pack(cells)))
    }

    /// # Safety
    ///
    /// The leaf is alive, and has a window.
    #[inline]
    pub(super) unsafe fn of(leaf: NonNull<Header>) -> NonNull<Self> {
        // SAFETY: the caller's promise.
        unsafe {
            debug_assert!(leaf.as_ref().has_window());
            leaf.byte_add(leaf.as_ref().bytes() - size_of::<Self>()).cast()
        }
    }

    /// The cells that hold the leaf's entries from now on. A write that has a claim is aborted. Wait-free.
    #[cold]
    pub(super) fn shut(&self) -> Range<usize> {
        let word = self.0.load(SeqCst);
        if word & SHUT != 0 || mutant!(UnshutWindow) {
            return unpack(word);
        }
        // With its result in use, this would be a loop of CASes on x86-64, which a writer could starve.
        self.0.fetch_or(SHUT, SeqCst);
        unpack(self.0.load(SeqCst))
    }

    /// Returns the cells that hold entries.
    #[inline]
    pub(super) fn claim(&self) -> Result<Range<usize>, Refusal> {
        let word = self.0.load(SeqCst);
        if word & SHUT != 0 {
            return Err(Refusal::Shut);
        }
        let is_idle = word & CLAIMED == 0 || mutant!(UnclaimedWindow);
        if is_idle && self.0.compare_exchange(word, word | CLAIMED, SeqCst, SeqCst).is_ok() {
            return Ok(unpack(word));
        }
        Err(Refusal::Busy)
    }

    /// Ends the caller's claim on `claimed` and moves the window, unless that has been shut. Nobody else ends
    /// a claim, so the word cannot have changed and come back.
    #[inline]
    pub(super) fn release(&self, claimed: &Range<usize>, moved: &Range<usize>) -> bool {
        self.0.compare_exchange(pack(claimed) | CLAIMED, pack(moved), SeqCst, SeqCst).is_ok()
    }
}
