//! Views: a tree as it stood at one instant, held by a pin or by an entry in the registry.

use std::fmt;
use std::sync::Arc;

use pnb_atomics::Phase;

use crate::probe::{mutant, reached};
use crate::reclaim::{EpochPin, Life, Notice, Seat};
use crate::tree::Tree;
use crate::tree::node::garbage::Scrap;
use crate::tree::read::version::{Hold, Lens};
use crate::tree::shared::Shared;

/// A tree as it stood at one instant. Read it with a [`Reader`](crate::Reader).
///
/// This trait is sealed.
pub trait View: Focus<Self::Key, Self::Value> {
    /// The tree's key type.
    type Key;
    /// The tree's value type.
    type Value;
}

/// Gives the same tree and phase at every call, and so do its clones.
pub trait Focus<K, V> {
    fn lens(&self) -> Lens<'_, K, V>;
}

/// A view that costs no allocation, but keeps its thread pinned: while it lives, the tree frees
/// nothing that is removed.
pub struct PinnedView<'t, K, V> {
    shared: &'t Shared<K, V>,
    phase: Phase,
    _pin: EpochPin,
}

/// A view that keeps only the nodes and entries that it can see. It may be cloned, sent to another
/// thread and kept after its tree is gone.
pub struct OwnedView<K, V>(Arc<Lease<K, V>>);

/// One count on a phase in the registry.
struct Lease<K, V> {
    shared: Arc<Shared<K, V>>,
    phase: Phase,
}

impl<K, V> Tree<K, V> {
    /// The tree at one instant of this call, for a short read on this thread. Wait-free.
    #[inline]
    #[must_use]
    pub fn pinned_view(&self) -> PinnedView<'_, K, V> {
        let pin = self.shared.reclaimer.pin();
        let phase = self.shared.counter.close();
        reached!(PhaseFixed);
        PinnedView { shared: &self.shared, phase, _pin: pin }
    }

    /// The tree at one instant of this call, for as long as it is wanted. Lock-free; its time
    /// depends on the number of live views, and not on the size of the tree.
    #[must_use]
    pub fn owned_view(&self) -> OwnedView<K, V> {
        let shared = &self.shared;
        let mut seat = shared.reclaimer.sit();
        // The pin covers the phase until its number is in the census.
        let pin = shared.reclaimer.pin();
        let floor = shared.counter.last_closed();
        if !mutant!(UnannouncedSnapshot) {
            shared.post(Notice::Announce { floor }, &mut seat, &pin);
        }
        reached!(SnapshotAnnounced);
        let phase = shared.counter.close();
        reached!(PhaseFixed);
        shared.post(Notice::Hold { floor, phase }, &mut seat, &pin);
        OwnedView(Arc::new(Lease { shared: Arc::clone(shared), phase }))
    }
}

impl<K, V> Shared<K, V> {
    fn post(&self, notice: Notice, seat: &mut Seat<'_, Scrap<K, V>>, pin: &EpochPin) {
        // SAFETY: the pin is this tree's. The old census is unlinked, and read only under a pin.
        unsafe {
            if let Some(old) = self.reclaimer.registry.post(notice, pin) {
                seat.retire(Scrap::Census(old), Life::UNSEEN, old.as_ref().bytes());
            }
        }
    }
}

impl<K, V> Drop for Lease<K, V> {
    fn drop(&mut self) {
        let reclaimer = &self.shared.reclaimer;
        // The release comes before any destructor that could panic.
        let mut seat = reclaimer.sit_without_collecting();
        self.shared.post(Notice::Release { phase: self.phase }, &mut seat, &reclaimer.pin());
        drop(seat);
        // This comes first, since a turn of the clock would leave the orphans to later writes.
        reclaimer.free_orphans();
        drop(reclaimer.sit());
    }
}

impl<K, V> OwnedView<K, V> {
    /// Counts the entries, with a visit to each leaf.
    #[must_use]
    pub fn count(&self) -> usize {
        let mut count = 0;
        self.lens()
            .for_each_node(&mut |node| count += if node.height() == 0 { node.len() } else { 0 });
        count
    }
}

impl<K, V> Clone for OwnedView<K, V> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<K, V> Focus<K, V> for PinnedView<'_, K, V> {
    #[inline]
    fn lens(&self) -> Lens<'_, K, V> {
        Lens { shared: self.shared, phase: self.phase, hold: Hold::Pinned }
    }
}

impl<K, V> Focus<K, V> for OwnedView<K, V> {
    #[inline]
    fn lens(&self) -> Lens<'_, K, V> {
        Lens { shared: &self.0.shared, phase: self.0.phase, hold: Hold::Registered }
    }
}

impl<K, V> Focus<K, V> for &OwnedView<K, V> {
    #[inline]
    fn lens(&self) -> Lens<'_, K, V> {
        OwnedView::lens(self)
    }
}

impl<K, V> View for PinnedView<'_, K, V> {
    type Key = K;
    type Value = V;
}

impl<K, V> View for OwnedView<K, V> {
    type Key = K;
    type Value = V;
}

impl<K, V> View for &OwnedView<K, V> {
    type Key = K;
    type Value = V;
}

impl<K, V> fmt::Debug for PinnedView<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PinnedView").field("phase", &self.phase).finish_non_exhaustive()
    }
}

impl<K, V> fmt::Debug for OwnedView<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OwnedView").field("phase", &self.0.phase).finish_non_exhaustive()
    }
}
