//! A desk: the state that one write at a time may use, whichever thread it runs on.
//!
//! A write takes a free desk and never waits for a taken one. No desk belongs to a thread, so
//! threads need no registration, and a write may begin inside another.

use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};

use pnb_atomics::sync::{AtomicBool, AtomicUsize, Ordering};

use super::{Garbage, Ledger};

/// The counters are written by whoever sits at the desk, and read by anyone as hints or, when no
/// write is in flight, as facts. They order nothing, so they are `Relaxed`.
#[repr(align(128))]
pub(super) struct Desk<G: Garbage> {
    taken: AtomicBool,
    /// Entries added less entries removed here, wrapping.
    entries: AtomicUsize,
    garbage_bytes: AtomicUsize,
    has_parked: AtomicBool,
    /// Set by a visitor and cleared by a writer's turn of the clock: see `Reclaimer::visit`.
    looks_idle: AtomicBool,
    private: UnsafeCell<Private<G>>,
}

struct Private<G: Garbage> {
    ledger: Ledger<G>,
    turns: usize,
}

impl<G: Garbage> Desk<G> {
    pub(super) fn new() -> Self {
        Self {
            taken: AtomicBool::new(false),
            entries: AtomicUsize::new(0),
            garbage_bytes: AtomicUsize::new(0),
            has_parked: AtomicBool::new(false),
            looks_idle: AtomicBool::new(false),
            private: UnsafeCell::new(Private { ledger: Ledger::new(), turns: 0 }),
        }
    }

    #[inline]
    pub(super) fn try_take(&self) -> Option<Seat<'_, G>> {
        // `Acquire` pairs with the store in `Seat::drop`.
        let taken = self.taken.compare_exchange(false, true, Ordering::Acquire, Ordering::Relaxed);
        taken.ok().map(|_| Seat(self))
    }

    pub(super) fn entries(&self) -> usize {
        self.entries.load(Ordering::Relaxed)
    }

    pub(super) fn garbage_bytes(&self) -> usize {
        self.garbage_bytes.load(Ordering::Relaxed)
    }

    pub(super) fn has_parked(&self) -> bool {
        self.has_parked.load(Ordering::Relaxed)
    }

    /// Whether no writer has turned the clock here since the last call.
    pub(super) fn stayed_idle(&self) -> bool {
        let idle = self.looks_idle.load(Ordering::Relaxed);
        self.looks_idle.store(true, Ordering::Relaxed);
        idle
    }
}

/// Sole use of a desk, and so of its [`Ledger`].
pub(crate) struct Seat<'r, G: Garbage>(&'r Desk<G>);

impl<G: Garbage> Seat<'_, G> {
    #[inline]
    fn private(&mut self) -> &mut Private<G> {
        // SAFETY: a desk has one seat at a time, and this borrows the seat.
        unsafe { &mut *self.0.private.get() }
    }

    /// Records that the tree has gained `change` entries.
    #[inline]
    pub(crate) fn count(&mut self, change: isize) {
        self.0.entries.store(self.0.entries().wrapping_add_signed(change), Ordering::Relaxed);
    }

    /// Notes that a writer turns the clock here, and returns how many times that has happened.
    pub(super) fn begin_turn(&mut self) -> usize {
        self.0.looks_idle.store(false, Ordering::Relaxed);
        let turns = &mut self.private().turns;
        *turns = turns.wrapping_add(1);
        *turns
    }

    pub(super) fn publish_parked(&self) {
        self.0.has_parked.store(self.has_parked(), Ordering::Relaxed);
    }
}

impl<G: Garbage> Deref for Seat<'_, G> {
    type Target = Ledger<G>;

    #[inline]
    fn deref(&self) -> &Ledger<G> {
        // SAFETY: as in `private`.
        unsafe { &(*self.0.private.get()).ledger }
    }
}

impl<G: Garbage> DerefMut for Seat<'_, G> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Ledger<G> {
        &mut self.private().ledger
    }
}

impl<G: Garbage> Drop for Seat<'_, G> {
    #[inline]
    fn drop(&mut self) {
        self.0.garbage_bytes.store(self.bytes(), Ordering::Relaxed);
        // `Release` pairs with the CAS in `try_take`.
        self.0.taken.store(false, Ordering::Release);
    }
}
