//! The reservations of readers. They belong to a call and a tree, and not to a thread.
//!
//! A call takes a seat. So does a view, while there are few; further ones go on the shelf.
//!
//! A view's destructor must not borrow the tree, or a function could not drop a map after the last use of
//! an iterator. So a view has a *lease*, and a tree that is dropped first *orphans* the leases on its
//! seats: it leaves each a count on the memory that the seat lies in. A count that every view took for
//! itself would be simpler, but all scans would then write one cache line.

use std::cell::Cell;
use std::ptr::NonNull;

use pnb_atomics::Phase;
use pnb_atomics::sync::AtomicUsize;
use pnb_atomics::sync::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};

use super::{Extent, Reclaimer, Reservation};
use crate::memory::Place;
use crate::probe::{mutant, reached};

thread_local!(static USUAL_SEAT: Cell<usize> = const { Cell::new(0) });

/// A view adds no seat beyond these, since seats are never freed.
const SEATS_FOR_VIEWS: usize = 32;

/// The most seats that one collection takes out of sight.
const MOST_HIDDEN: usize = 256;

pub(super) struct Seat {
    reservation: Reservation,
    /// The leases on the reservation, less one.
    clones: AtomicUsize,
}

impl Default for Seat {
    #[inline]
    fn default() -> Self {
        Self { reservation: Reservation::default(), clones: AtomicUsize::new(0) }
    }
}

impl AsRef<Reservation> for Seat {
    #[inline]
    fn as_ref(&self) -> &Reservation {
        &self.reservation
    }
}

/// A reader's reservation, for the length of a call.
pub(crate) struct ReadGuard<'r>(&'r Reservation);

impl ReadGuard<'_> {
    #[inline]
    pub(crate) fn reservation(&self) -> &Reservation {
        self.0
    }
}

impl Drop for ReadGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.release();
    }
}

/// Lets a reader that has given up its reservation find out whether all that it read is still there.
#[derive(Clone, Copy)]
pub(crate) struct Resumption {
    floor: Phase,
    surveys: u64,
}

#[inline]
fn begin(reservation: &Reservation, floor: Phase) {
    reservation.set_floor(floor);
    reached!(Reserved);
}

impl Reclaimer {
    /// A reservation for a version. Wait-free.
    #[inline]
    pub(crate) fn read(&self) -> ReadGuard<'_> {
        self.reserve(Extent::Version)
    }

    #[inline]
    pub(crate) fn reserve(&self, extent: Extent) -> ReadGuard<'_> {
        let floor = self.floor_for(extent);
        let guard = ReadGuard(&self.readers.take(&USUAL_SEAT, extent).reservation);
        begin(guard.0, floor);
        guard
    }

    /// Lets go of all that a point has read, and makes its reservation one for a version.
    pub(crate) fn widen(&self, guard: &ReadGuard<'_>) {
        guard.0.renew(Extent::Version, self.floor_for(Extent::Version));
    }

    /// As `read`, for a reader that may want to come back.
    pub(crate) fn read_resumably(&self) -> (ReadGuard<'_>, Resumption) {
        // Pairs with the increment in `survey`. It is read first, so `resume` notices every later survey.
        let surveys = self.surveys.load(SeqCst);
        let guard = self.read();
        let floor = guard.0.floor();
        (guard, Resumption { floor, surveys })
    }

    /// A reservation that covers all that an earlier one did, unless some of that may have been freed.
    /// If no survey has begun since, nobody can tell that the earlier one was ever given up.
    #[inline]
    pub(crate) fn resume(&self, earlier: Resumption) -> Option<ReadGuard<'_>> {
        let guard = ReadGuard(&self.readers.take(&USUAL_SEAT, Extent::Version).reservation);
        // The CAS that took the seat and this load pair with the increment and the loads in `survey`.
        let is_whole = guard.0.floor() <= earlier.floor
            && (self.surveys.load(SeqCst) == earlier.surveys || mutant!(UncheckedResume));
        is_whole.then_some(guard)
    }

    /// Takes free seats out of sight, if most are free.
    pub(super) fn hide_readers(&self) {
        let in_use = self.readers.iter().filter(|seat| seat.reservation.is_in_call()).count();
        for index in (2 * in_use + 2..self.readers.len()).rev().take(MOST_HIDDEN) {
            let seat = self.readers.get(index).filter(|seat| seat.reservation.try_take(None));
            let Some(_guard) = seat.map(|seat| ReadGuard(&seat.reservation)) else { return };
            if !self.readers.hide(index) {
                return;
            }
        }
    }

    /// For a tree that is being dropped. Each seat that a view still has gets what `keep_alive` returns,
    /// for its last lease to give up. Returns whether there was any.
    #[inline]
    pub(crate) fn orphan_leases<T>(&self, keep_alive: impl Fn() -> T) -> bool {
        let held = self.readers.iter().filter(|seat| seat.reservation.is_in_call());
        // The count comes first, since the lease may end at any moment.
        let orphans =
            held.filter_map(|seat| Some(keep_alive()).filter(|_| seat.reservation.orphan()));
        orphans.map(std::mem::forget).count() > 0
    }
}

/// A view's reservation in a seat. It leaks unless it is ended.
pub(crate) struct SeatLease(NonNull<Seat>);

impl SeatLease {
    /// `None` if many views are alive. Wait-free.
    #[inline]
    pub(crate) fn take(reclaimer: &Reclaimer) -> Option<(Self, &Reservation)> {
        let (floor, seats) = (reclaimer.floor_for(Extent::Version), &reclaimer.readers);
        let seat = seats.take_usual(&USUAL_SEAT, Extent::Version).or_else(|| {
            let may_be_free = reclaimer.shelf.len() == 0;
            may_be_free
                .then(|| seats.take_first(&USUAL_SEAT, Some(Extent::Version), SEATS_FOR_VIEWS))?
        })?;
        begin(&seat.reservation, floor);
        Some((Self(NonNull::from(seat)), &seat.reservation))
    }

    /// Another lease on the same reservation.
    ///
    /// # Safety
    ///
    /// This one has not ended.
    pub(crate) unsafe fn share(&self) -> Self {
        // SAFETY: the tree or, once that is gone, the orphan's count keeps the seat alive.
        let clones = &unsafe { self.0.as_ref() }.clones;
        // The caller's own lease keeps the reservation, so the increment orders nothing.
        // Only forgotten clones can count this high, and the count must not wrap.
        if clones.fetch_add(1, Relaxed) > isize::MAX as usize {
            std::process::abort();
        }
        Self(self.0)
    }

    /// Returns whether this was the last lease of an orphan, whose count the caller must give up.
    ///
    /// # Safety
    ///
    /// As for `share`. Unless the result is `true`, the reclaimer may be gone when this returns.
    #[inline]
    pub(crate) unsafe fn end(&self) -> bool {
        // SAFETY: as in `share`. The seat may be freed right after either atomic step, so each borrows
        // only its own word.
        let Seat { reservation, clones } = unsafe { self.0.as_ref() };
        // These orderings pair with the other leases' decrements: their reads come before the release.
        if clones.load(Acquire) != 0 {
            if clones.fetch_sub(1, AcqRel) != 0 {
                return false;
            }
            clones.store(0, Relaxed);
        }
        reservation.last_word().release()
    }
}

/// A view's reservation on the shelf. It leaks unless it is ended.
pub(crate) struct ShelfLease(Place);

impl ShelfLease {
    /// The reservation is good until the lease ends. Wait-free.
    #[cold]
    pub(crate) fn take(reclaimer: &Reclaimer) -> (Self, &Reservation) {
        let (floor, place) = (reclaimer.floor_for(Extent::Version), reclaimer.shelf.claim());
        // SAFETY: the place is ours until `end`.
        let reservation = unsafe { reclaimer.shelf.get(place) };
        assert!(reservation.try_take(Some(Extent::Version)), "a free cell has no owner");
        begin(reservation, floor);
        (Self(place), reservation)
    }

    /// # Safety
    ///
    /// The lease is of this reclaimer, and ends once. Its reservation is not used again.
    pub(crate) unsafe fn end(&self, reclaimer: &Reclaimer) {
        // SAFETY: the caller's promise.
        unsafe {
            reclaimer.shelf.get(self.0).release();
            reclaimer.shelf.release(self.0);
        }
    }
}
