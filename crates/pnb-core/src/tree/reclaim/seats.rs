//! Reservations that calls take in turns, each with one CAS.
//!
//! There are as many seats as calls have ever been in flight at once. Surveys read only those *in sight*,
//! which are the first few, so a crowd that has left costs nothing.
#![forbid(unsafe_code)]

use std::cell::Cell;
use std::thread::LocalKey;

use crossbeam_utils::CachePadded;
use pnb_atomics::sync::AtomicUsize;
use pnb_atomics::sync::Ordering::SeqCst;

use super::{Extent, Reservation};
use crate::memory::Roster;

/// The seat that a thread had last, in any tree. It has no destructor, so it outlasts all.
pub(super) type Usual = LocalKey<Cell<usize>>;

#[repr(C)]
pub(super) struct Seats<T> {
    /// Whoever lowers it has the seat that leaves. So a call that has taken a seat, and then finds it in
    /// sight or raises this, is seen by every later survey.
    in_sight: AtomicUsize,
    roster: Roster<T>,
}

impl<T: Default + AsRef<Reservation>> Seats<T> {
    #[inline]
    pub(super) fn new() -> Self {
        Self { in_sight: AtomicUsize::new(1), roster: Roster::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.in_sight.load(SeqCst)
    }

    pub(super) fn get(&self, index: usize) -> Option<&T> {
        self.roster.get(index)
    }

    #[inline]
    pub(super) fn iter(&self) -> impl Iterator<Item = &T> {
        self.roster.iter().take(self.len())
    }

    #[inline]
    pub(super) fn for_each_mut(&mut self, visit: impl FnMut(&mut T)) {
        self.roster.for_each_mut(visit);
    }

    /// Takes the seat that this thread had last, if it is free.
    #[inline]
    pub(super) fn take_usual(&self, usual: &'static Usual, extent: Extent) -> Option<&T> {
        // Simulated threads would share the thread-local, and schedules would not replay.
        let index = if cfg!(pnb_model) { 0 } else { usual.get() };
        let seat = self.roster.get(index).filter(|seat| seat.as_ref().try_take(Some(extent)))?;
        // The CAS that took the seat and this load pair with the CAS in `hide` and the release after it.
        if index > 0 && index >= self.len() {
            seat.as_ref().release();
            return None;
        }
        Some(seat)
    }

    /// Takes the first free seat, unless `most` are taken. A probe fails only for another call in flight.
    #[cold]
    pub(super) fn take_first(
        &self,
        usual: &'static Usual,
        extent: Option<Extent>,
        most: usize,
    ) -> Option<&T> {
        self.roster.find_or_add(|index, seat| {
            if !seat.as_ref().try_take(extent) {
                return (index + 1 == most).then_some(None);
            }
            if index >= self.len() {
                // This and the call's loads of slots pair with a writer's unlinking and its load in `iter`.
                self.in_sight.fetch_max(index + 1, SeqCst);
            }
            usual.set(index);
            Some(Some(seat))
        })
    }

    #[inline]
    pub(super) fn take(&self, usual: &'static Usual, extent: Extent) -> &T {
        self.take_usual(usual, extent)
            .or_else(|| self.take_first(usual, Some(extent), usize::MAX))
            .expect("seats are added until one is free")
    }

    /// Takes the seat at `index`, which the caller has, out of sight if it is the last. Its next taker
    /// finds that out in `take_usual` or `take_first`.
    pub(super) fn hide(&self, index: usize) -> bool {
        index > 0 && self.in_sight.compare_exchange(index + 1, index, SeqCst, SeqCst).is_ok()
    }

    /// About how much heap the seats have.
    pub(super) fn heap_bytes(&self) -> usize {
        let names: usize = self.iter().map(|seat| seat.as_ref().heap_bytes()).sum();
        names
            + self.roster.len().saturating_sub(1)
                * (size_of::<CachePadded<T>>() + size_of::<usize>())
    }
}
