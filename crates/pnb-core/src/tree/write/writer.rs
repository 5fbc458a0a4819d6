//! One attempt at a write: find a leaf, build its successor, and install that with Execute.

use std::iter;
use std::ptr::NonNull;

use arrayvec::ArrayVec;
use pnb_atomics::Phase;

use crate::engine::{Claim, Plan};
use crate::prefetch::{Intent, prefetch};
use crate::probe::reached;
use crate::reclaim::{Life, Seat};
use crate::tree::node::cell::{Staged, StagedKey, StagedValue};
use crate::tree::node::entries::{Entries, Run, total};
use crate::tree::node::fresh::Fresh;
use crate::tree::node::garbage::{Departure, Scrap};
use crate::tree::node::layout::{Header, Leaf, MAX_DEPTH, Node};
use crate::tree::node::search::{Aim, End};
use crate::tree::read::descent::{Present, Step};
use crate::tree::shared::Shared;
use crate::tree::write::journal::{self, Place};

/// A pinned thread at a desk.
pub(in crate::tree) struct Editor<'p, K, V> {
    pub(in crate::tree) present: Present<'p, K, V>,
    pub(in crate::tree) seat: Seat<'p, Scrap<K, V>>,
    /// The way to the leaf that was sought last, from the anchor down.
    pub(in crate::tree) path: ArrayVec<Step<'p, K, V>, MAX_DEPTH>,
}

/// Where a key stands, or would stand.
pub(in crate::tree) struct Spot<'p, K, V> {
    pub(in crate::tree) leaf: Leaf<'p, K, V>,
    pub(in crate::tree) index: Result<usize, usize>,
}

impl<'p, K, V> Spot<'p, K, V> {
    #[inline]
    pub(in crate::tree) fn entry(&self) -> Option<(&'p K, &'p V)> {
        self.leaf.entries().get(self.index.ok()?)
    }

    #[inline]
    pub(in crate::tree) fn place(&self) -> Option<Place> {
        self.index.ok().map(|index| Place::of(self.leaf.entries(), index))
    }
}

impl<K, V> Shared<K, V> {
    #[inline]
    pub(in crate::tree) fn edit<T>(&self, action: impl FnOnce(&mut Editor<'_, K, V>) -> T) -> T {
        let seat = self.reclaimer.sit();
        self.with_present(|present| action(&mut Editor { present, seat, path: ArrayVec::new() }))
    }
}

impl<'p, K, V> Editor<'p, K, V> {
    #[inline]
    pub(in crate::tree) fn stage<T, const KEY: bool>(&self, item: T) -> Staged<'p, T, KEY> {
        // An inline item has no life of its own.
        let inline = crate::tree::node::cell::Cell::<T, KEY>::INLINE;
        Staged::new(item, if inline { Phase::ZERO } else { self.present.shared.counter.current() })
    }

    #[inline]
    pub(in crate::tree) fn seek(&mut self, aim: &impl Aim<K>) -> Spot<'p, K, V> {
        self.path.clear();
        let leaf = self.present.descend(aim, |step| {
            if step.branch.node().height() == 1 {
                // The two lines that the write will change come in while the leaf does.
                prefetch(NonNull::from(step.branch.update()), 1, Intent::Write);
                prefetch(NonNull::from(&step.branch.slots()[step.index]), 1, Intent::Write);
            }
            self.path.push(step);
        });
        Spot { leaf, index: aim.locate(leaf.entries().keys()) }
    }

    /// Whether the node under the first `depth` steps of the path is the tree's first or last.
    pub(in crate::tree) fn is_at(&self, end: End, depth: usize) -> bool {
        self.path[..depth].iter().all(|step| step.index == end.route(step.branch.separators()))
    }

    pub(in crate::tree) fn is_on_edge(&self, depth: usize) -> bool {
        self.is_at(End::Front, depth) || self.is_at(End::Back, depth)
    }

    /// Retires what a write of this editor's has taken out of the tree in `death`.
    ///
    /// # Safety
    ///
    /// The write has committed, and each thing that it removed is listed once at most.
    #[inline]
    pub(in crate::tree) unsafe fn departure(
        &mut self,
        death: Phase,
    ) -> Departure<impl FnMut(Scrap<K, V>, Life, usize)> {
        // SAFETY: the caller's promise. Only earlier pins and snapshots can still reach the scrap.
        let discard = |scrap, life, bytes| unsafe { self.seat.retire(scrap, life, bytes) };
        Departure { death, discard }
    }

    /// Swings the slot at `step` from `old` to the last of `fresh`, and marks `marks`. Returns the
    /// phase in which that happened, or `None` if the caller must start again from the root.
    ///
    /// # Safety
    ///
    /// `marks` claims, from the top down, every branch under `step` that leaves the tree.
    #[inline]
    pub(in crate::tree) unsafe fn install(
        &mut self,
        step: Step<'p, K, V>,
        old: Node<'p, K, V>,
        fresh: &mut [Fresh<K, V>],
        mut marks: Box<[Claim<Header<K, V>>]>,
    ) -> Option<Phase> {
        let (top, below) = fresh.split_last_mut()?;
        loop {
            // The version and the phase are read late, so that little can come between them and the
            // flag. A write to another slot of the branch costs no more than one turn of this loop.
            let version = self.present.version(step.branch)?;
            if self.present.child(step) != old {
                return None;
            }
            let phase = self.present.shared.counter.open();
            if !self.preserve(step.branch, version, phase) {
                continue;
            }
            below.iter_mut().for_each(|node| node.stamp(phase, None));
            // No scan stops at a node that is replaced in its own phase, so `prev` skips it.
            top.stamp(phase, if old.birth() < phase { Some(old.pointer()) } else { old.prev() });

            let is_last_attempt = !marks.is_empty();
            let plan = Plan {
                flag: Claim::new(step.branch.update(), version),
                marks: std::mem::take(&mut marks),
                slot: NonNull::from(&step.branch.slots()[step.index]),
                old: old.pointer(),
                new: top.pointer(),
            };
            // SAFETY: the slot held `old` at this version; the marks are the caller's promise.
            if unsafe { self.present.engine().execute(phase, plan, &mut self.seat) } {
                return Some(phase);
            }
            if is_last_attempt {
                return None;
            }
            reached!(Retry);
        }
    }
}

impl<'p, K: Clone, V: Clone> Editor<'p, K, V> {
    /// Replaces the leaf that was sought last with one that holds `runs`, splitting or merging as
    /// that requires. `at` is the end of the leaf where an entry is added, if it is at an end.
    #[inline]
    pub(in crate::tree) fn rewrite(
        &mut self,
        leaf: Leaf<'p, K, V>,
        runs: &[Entries<'_, K, V>],
        at: impl FnOnce() -> Option<End>,
    ) -> Option<Phase> {
        let (len, depth) = (total(runs), self.path.len());
        let width = self.present.shared.shape.leaves();
        let fits =
            len <= width.max && !(width.is_short(len, || self.is_on_edge(depth)) && depth > 1);
        let phase =
            if fits { self.replace_leaf(leaf, runs, len) } else { self.reshape(leaf, runs, at()) };
        if phase.is_none() {
            reached!(Retry);
        }
        phase
    }

    #[inline]
    fn replace_leaf(
        &mut self,
        leaf: Leaf<'p, K, V>,
        runs: &[Entries<'_, K, V>],
        len: usize,
    ) -> Option<Phase> {
        let mut fresh = [Fresh::leaf(self.seat.pool(), len, runs.iter().copied())];
        let step = *self.path.last()?;
        // SAFETY: no branch leaves the tree.
        let phase = unsafe { self.install(step, leaf.node(), &mut fresh, Box::default()) }?;
        let [new] = fresh.map(Fresh::hand_over);
        if journal::is_open() {
            // SAFETY: the leaf has been in the tree during the pin.
            journal::note(runs.iter().copied(), unsafe { Node::new(new) }.expect_leaf().entries());
        }
        // SAFETY: the commit has unlinked the leaf.
        unsafe { self.departure(phase) }.node(leaf.node());
        Some(phase)
    }

    /// Tries to make the spot that was sought last hold `value`. `key` is used if the spot is
    /// vacant; without one, a vacant spot stays so.
    #[inline]
    pub(in crate::tree) fn put(
        &mut self,
        spot: &Spot<'p, K, V>,
        key: Option<&StagedKey<'p, K>>,
        value: &StagedValue<'p, V>,
    ) -> bool {
        let old = spot.leaf.entries();
        let (gap, keys) = match (spot.index, key) {
            (Ok(index), _) => (index..index + 1, old.keys().slice(index..index + 1)),
            (Err(index), Some(key)) => (index..index, key.column()),
            (Err(_), None) => return true,
        };
        let entry = Entries::new(keys, value.column());
        let runs = [old.part(0..gap.start), entry, old.part(gap.end..old.len())];
        let at = || {
            let ends = [(End::Back, old.len()), (End::Front, 0)];
            ends.into_iter().find_map(|(end, index)| (gap.start == index).then_some(end))
        };
        let Some(phase) = self.rewrite(spot.leaf, &runs, at) else { return false };

        value.hand_over();
        if let (Err(_), Some(key)) = (spot.index, key) {
            key.hand_over();
            self.seat.count(1);
        }
        // SAFETY: the commit has taken out the value in the gap, if there was one.
        unsafe { self.departure(phase) }.boxes(old.values().slice(gap), Scrap::Value);
        true
    }

    /// Tries to make the spot that was sought last vacant.
    #[inline]
    pub(in crate::tree) fn vacate(&mut self, spot: &Spot<'p, K, V>) -> bool {
        let Ok(index) = spot.index else { return true };
        let old = spot.leaf.entries();
        let kept = [old.part(0..index), old.part(index + 1..old.len())];
        // SAFETY: the three runs make up the leaf.
        unsafe { self.cut_out(spot.leaf, &kept, iter::once(old.part(index..index + 1))) }
    }

    /// Tries to remove `removed` from the leaf that was sought last.
    ///
    /// # Safety
    ///
    /// Each entry of the leaf is in one run of `kept` or of `removed`, and the runs hold no other.
    #[inline]
    pub(in crate::tree) unsafe fn cut_out(
        &mut self,
        leaf: Leaf<'p, K, V>,
        kept: &[Entries<'p, K, V>],
        removed: impl Iterator<Item = Entries<'p, K, V>>,
    ) -> bool {
        let Some(phase) = self.rewrite(leaf, kept, || None) else { return false };
        for run in removed {
            self.seat.count(-run.len().cast_signed());
            // SAFETY: the commit has taken out these entries.
            unsafe { self.departure(phase) }.entries(run);
        }
        true
    }
}
