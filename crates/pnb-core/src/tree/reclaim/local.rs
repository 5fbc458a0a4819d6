//! The state that one write at a time may use, whichever thread it runs on.
//!
//! A write takes a free [`Local`] and never waits for a taken one. None belongs to a thread, so threads
//! need no registration, and a write may begin inside another.

use std::cell::{Cell, UnsafeCell};

use pnb_atomics::Phase;
use pnb_atomics::sync::Ordering::{Relaxed, SeqCst};
use pnb_atomics::sync::{AtomicBool, AtomicU64};

use super::accounts::Accounts;
use super::{Extent, Limbo, Reclaimer, Reservation};
use crate::probe::reached;
use crate::tree::node::End;

thread_local!(static USUAL_LOCAL: Cell<usize> = const { Cell::new(0) });

/// Whoever has the reservation has the workspace. The other words are hints, and so `Relaxed`, unless
/// they say otherwise.
#[repr(C)]
pub(super) struct Local {
    reservation: Reservation,
    pub(super) accounts: Accounts,
    /// The number of the last survey that a write has made here.
    pub(super) last_survey: AtomicU64,
    has_parked: AtomicBool,
    /// Set by a thread that would have freed garbage here, had the local not been taken.
    was_missed: AtomicBool,
    workspace: UnsafeCell<Workspace>,
}

/// The private part of a [`Local`].
pub(crate) struct Workspace {
    pub(crate) limbo: Limbo,
    pub(crate) insert_end: Habit,
    pub(crate) remove_end: Habit,
    pub(super) collections: usize,
    /// A point with an earlier floor began before the last collection here.
    pub(super) last_floor: Phase,
}

/// The end of the tree at which one kind of write has lately gone. The next tries there first.
#[derive(Default)]
pub(crate) struct Habit {
    end: Option<End>,
    /// The writes that may still try in vain. Of threads that append together, one is late now and then.
    tries: u8,
}

impl Habit {
    /// The end for this write to try.
    #[inline]
    pub(crate) fn try_end(&mut self) -> Option<End> {
        self.end?;
        self.end = self.end.filter(|_| self.tries > 0);
        self.tries = self.tries.saturating_sub(1);
        self.end
    }

    #[inline]
    pub(crate) fn is(&self, end: End) -> bool {
        self.end == Some(end)
    }

    /// Notes a write at the very end of the tree.
    #[inline]
    pub(crate) fn note(&mut self, end: End) {
        *self = Self { end: Some(end), tries: 2 };
    }
}

impl Default for Local {
    #[inline]
    fn default() -> Self {
        let workspace = Workspace {
            limbo: Limbo::new(),
            insert_end: Habit::default(),
            remove_end: Habit::default(),
            collections: 0,
            last_floor: Phase::ZERO,
        };
        Self {
            reservation: Reservation::default(),
            accounts: Accounts::new(),
            last_survey: AtomicU64::new(0),
            has_parked: AtomicBool::new(false),
            was_missed: AtomicBool::new(false),
            workspace: UnsafeCell::new(workspace),
        }
    }
}

impl AsRef<Reservation> for Local {
    #[inline]
    fn as_ref(&self) -> &Reservation {
        &self.reservation
    }
}

impl Local {
    /// Takes the local to tend its garbage, with a reservation that covers nothing.
    pub(super) fn try_occupy(&self) -> Option<WriteGuard<'_>> {
        self.reservation.try_take(None).then(|| WriteGuard(self))
    }

    /// As `try_occupy`, but if that fails, a thread that is tending the local will do so once more.
    pub(super) fn occupy_or_tell(&self) -> Option<WriteGuard<'_>> {
        self.try_occupy().or_else(|| {
            // A write frees its own garbage, a little at a time. It would leave the flag standing, for
            // some later snapshot to pay for all at once.
            if self.reservation.is_in_call() {
                return None;
            }
            // This pairs with the swap in `take_missed`: its thread sees the flag, or we see it gone.
            self.was_missed.swap(true, SeqCst);
            self.try_occupy()
        })
    }

    /// For a thread that has just given up the local. The swap pairs with the one in `occupy_or_tell`.
    pub(super) fn take_missed(&self) -> bool {
        self.was_missed.swap(false, SeqCst)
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
    pub(crate) fn write(&self, extent: Extent) -> WriteGuard<'_> {
        let floor = self.floor_for(extent);
        let local = self.locals.take(&USUAL_LOCAL, extent);
        local.reservation.set_floor(floor);
        reached!(Reserved);
        WriteGuard(local)
    }

    /// Takes any local, with a reservation that covers nothing.
    pub(super) fn occupy(&self) -> WriteGuard<'_> {
        let local = self.locals.take_first(&USUAL_LOCAL, None, usize::MAX);
        WriteGuard(local.expect("locals are added until one is free"))
    }

    /// Lets go of all that a write has read, and opens its reservation anew.
    pub(crate) fn renew(&self, guard: &mut WriteGuard<'_>, extent: Extent) {
        guard.0.reservation.renew(extent, self.floor_for(extent));
    }
}

impl<'r> WriteGuard<'r> {
    #[inline]
    pub(crate) fn parts(&mut self) -> (&Reservation, &mut Workspace) {
        // SAFETY: a local has one guard at a time, and this borrows the guard.
        (&self.0.reservation, unsafe { &mut *self.0.workspace.get() })
    }

    #[inline]
    pub(crate) fn limbo(&mut self) -> &mut Limbo {
        &mut self.parts().1.limbo
    }

    pub(super) fn local(&self) -> &'r Local {
        self.0
    }

    pub(super) fn publish_parked(&mut self) {
        self.0.has_parked.store(self.limbo().has_parked(), Relaxed);
    }

    #[inline]
    pub(super) fn publish_accounts(&mut self) {
        let (local, limbo) = (self.0, self.limbo());
        local.accounts.publish(limbo.tally(), limbo.bytes(), limbo.spare_bytes());
    }
}

impl Drop for WriteGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        self.publish_accounts();
        self.0.reservation.release();
    }
}
