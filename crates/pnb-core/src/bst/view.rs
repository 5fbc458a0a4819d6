//! The paper's tree as it stood at one instant, a subtree at a time.

use std::fmt;
use std::ptr::NonNull;
use std::rc::Rc;

use pnb_atomics::Phase;

use super::Bst;
use super::epoch::EpochPin;
use super::node::{Handle, Node, Side};
use super::search::{Link, Pass};
use crate::memory::{Intent, prefetch};
use crate::probe::{mutant, reached};

/// The bytes to prefetch of a node: even a small one may lie across two cache lines.
const NODE_PREFETCH: usize = 128;

/// A phase that was closed during the pin.
pub(super) struct Instant<'t, K> {
    tree: &'t Bst<K>,
    pin: EpochPin,
    seq: Phase,
}

impl<K> Instant<'_, K> {
    #[inline]
    pub(super) fn attempt(&self) -> Pass<'_, K> {
        // SAFETY: `Bst::view` pinned this tree, and then read the phase.
        unsafe { Pass::new(self.tree, &self.pin, self.seq) }
    }
}

/// A subtree of a [`Bst`] as it stood at one instant.
///
/// It keeps its thread pinned: while any subtree of a view lives, the tree frees nothing that is
/// removed.
pub struct Subtree<'t, K> {
    pub(super) instant: Rc<Instant<'t, K>>,
    /// A node of the instant's tree.
    root: NonNull<Node<K>>,
}

impl<K> Bst<K> {
    /// The whole tree at one instant of this call: the first two steps of the paper's RangeScan.
    #[must_use]
    pub fn view(&self) -> Subtree<'_, K> {
        let pin = self.collector.pin();
        let seq = self.counter.close();
        reached!(PhaseFixed);
        reached!(Descent);
        Subtree { instant: Rc::new(Instant { tree: self, pin, seq }), root: self.root }
    }
}

impl<K> Subtree<'_, K> {
    #[inline]
    pub(super) fn handle(&self) -> Handle<'_, K> {
        // SAFETY: the instant's pin covers the nodes of its phase.
        unsafe { Handle::new(self.root) }
    }

    /// The key at the top, or `None` for a sentinel, which is greater than every key.
    ///
    /// A leaf's key is a member of the set. Any other only routes: lesser keys are on its left.
    #[inline]
    #[must_use]
    pub fn key(&self) -> Option<&K> {
        self.handle().node().rank.key()
    }

    /// The left and right subtrees, or `None` for a leaf. Wait-free: it helps one operation at most.
    #[inline]
    #[must_use]
    pub fn children(&self) -> Option<[Self; 2]> {
        let (attempt, parent) = (self.instant.attempt(), self.handle().internal()?);
        if !mutant!(ScansDoNotHelp) {
            attempt.engine.help_flag(&parent.handle.node().update);
        }
        Some(Side::BOTH.map(|side| {
            let child = attempt.read_child(&Link { parent, side });
            // A scan comes back for both children, and by then their own are in the cache.
            for slot in child.node().children.iter().flatten() {
                prefetch(slot.load(), NODE_PREFETCH, Intent::Read);
            }
            Self { instant: Rc::clone(&self.instant), root: child.pointer() }
        }))
    }
}

impl<K: fmt::Debug> fmt::Debug for Subtree<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subtree").field("key", &self.key()).finish_non_exhaustive()
    }
}
