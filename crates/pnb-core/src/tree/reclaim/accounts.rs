//! How many entries and bytes a tree has. Each writer counts its own part, and a reader adds them up.
//!
//! A `take` empties the tree without a look at it. So counts belong to an *era*, the time between two
//! takes, and those of an earlier era are passed over.
#![forbid(unsafe_code)]

use pnb_atomics::Phase;
use pnb_atomics::sync::Ordering::Relaxed;
use pnb_atomics::sync::{AtomicU64, AtomicUsize};

use super::Reclaimer;

/// What one writer has added to the tree in one era, less what it has removed. The numbers wrap.
///
/// They lie apart, or the optimizer updates both with one wide load, which must wait for a narrow store.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Tally {
    pub(super) entries: usize,
    pub(super) era: Phase,
    pub(super) bytes: usize,
}

impl Tally {
    #[inline]
    pub(super) fn new(era: Phase) -> Self {
        Self { era, entries: 0, bytes: 0 }
    }

    /// Only the later of two eras counts.
    pub(super) fn add(&mut self, other: Self) {
        if other.era > self.era {
            *self = other;
        } else if other.era == self.era {
            self.entries = self.entries.wrapping_add(other.entries);
            self.bytes = self.bytes.wrapping_add(other.bytes);
        }
    }
}

/// A writer's numbers, as others see them: hints or, when no write is in flight, facts. They order
/// nothing, so they are `Relaxed`.
pub(super) struct Accounts {
    era: AtomicU64,
    entries: AtomicUsize,
    bytes: AtomicUsize,
    garbage_bytes: AtomicUsize,
    /// In its pool and its lists.
    spare_bytes: AtomicUsize,
}

impl Accounts {
    #[inline]
    pub(super) const fn new() -> Self {
        let [entries, bytes, garbage_bytes, spare_bytes] = [const { AtomicUsize::new(0) }; 4];
        Self { era: AtomicU64::new(0), entries, bytes, garbage_bytes, spare_bytes }
    }

    #[inline]
    pub(super) fn publish(&self, tally: Tally, garbage_bytes: usize, spare_bytes: usize) {
        self.era.store(tally.era.to_bits(), Relaxed);
        self.entries.store(tally.entries, Relaxed);
        self.bytes.store(tally.bytes, Relaxed);
        self.garbage_bytes.store(garbage_bytes, Relaxed);
        self.spare_bytes.store(spare_bytes, Relaxed);
    }

    pub(super) fn garbage_bytes(&self) -> usize {
        self.garbage_bytes.load(Relaxed)
    }
}

impl Reclaimer {
    #[inline]
    pub(crate) fn era(&self) -> Phase {
        self.era.load()
    }

    /// For a `take` of this phase that has committed, and for each write that finds its empty leaf.
    pub(crate) fn begin_era(&self, phase: Phase) {
        self.era.raise(phase);
    }

    /// Beside writes a sum may miss an insert and see its removal, so one below zero reads as zero.
    #[inline]
    fn sum(&self, part: impl Fn(&Accounts) -> &AtomicUsize) -> usize {
        let (era, accounts) = (self.era().to_bits(), self.locals.iter().map(|it| &it.accounts));
        let parts =
            accounts.filter(|it| it.era.load(Relaxed) == era).map(|it| part(it).load(Relaxed));
        (parts.fold(0, usize::wrapping_add) as isize).max(0) as usize
    }

    pub(crate) fn entries(&self) -> usize {
        self.sum(|accounts| &accounts.entries)
    }

    /// The bytes in the nodes and the boxes of the tree.
    pub(super) fn live_bytes(&self) -> usize {
        self.sum(|accounts| &accounts.bytes)
    }

    pub(crate) fn garbage_bytes(&self) -> usize {
        self.locals.iter().map(|local| local.accounts.garbage_bytes()).sum()
    }

    /// All the heap of the tree, but for the block that the reclaimer lies in.
    pub(crate) fn heap_bytes(&self) -> usize {
        let idle =
            |accounts: &Accounts| accounts.garbage_bytes() + accounts.spare_bytes.load(Relaxed);
        let idle: usize = self.locals.iter().map(|local| idle(&local.accounts)).sum();
        let seats = self.readers.heap_bytes() + self.locals.heap_bytes();
        self.live_bytes() + idle + seats + self.shelf.bytes() + self.snapshots.heap_bytes()
    }
}
