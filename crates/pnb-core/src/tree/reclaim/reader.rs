//! The reservations of readers. They belong to a call and a tree, and not to a thread.
#![forbid(unsafe_code)]

use std::cell::Cell;

use pnb_atomics::Phase;
use pnb_atomics::sync::AtomicUsize;
use pnb_atomics::sync::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};

use super::{Reclaimer, Reservation};
use crate::probe::{mutant, reached};

thread_local! {
    /// The slot that this thread had last, in any tree. It has no destructor, so it outlasts all.
    static USUAL_SLOT: Cell<usize> = const { Cell::new(0) };
}

pub(super) struct ReaderSlot {
    pub(super) reservation: Reservation,
    pub(super) clones: Clones,
}

/// The detached guards that share a reservation, less one.
pub(super) struct Clones(AtomicUsize);

impl Default for ReaderSlot {
    #[inline]
    fn default() -> Self {
        Self { reservation: Reservation::default(), clones: Clones(AtomicUsize::new(0)) }
    }
}

impl Clones {
    pub(super) fn add(&self) {
        // Only forgotten clones can count this high, and the count must not wrap.
        if self.0.fetch_add(1, Relaxed) > isize::MAX as usize {
            std::process::abort();
        }
    }

    /// Returns whether it was the last.
    #[inline]
    pub(super) fn remove(&self) -> bool {
        // The orderings pair with the other guards' decrements: their reads come before the release.
        if self.0.load(Acquire) != 0 {
            if self.0.fetch_sub(1, AcqRel) != 0 {
                return false;
            }
            self.0.store(0, Relaxed);
        }
        true
    }
}

/// A reader's reservation.
pub(crate) struct ReadGuard<'r>(pub(super) &'r ReaderSlot);

/// Lets a reader that has given up its reservation find out whether all that it read is still there.
#[derive(Clone, Copy)]
pub(crate) struct Resumption {
    floor: Phase,
    surveys: u64,
}

impl Reclaimer {
    #[inline]
    fn take_reader_slot(&self) -> ReadGuard<'_> {
        self.readers.take(&USUAL_SLOT, |slot| slot.reservation.try_take().then(|| ReadGuard(slot)))
    }

    /// Wait-free: a probe fails only for another reader that is in flight.
    #[inline]
    pub(crate) fn read(&self) -> ReadGuard<'_> {
        let floor = self.counter.last_closed();
        let guard = self.take_reader_slot();
        guard.reservation().set_floor(floor);
        reached!(Reserved);
        guard
    }

    /// As `read`, for a reader that may want to come back.
    pub(crate) fn read_resumably(&self) -> (ReadGuard<'_>, Resumption) {
        let surveys = self.surveys.load(SeqCst);
        let guard = self.read();
        let floor = guard.reservation().floor();
        (guard, Resumption { floor, surveys })
    }

    /// A reservation that covers all that an earlier one did, unless some of that may have been freed.
    /// If no survey has begun since, nobody can tell that the earlier one was ever given up.
    #[inline]
    pub(crate) fn resume(&self, earlier: Resumption) -> Option<ReadGuard<'_>> {
        let guard = self.take_reader_slot();
        let is_whole = guard.reservation().floor() <= earlier.floor
            && (self.surveys.load(SeqCst) == earlier.surveys || mutant!(UncheckedResume));
        is_whole.then_some(guard)
    }
}

impl ReadGuard<'_> {
    #[inline]
    pub(crate) fn reservation(&self) -> &Reservation {
        &self.0.reservation
    }
}

impl Drop for ReadGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.reservation.release();
    }
}
