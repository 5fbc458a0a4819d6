//! The tree as it stands now, to a call with a reservation.
//!
//! A descent needs no validation. If a branch was in the tree at some time during the call, so was the
//! child that is read from it: either the branch is still there, or its slots stopped changing before
//! it left. A read takes effect at such a time for its leaf.

use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;

use super::Shared;
use super::help::{child_now, settle};
use crate::memory::{Intent, prefetch};
use crate::probe::reached;
use crate::tree::node::{Branch, Header, Kind, Leaf, Link, Node, Shape, Slot, Target, copy_handle};
use crate::tree::reclaim::Reservation;

/// A slot on the way down.
pub(crate) struct Step<'g, K, V> {
    pub(crate) branch: Branch<'g, K, V>,
    pub(crate) index: usize,
}

/// Every node that this hands out is covered by the reservation. It takes only such nodes back.
pub(crate) struct Present<'g, K, V> {
    pub(crate) shared: &'g Shared,
    pub(super) reservation: &'g Reservation,
    contents: PhantomData<&'g Cell<(K, V)>>,
}

copy_handle!(Step, Present);

impl<'g, K, V> Step<'g, K, V> {
    #[inline]
    pub(crate) fn slot(self) -> &'g Slot {
        &self.branch.slots()[self.index]
    }
}

impl<'g, K, V> Present<'g, K, V> {
    /// # Safety
    ///
    /// `shared` is that of a tree of `K` and `V` that has not been dropped, and the reservation is the
    /// caller's own on it. It is neither released nor renewed during `'g`.
    #[inline]
    pub(crate) unsafe fn new(shared: &'g Shared, reservation: &'g Reservation) -> Self {
        Self { shared, reservation, contents: PhantomData }
    }

    /// The anchor's slot. Only `root` and `settled_root` may read it.
    #[inline]
    pub(crate) fn anchor(self) -> Step<'g, K, V> {
        Step { branch: self.shared.anchor.branch(), index: 0 }
    }

    /// The anchor is never sealed, so only what is loaded from there may be later than a cap.
    #[inline]
    pub(super) fn root_link(self) -> Link {
        let link = self.shared.anchor.slot().load();
        self.reservation.confirm().map_or(link, Link::to)
    }

    #[inline]
    fn follow(self, link: Link) -> Node<'g, K, V> {
        // SAFETY: the link is from a covered branch, or has been confirmed.
        unsafe { Node::new(link.child().unwrap_or_else(|| child_now(link, self.shared.counter()))) }
    }

    #[inline]
    fn settle(self, branch: Branch<'g, K, V>, slot: &Slot, link: Link) -> Node<'g, K, V> {
        // SAFETY: as in `follow`.
        unsafe {
            let help = || settle(branch.node().header(), slot, link, self.shared.counter());
            Node::new(link.child().unwrap_or_else(help))
        }
    }

    /// The root, for a read.
    #[inline]
    pub(crate) fn root(self) -> Node<'g, K, V> {
        reached!(Descent);
        self.follow(self.root_link())
    }

    /// A child, for a read. Wait-free.
    #[inline]
    pub(crate) fn child(self, step: Step<'g, K, V>) -> Node<'g, K, V> {
        self.follow(step.slot().load())
    }

    /// The root, for a write.
    #[inline]
    pub(crate) fn settled_root(self) -> Node<'g, K, V> {
        reached!(Descent);
        self.settle(self.anchor().branch, self.shared.anchor.slot(), self.root_link())
    }

    /// A child, for a write, which helps an attempt there to its end. In a branch that the caller has
    /// marked, this is the slot's last child.
    #[inline]
    pub(crate) fn settled_child(self, step: Step<'g, K, V>) -> Node<'g, K, V> {
        let slot = step.slot();
        self.settle(step.branch, slot, slot.load())
    }

    /// As `settled_child`, for a run of them.
    #[inline]
    pub(crate) fn settled_children(
        self,
        branch: Branch<'g, K, V>,
        run: Range<usize>,
    ) -> impl ExactSizeIterator<Item = Node<'g, K, V>> {
        branch.slots()[run].iter().map(move |slot| self.settle(branch, slot, slot.load()))
    }

    /// Finds the leaf for `target`, and the slot that holds it. Wait-free.
    #[inline]
    pub(crate) fn find(self, target: &impl Target<K>) -> (Step<'g, K, V>, Leaf<'g, K, V>) {
        let (mut step, mut node) = (self.anchor(), self.root());
        loop {
            let branch = match node.kind() {
                Kind::Leaf(leaf) => return (step, leaf),
                Kind::Branch(branch) => branch,
            };
            step = Step { branch, index: target.route(branch) };
            node = self.child(step);
            prefetch_child(branch, node.pointer());
        }
    }
}

/// Starts to load the whole of a child. Levels above the lowest two stay in the cache by themselves.
#[inline]
pub(crate) fn prefetch_child<K, V>(parent: Branch<'_, K, V>, child: NonNull<Header>) {
    match parent.node().height() {
        1 => prefetch(child, Shape::leaf_prefetch::<K, V>(), Intent::Read),
        2 => prefetch(child, Shape::branch_prefetch::<K, V>(), Intent::Read),
        _ => {}
    }
}
