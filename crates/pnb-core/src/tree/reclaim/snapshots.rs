//! The phases that live snapshots hold.

use pnb_atomics::sync::AtomicUsize;
use pnb_atomics::sync::Ordering::Relaxed;
use pnb_atomics::{AtomicPhase, Phase};

use crate::memory::{Place, Shelf};

/// A snapshot's phase, or `NEVER`.
struct Cell(AtomicPhase);

impl Default for Cell {
    fn default() -> Self {
        Self(AtomicPhase::new(Phase::NEVER))
    }
}

/// One snapshot. They are ordered by phase.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Registration {
    pub(crate) phase: Phase,
    place: Place,
}

impl Registration {
    /// What comes before every snapshot of `phase`.
    pub(super) fn before(phase: Phase) -> Self {
        Self { phase, place: Place::FIRST }
    }
}

pub(super) struct Snapshots {
    shelf: Shelf<Cell>,
    /// No snapshot has a later phase.
    newest: AtomicPhase,
    /// The releases since the last one that freed garbage. It is only a hint.
    put_off: AtomicUsize,
}

impl Snapshots {
    #[inline]
    pub(super) const fn new() -> Self {
        let (newest, put_off) = (AtomicPhase::new(Phase::ZERO), AtomicUsize::new(0));
        Self { shelf: Shelf::new(), newest, put_off }
    }

    pub(super) fn len(&self) -> usize {
        self.shelf.len()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.shelf.bytes()
    }

    /// No live snapshot has a later phase.
    pub(super) fn newest(&self) -> Option<Phase> {
        (self.len() > 0).then(|| self.newest.load())
    }

    /// The caller's later `Reservation::release` pairs with a survey's load in `hold`. So a survey that sees
    /// the reservation gone, or renewed, sees all these stores too.
    pub(super) fn register(&self, phase: Phase) -> Registration {
        self.newest.raise(phase);
        let place = self.shelf.claim();
        // SAFETY: the place is ours until `release`.
        unsafe { self.shelf.get(place) }.0.store(phase);
        Registration { phase, place }
    }

    /// Returns how many snapshots are left.
    ///
    /// # Safety
    ///
    /// The registration is from here, and is released once.
    pub(super) unsafe fn release(&self, Registration { phase, place }: Registration) -> usize {
        // SAFETY: the caller's promise.
        unsafe {
            let Cell(cell) = self.shelf.get(place);
            debug_assert!(cell.load() == phase, "the snapshot has ended already");
            cell.store(Phase::NEVER);
            self.shelf.release(place)
        }
    }

    /// Notes a release that frees nothing, and returns how many came before it.
    pub(super) fn put_off(&self) -> usize {
        self.put_off.fetch_add(1, Relaxed)
    }

    /// Whether any release has been put off since the last call.
    pub(super) fn catch_up(&self) -> bool {
        self.put_off.load(Relaxed) > 0 && self.put_off.swap(0, Relaxed) > 0
    }

    /// Visits each snapshot that is registered throughout the call, and perhaps others.
    pub(super) fn for_each(&self, mut visit: impl FnMut(Registration)) {
        self.shelf.for_each(|place, Cell(cell)| {
            let phase = cell.load();
            if phase != Phase::NEVER {
                visit(Registration { phase, place });
            }
        });
    }
}
