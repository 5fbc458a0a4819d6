//! The tree as it stands now, to a pinned thread.
//!
//! A descent needs no validation. Call a node *current* if it is in the tree once every flagged
//! operation that will commit has done so. The anchor always is. If a branch was current at some
//! time during the descent, so was the child that is read from it: an operation that had flagged
//! the branch to replace that child is helped before the slot is read, and any other operation that
//! removes the child flags later than that time. A read takes effect at such a time for its leaf.

use std::ptr::NonNull;

use pnb_atomics::Version;

use crate::engine::{Engine, Frozen};
use crate::prefetch::{Intent, prefetch};
use crate::probe::{mutant, reached};
use crate::reclaim::EpochPin;
use crate::tree::node::layout::{Branch, Header, Kind, Leaf, Node};
use crate::tree::node::search::Aim;
use crate::tree::node::shape::Shape;
use crate::tree::shared::Shared;

/// A slot on the way down.
pub(in crate::tree) struct Step<'p, K, V> {
    pub(in crate::tree) branch: Branch<'p, K, V>,
    pub(in crate::tree) index: usize,
}

/// Every node that this hands out was in the tree at some time during the pin, and so outlives it.
pub(in crate::tree) struct Present<'p, K, V> {
    pub(in crate::tree) shared: &'p Shared<K, V>,
    pub(in crate::tree) pin: &'p EpochPin,
}

impl<K, V> Clone for Step<'_, K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for Step<'_, K, V> {}

impl<K, V> Clone for Present<'_, K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for Present<'_, K, V> {}

impl<K, V> Shared<K, V> {
    /// Runs `action` under a pin. Only a tree that has not been dropped has a present.
    #[inline]
    pub(in crate::tree) fn with_present<T>(
        &self,
        action: impl FnOnce(Present<'_, K, V>) -> T,
    ) -> T {
        action(Present { shared: self, pin: &self.reclaimer.pin() })
    }
}

impl<'p, K, V> Present<'p, K, V> {
    #[inline]
    pub(in crate::tree) fn engine(self) -> Engine<'p> {
        // SAFETY: the counter and the pin are this tree's, and so are the nodes handed out here.
        unsafe { Engine::new(&self.shared.counter, self.pin) }
    }

    /// What a slot of a branch from this `Present` holds.
    #[inline]
    pub(in crate::tree) fn child(self, Step { branch, index }: Step<'p, K, V>) -> Node<'p, K, V> {
        // SAFETY: the branch was in the tree during the pin. Its slots stop changing before it
        // leaves, so the child was in the tree at this load or when the branch left.
        unsafe { Node::new(branch.slots()[index].load()) }
    }

    /// Finds the leaf for `aim`, and tells `record` of each slot on the way.
    #[inline]
    pub(in crate::tree) fn descend(
        self,
        aim: &impl Aim<K>,
        mut record: impl FnMut(Step<'p, K, V>),
    ) -> Leaf<'p, K, V> {
        reached!(Descent);
        let mut step = Step { branch: self.shared.anchor(), index: 0 };
        loop {
            if !mutant!(GetsDoNotHelp) {
                self.engine().help_slot(step.branch.update(), &step.branch.slots()[step.index]);
            }
            let child = self.child(step);
            prefetch_child(step.branch, child.pointer());
            record(step);
            match child.kind() {
                Kind::Leaf(leaf) => return leaf,
                Kind::Branch(branch) => {
                    step = Step { branch, index: aim.route(branch.separators()) }
                }
            }
        }
    }

    /// A version of `branch` at which it is not frozen, or `None` if it is marked.
    #[inline]
    pub(in crate::tree) fn version(self, branch: Branch<'p, K, V>) -> Option<Version> {
        loop {
            match self.engine().version(branch.update()) {
                Ok(version) => return Some(version),
                Err(Frozen::Flagged) => {}
                Err(Frozen::Marked) => return None,
            }
        }
    }
}

/// Starts to load the whole of a child. Levels above the lowest two stay in the cache by themselves.
#[inline]
pub(in crate::tree) fn prefetch_child<K, V>(
    parent: Branch<'_, K, V>,
    child: NonNull<Header<K, V>>,
) {
    match parent.node().height() {
        1 => prefetch(child, Shape::leaf_prefetch::<K, V>(), Intent::Read),
        2 => prefetch(child, Shape::branch_prefetch::<K, V>(), Intent::Read),
        _ => {}
    }
}
