//! Reclamation: each tree owns its garbage, and frees it when no call and no snapshot can reach it.
//!
//! Time is counted in phases. Each call holds a *reservation*, which covers every phase from its start
//! on; a snapshot holds one phase. Garbage whose life meets none of these is freed.
//!
//! A call that lags would hold all later garbage, so writers cut its reservation down. A call on one key
//! is *narrowed* to the few blocks that it has named. Any other is *capped*: it gets a last phase, and
//! from then on costs what a snapshot costs.

mod accounts;
mod collect;
mod coverage;
mod limbo;
mod limits;
mod local;
mod names;
mod parked;
mod reader;
mod release;
mod reservation;
mod seats;
mod snapshots;
mod survey;

use std::sync::Arc;

use pnb_atomics::sync::Ordering::SeqCst;
use pnb_atomics::sync::{AtomicBool, AtomicU64};
use pnb_atomics::{AtomicPhase, Phase, PhaseCounter};

pub(super) use collect::Caps;
pub(super) use limbo::Limbo;
use local::Local;
pub(super) use local::{Workspace, WriteGuard};
pub(super) use names::Name;
use reader::Seat;
pub(super) use reader::{ReadGuard, Resumption, SeatLease, ShelfLease};
pub(super) use reservation::{Extent, Reservation};
use seats::Seats;
pub(super) use snapshots::Registration;
use snapshots::Snapshots;

use super::node::Disposer;
use crate::memory::{Padding, Place, Shelf, Teardown};

/// Tells one reservation from all others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Whereabouts {
    Seat(*const Reservation),
    Shelf(Place),
}

/// The garbage of one tree, and all that may hold it. Dropping it frees that garbage.
///
/// The order of the fields keeps the words that different threads write in different cache lines.
#[repr(C)]
pub(super) struct Reclaimer {
    disposer: Disposer,
    /// The least size of an entry.
    entry_bytes: usize,
    /// The counter of the tree's group, which is then used in the place of its own.
    group_counter: Option<Arc<PhaseCounter>>,
    /// The phase of the last `take`. Only the tallies of this era count.
    era: AtomicPhase,
    /// Set when the tree is dropped. No reservation counts from then on.
    is_closed: AtomicBool,
    /// Whether new views should cap themselves. It is only a hint.
    is_crowded: AtomicBool,
    readers: Seats<Seat>,
    before_locals: Padding,
    locals: Seats<Local>,
    before_floor: Padding,
    /// A closed phase, which only collections and `take` advance. Calls on one key take it for their floor,
    /// and so a get stays off the counter, which scans keep changing. An old floor only holds more.
    recent_floor: AtomicPhase,
    after_floor: Padding,
    /// The reservations of the views that have found no seat.
    shelf: Shelf<Reservation>,
    snapshots: Snapshots,
    /// Counts the surveys, each of which may lead to frees.
    surveys: AtomicU64,
    /// The bytes that have entered the tree since `lap_start`. See `Reclaimer::end_lap`. Both only say
    /// when to cap, and order nothing.
    lap_bytes: AtomicU64,
    lap_start: AtomicPhase,
    /// Counts the requests to narrow or to cap. A number need only be unique, so this is `Relaxed`.
    tickets: AtomicU64,
    own_counter: PhaseCounter,
}

impl Reclaimer {
    #[inline]
    pub(super) fn new(
        disposer: Disposer,
        entry_bytes: usize,
        group_counter: Option<Arc<PhaseCounter>>,
    ) -> Self {
        Self {
            disposer,
            entry_bytes,
            group_counter,
            era: AtomicPhase::new(Phase::ZERO),
            is_closed: AtomicBool::new(false),
            is_crowded: AtomicBool::new(false),
            readers: Seats::new(),
            before_locals: Padding::NEW,
            locals: Seats::new(),
            before_floor: Padding::NEW,
            recent_floor: AtomicPhase::new(Phase::ZERO),
            after_floor: Padding::NEW,
            shelf: Shelf::new(),
            snapshots: Snapshots::new(),
            surveys: AtomicU64::new(0),
            lap_bytes: AtomicU64::new(0),
            lap_start: AtomicPhase::new(Phase::ZERO),
            tickets: AtomicU64::new(0),
            own_counter: PhaseCounter::new(),
        }
    }

    #[inline]
    pub(super) fn counter(&self) -> &PhaseCounter {
        self.group_counter.as_deref().unwrap_or(&self.own_counter)
    }

    /// The floor for a call that is about to begin.
    #[inline]
    fn floor_for(&self, extent: Extent) -> Phase {
        match extent {
            Extent::Point => self.recent_floor.load(),
            Extent::Version => self.counter().last_closed(),
        }
    }

    /// Closes the phase, so that calls which begin from now on hold nothing that has been retired.
    pub(super) fn advance_floor(&self) {
        self.recent_floor.raise(self.counter().close());
    }

    /// Visits every reservation that is in use throughout the call, and perhaps others.
    #[inline]
    fn for_each_reservation(&self, mut visit: impl FnMut(Whereabouts, &Reservation)) {
        let seats =
            self.readers.iter().map(Seat::as_ref).chain(self.locals.iter().map(Local::as_ref));
        seats.for_each(|seat| visit(Whereabouts::Seat(seat), seat));
        self.shelf.for_each(|place, reservation| visit(Whereabouts::Shelf(place), reservation));
    }

    /// Holds the nodes of a sealed phase. The caller's reservation must cover it until this returns.
    pub(super) fn register(&self, phase: Phase) -> Registration {
        self.snapshots.register(phase)
    }

    /// Pairs with the store in `close`. A snapshot that ends loads this after it has given up its cell, and
    /// `close` reads the cells after its store, so one of the two frees what that snapshot has held.
    fn is_closed(&self) -> bool {
        self.is_closed.load(SeqCst)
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
