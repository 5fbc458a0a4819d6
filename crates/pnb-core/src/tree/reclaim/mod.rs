//! Reclamation: each tree owns its garbage, and frees it when no call and no snapshot can reach it.
//!
//! Time is counted in phases. Each call holds a *reservation*, which covers every phase from its start
//! on; a snapshot holds one phase. Garbage whose life meets none of these is freed. A reservation that
//! holds too much is *capped*: it gets a last phase, and from then on costs what a snapshot costs.

mod collect;
mod coverage;
mod detached;
mod limbo;
mod limits;
mod local;
mod parked;
mod reader;
mod reservation;
mod snapshots;
mod waiting;

use pnb_atomics::sync::Ordering::SeqCst;
use pnb_atomics::sync::{AtomicBool, AtomicU64};
use pnb_atomics::{Phase, PhaseCounter};

pub(super) use detached::DetachedGuard;
pub(super) use limbo::Limbo;
use local::Local;
pub(super) use local::{Workspace, WriteGuard};
pub(super) use reader::Resumption;
use reader::{ReadGuard, ReaderSlot};
pub(super) use reservation::{Reservation, Ticket};
pub(super) use snapshots::Registration;
use snapshots::Snapshots;

use super::node::Disposer;
use crate::memory::{Gap, Roster, Teardown};

/// The garbage of one tree, and all that may hold it. Dropping it frees that garbage.
///
/// The order of the fields keeps the words that different threads write in different cache lines.
#[repr(C)]
pub(super) struct Reclaimer {
    disposer: Disposer,
    /// The size of an entry, from which the limits follow.
    entry_bytes: usize,
    /// Set when the tree is dropped. No reservation counts from then on.
    is_closed: AtomicBool,
    readers: Roster<ReaderSlot>,
    gap: Gap,
    locals: Roster<Local>,
    second_gap: Gap,
    snapshots: Snapshots,
    /// Counts the surveys, each of which may lead to frees.
    surveys: AtomicU64,
    pub(super) counter: PhaseCounter,
}

impl Reclaimer {
    #[inline]
    pub(super) fn new(disposer: Disposer, entry_bytes: usize) -> Self {
        Self {
            disposer,
            entry_bytes,
            is_closed: AtomicBool::new(false),
            readers: Roster::new(),
            gap: Gap::NEW,
            locals: Roster::new(),
            second_gap: Gap::NEW,
            snapshots: Snapshots::new(),
            surveys: AtomicU64::new(0),
            counter: PhaseCounter::new(),
        }
    }

    /// Every reservation, in use or not.
    pub(super) fn reservations(&self) -> impl Iterator<Item = &Reservation> {
        let readers = self.readers.iter().map(|slot| &slot.reservation);
        readers.chain(self.locals.iter().map(|local| &local.reservation))
    }

    /// Holds the nodes of a sealed phase. The caller's reservation must cover it until this returns.
    pub(super) fn register(&self, phase: Phase) -> Registration {
        self.snapshots.register(phase)
    }

    fn is_closed(&self) -> bool {
        self.is_closed.load(SeqCst)
    }

    /// The sum of all [`Workspace::count`]s. Beside writes it may miss an insert and see its removal,
    /// so a sum below zero reads as zero.
    pub(super) fn entries(&self) -> usize {
        let sum = self.locals.iter().map(Local::entries).fold(0, usize::wrapping_add);
        (sum as isize).max(0) as usize
    }

    pub(super) fn garbage_bytes(&self) -> usize {
        self.locals.iter().map(Local::garbage_bytes).sum()
    }
}

impl Drop for Reclaimer {
    fn drop(&mut self) {
        let (mut teardown, disposer) = (Teardown::default(), self.disposer);
        // SAFETY: the tree is being dropped, so no call is in flight and no snapshot is left.
        self.locals
            .for_each_mut(|local| unsafe { local.limbo_mut().demolish(disposer, &mut teardown) });
        teardown.finish();
    }
}
