//! Reclamation: each tree owns its garbage, and frees it when no pin and no snapshot can reach it.
//!
//! A write takes a desk, and retires what it has unlinked into that desk's ledger. A later write at
//! the desk seals a full batch under one ticket of the clock, and each write frees a little of what
//! is ripe. It does so before it pins and before it changes anything, so a destructor that is slow
//! holds back no other thread, and one that panics leaves that write undone.

mod allowance;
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

use allowance::Allowance;
use clock::Clock;
pub(crate) use clock::EpochPin;
use desk::Desk;
pub(crate) use desk::Seat;
pub(crate) use ledger::Ledger;
pub(crate) use pool::{BLOCK_ALIGN, Pool, allocate, block_size, deallocate};
pub(crate) use published::Published;
pub(crate) use registry::{Census, Life, Notice, Registry};
use roster::Roster;
pub(crate) use teardown::Teardown;

/// One turn of the clock in this many fits the desk's allowance to the size of the tree.
const REVIEW_INTERVAL: usize = 8;

/// One turn of the clock in this many also looks at another desk. With fewer, a thread that is only
/// waiting for a processor would be taken for gone, and lose its pool.
const VISIT_INTERVAL: usize = 64;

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

    /// Readies a block of this size that is soon to go to the pool and be written again.
    #[inline]
    fn prefetch(&self, _bytes: usize) {}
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

    /// Takes a desk for a write, and first collects some of its garbage.
    #[inline]
    pub(crate) fn sit(&self) -> Seat<'_, G> {
        let mut seat = self.sit_without_collecting();
        self.collect(&mut seat);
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

    /// Turns the clock if a batch is full, and frees this call's share of what is ripe.
    #[inline]
    fn collect(&self, seat: &mut Seat<'_, G>) {
        if seat.has_full_batch() {
            self.turn_clock(seat);
        }
        seat.free_share();
    }

    #[inline(never)]
    fn turn_clock(&self, seat: &mut Seat<'_, G>) {
        let turns = seat.begin_turn();
        seat.turn(&self.clock);
        self.ripen(seat);
        if turns % REVIEW_INTERVAL == 1 {
            seat.set_allowance(Allowance::for_entries(self.entries()));
        }
        seat.tidy();
        if turns.is_multiple_of(VISIT_INTERVAL) {
            self.visit(turns / VISIT_INTERVAL);
        }
        // The usual cause is a thread that was preempted while pinned, and it needs to run.
        if seat.has_backlog() {
            thread::yield_now();
        }
    }

    fn ripen(&self, seat: &mut Seat<'_, G>) {
        seat.ripen(&self.clock, &self.registry);
        seat.publish_parked();
    }

    /// Frees all at one desk that no pin and no snapshot holds.
    fn free_ripe(&self, seat: &mut Seat<'_, G>) {
        loop {
            let releases = self.registry.releases();
            self.ripen(seat);
            seat.free_down_to(0);
            // A destructor may have dropped a snapshot, which could not take this desk.
            if !seat.has_parked() || self.registry.releases() == releases {
                return;
            }
        }
    }

    /// Collects at the desk whose turn it is, if its writers have left garbage there and gone.
    fn visit(&self, turn: usize) {
        if let Some(desk) = self.desks.get(turn % self.desks.iter().count())
            && desk.garbage_bytes() > 0
            && desk.stayed_idle()
            && let Some(mut seat) = desk.try_take()
        {
            seat.seal(&self.clock);
            self.free_ripe(&mut seat);
            seat.shrink();
        }
    }

    /// Frees the parked garbage whose snapshots are gone. A desk in use does so over its next writes.
    pub(crate) fn free_orphans(&self) {
        for mut seat in
            self.desks.iter().filter(|desk| desk.has_parked()).filter_map(Desk::try_take)
        {
            self.free_ripe(&mut seat);
            seat.tidy();
        }
    }

    /// Frees all that no pin and no snapshot holds, at every desk that is free, and their pools.
    pub(crate) fn reclaim(&self) {
        let seats = || self.desks.iter().filter_map(Desk::try_take);
        if let Some(ticket) = seats().filter_map(|mut seat| seat.seal(&self.clock)).max() {
            self.clock.advance_to(ticket);
        }
        for mut seat in seats() {
            self.free_ripe(&mut seat);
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
