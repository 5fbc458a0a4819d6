//! The state that one write at a time may use, whichever thread it runs on.
//!
//! A write takes a free [`Local`] and never waits for a taken one. None belongs to a thread, so threads
//! need no registration, and a write may begin inside another.

use std::cell::{Cell, UnsafeCell};

use pnb_atomics::sync::Ordering::{Relaxed, SeqCst};
use pnb_atomics::sync::{AtomicBool, AtomicUsize};

use super::{Limbo, Reclaimer, Reservation};
use crate::probe::reached;
use crate::tree::node::End;

thread_local! {
    /// The local that this thread had last, in any tree. It has no destructor, so it outlasts all.
    static USUAL_LOCAL: Cell<usize> = const { Cell::new(0) };
}

/// Whoever has the reservation has the workspace. The counters are read by anyone as hints or, when no
/// write is in flight, as facts. They order nothing, so they are `Relaxed`.
#[repr(C)]
pub(super) struct Local {
    pub(super) reservation: Reservation,
    entries: AtomicUsize,
    garbage_bytes: AtomicUsize,
    /// What open reservations held here at the last survey.
    pub(super) held_bytes: AtomicUsize,
    /// How often other writers have looked since the last collection here.
    pub(super) idle_visits: AtomicUsize,
    has_parked: AtomicBool,
    /// Set by a thread that would have freed garbage here, had the local not been taken.
    was_missed: AtomicBool,
    workspace: UnsafeCell<Workspace>,
}

/// The private part of a [`Local`].
#[derive(Default)]
pub(crate) struct Workspace {
    pub(crate) limbo: Limbo,
    /// Entries added less entries removed here, wrapping.
    entries: usize,
    /// The end of the tree at which the last insert landed, if at either. The next looks there first.
    pub(crate) insert_end: Option<End>,
    pub(crate) remove_end: Option<End>,
    pub(super) collections: usize,
}

impl Workspace {
    /// Records that the tree has gained `change` entries.
    #[inline]
    pub(crate) fn count(&mut self, change: isize) {
        self.entries = self.entries.wrapping_add_signed(change);
    }
}

impl Default for Local {
    #[inline]
    fn default() -> Self {
        Self {
            reservation: Reservation::default(),
            entries: AtomicUsize::new(0),
            garbage_bytes: AtomicUsize::new(0),
            held_bytes: AtomicUsize::new(0),
            idle_visits: AtomicUsize::new(0),
            has_parked: AtomicBool::new(false),
            was_missed: AtomicBool::new(false),
            workspace: UnsafeCell::default(),
        }
    }
}

impl Local {
    /// Takes the local to tend its garbage, with a reservation that covers nothing.
    pub(super) fn try_occupy(&self) -> Option<WriteGuard<'_>> {
        self.reservation.try_occupy().then(|| WriteGuard(self))
    }

    /// As `try_occupy`, but if that fails, a thread that is tending the local will do so once more.
    pub(super) fn occupy_or_tell(&self) -> Option<WriteGuard<'_>> {
        self.try_occupy().or_else(|| {
            // A write frees its own garbage, a little at a time. It would leave the flag standing, for
            // some later snapshot to pay for all at once.
            if self.reservation.span().is_some() {
                return None;
            }
            // This pairs with the swap in `take_missed`: its thread sees the flag, or we see it gone.
            self.was_missed.swap(true, SeqCst);
            self.try_occupy()
        })
    }

    /// For a thread that has just given up the local.
    pub(super) fn take_missed(&self) -> bool {
        self.was_missed.swap(false, SeqCst)
    }

    pub(super) fn entries(&self) -> usize {
        self.entries.load(Relaxed)
    }

    pub(super) fn garbage_bytes(&self) -> usize {
        self.garbage_bytes.load(Relaxed)
    }

    pub(super) fn has_parked(&self) -> bool {
        self.has_parked.load(Relaxed)
    }

    #[inline]
    pub(super) fn limbo_mut(&mut self) -> &mut Limbo {
        &mut self.workspace.get_mut().limbo
    }
}

/// Sole use of a [`Local`].
pub(crate) struct WriteGuard<'r>(&'r Local);

impl Reclaimer {
    /// Takes a local, with an open reservation.
    #[inline]
    pub(crate) fn write(&self) -> WriteGuard<'_> {
        let floor = self.counter.last_closed();
        let local =
            self.locals.take(&USUAL_LOCAL, |local| local.reservation.try_take().then_some(local));
        local.reservation.set_floor(floor);
        reached!(Reserved);
        WriteGuard(local)
    }

    /// Lets go of all that a write has read, and opens its reservation anew.
    pub(crate) fn renew(&self, guard: &mut WriteGuard<'_>) {
        guard.0.reservation.renew(self.counter.last_closed());
    }
}

impl<'r> WriteGuard<'r> {
    #[inline]
    pub(crate) fn parts(&mut self) -> (&Reservation, &mut Workspace) {
        // SAFETY: a local has one guard at a time, and this borrows the guard.
        (&self.0.reservation, unsafe { &mut *self.0.workspace.get() })
    }

    #[inline]
    pub(super) fn limbo(&mut self) -> &mut Limbo {
        &mut self.parts().1.limbo
    }

    pub(super) fn local(&self) -> &'r Local {
        self.0
    }

    pub(super) fn publish_parked(&mut self) {
        self.0.has_parked.store(self.limbo().parked().len() > 0, Relaxed);
    }
}

impl Drop for WriteGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        let (local, workspace) = (self.0, self.parts().1);
        local.entries.store(workspace.entries, Relaxed);
        local.garbage_bytes.store(workspace.limbo.bytes(), Relaxed);
        local.reservation.release();
    }
}
