//! Reclamation: each tree owns its garbage, and frees it when no pin and no snapshot can reach it.
//!
//! A write takes a desk, and retires what it has unlinked into that desk's ledger. A later write at
//! the desk seals a full batch under one ticket of the clock, and frees the batches that are ripe.
//! It does so before it pins and before it changes anything, so a destructor that is slow holds
//! back no other thread, and one that panics leaves that write undone.

#[cfg_attr(pnb_model, path = "model_clock.rs")]
mod clock;
mod desk;
mod ledger;
mod pool;
mod published;
mod registry;
mod roster;
mod teardown;

use std::cell::Cell;
use std::thread;

use clock::Clock;
pub(crate) use clock::EpochPin;
use desk::Desk;
pub(crate) use desk::Seat;
pub(crate) use ledger::{BatchBytes, Ledger};
pub(crate) use pool::{BLOCK_ALIGN, Pool, allocate, block_size, deallocate};
pub(crate) use published::Published;
pub(crate) use registry::{Census, Life, Notice, Registry};
use roster::Roster;
pub(crate) use teardown::Teardown;

/// A write frees this many batches at most, so that none pays for a whole backlog.
const BATCHES_PER_COLLECTION: usize = 3;

/// One collection in this many also looks at another desk.
const VISIT_INTERVAL: usize = 8;

/// A desk with this many batches waiting for the clock yields the processor once per batch. The
/// usual cause is a thread that was preempted while pinned, and it needs a turn to unpin.
const BACKLOG_TO_YIELD: usize = 16;

thread_local! {
    /// The desk that this thread had last, in any tree. It has no destructor, so it outlasts all.
    static USUAL_DESK: Cell<usize> = const { Cell::new(0) };
}

/// Something that a tree has unlinked.
pub(crate) trait Garbage {
    /// # Safety
    ///
    /// No thread can reach what `self` names.
    unsafe fn free(self, pool: &mut Pool);
}

/// A moment on a [`Clock`]. When it is ripe, so are all earlier ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Ticket(u64);

/// The garbage of one tree. Dropping it frees all of that.
pub(crate) struct Reclaimer<G: Garbage> {
    clock: Clock,
    pub(crate) registry: Registry,
    desks: Roster<Desk<G>>,
}

impl<G: Garbage> Reclaimer<G> {
    pub(crate) fn new() -> Self {
        Self { clock: Clock::new(), registry: Registry::new(), desks: Roster::new() }
    }

    #[inline]
    pub(crate) fn pin(&self) -> EpochPin {
        self.clock.pin()
    }

    /// Takes a desk for a write, and first collects its garbage if a batch is full.
    #[inline]
    pub(crate) fn sit(&self) -> Seat<'_, G> {
        let mut seat = self.sit_without_collecting();
        self.collect_if_due(&mut seat);
        seat
    }

    /// Takes a desk, and runs no destructor.
    #[inline]
    pub(crate) fn sit_without_collecting(&self) -> Seat<'_, G> {
        // Simulated threads would share the thread-local, and schedules would not replay.
        let usual = if cfg!(pnb_model) { 0 } else { USUAL_DESK.get() };
        self.desks.get(usual).and_then(Desk::try_take).unwrap_or_else(|| self.find_desk())
    }

    #[cold]
    fn find_desk(&self) -> Seat<'_, G> {
        self.desks.find_or_add(Desk::new, |index, desk| {
            desk.try_take().inspect(|_| USUAL_DESK.set(index))
        })
    }

    #[inline]
    pub(crate) fn collect_if_due(&self, seat: &mut Seat<'_, G>) {
        if seat.has_full_batch() {
            self.collect(seat);
        }
    }

    #[inline(never)]
    fn collect(&self, seat: &mut Seat<'_, G>) {
        let collections = seat.begin_collection();
        seat.seal(&self.clock);
        self.free_ripe(seat, BATCHES_PER_COLLECTION);
        if collections.is_multiple_of(VISIT_INTERVAL) {
            self.visit(collections / VISIT_INTERVAL);
        }
        if seat.backlog() >= BACKLOG_TO_YIELD {
            thread::yield_now();
        }
    }

    fn free_ripe(&self, seat: &mut Seat<'_, G>, batches: usize) {
        seat.ripen(&self.clock, &self.registry);
        seat.publish_parked();
        seat.free(batches);
    }

    /// Collects at the desk whose turn it is, if its writers have left garbage there and gone.
    fn visit(&self, turn: usize) {
        if let Some(desk) = self.desks.get(turn % self.desks.iter().count())
            && desk.garbage_bytes() > 0
            && desk.stayed_idle()
            && let Some(mut seat) = desk.try_take()
        {
            seat.seal(&self.clock);
            self.free_ripe(&mut seat, usize::MAX);
            seat.shrink();
        }
    }

    /// Frees the parked garbage whose snapshots are gone. A desk in use does so at its next batch.
    pub(crate) fn free_orphans(&self) {
        for mut seat in
            self.desks.iter().filter(|desk| desk.has_parked()).filter_map(Desk::try_take)
        {
            self.free_ripe(&mut seat, usize::MAX);
        }
    }

    /// Frees all that no pin and no snapshot holds, at every desk that is free, and their pools.
    pub(crate) fn reclaim(&self) {
        let seats = || self.desks.iter().filter_map(Desk::try_take);
        if let Some(ticket) = seats().filter_map(|mut seat| seat.seal(&self.clock)).max() {
            self.clock.advance_to(ticket);
        }
        for mut seat in seats() {
            self.free_ripe(&mut seat, usize::MAX);
            seat.shrink();
        }
    }

    /// The sum of all [`Seat::count`]s. Beside writes it may miss an insert and see its removal, so
    /// a sum below zero reads as zero.
    pub(crate) fn entries(&self) -> usize {
        let sum = self.desks.iter().map(Desk::entries).fold(0, usize::wrapping_add);
        sum.cast_signed().max(0).cast_unsigned()
    }

    pub(crate) fn garbage_bytes(&self) -> usize {
        self.desks.iter().map(Desk::garbage_bytes).sum()
    }
}

impl<G: Garbage> Drop for Reclaimer<G> {
    fn drop(&mut self) {
        let mut teardown = Teardown::new();
        for mut seat in self.desks.iter().filter_map(Desk::try_take) {
            // SAFETY: the tree is being dropped, so no call is in flight and no snapshot is left.
            unsafe { seat.demolish(&mut teardown) };
        }
        teardown.finish();
    }
}
