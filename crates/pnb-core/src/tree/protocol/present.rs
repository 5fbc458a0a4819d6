//! The tree as it stands now, to a call with a reservation.
//!
//! A descent needs no validation. If a branch was in the tree at some time during the call, so was the
//! child that is read from it: either the branch is still there, or its slots stopped changing before
//! it left. A read takes effect at such a time for its leaf: if that has a window, once it is shut.

use std::cell::Cell;
use std::marker::PhantomData;
use std::ptr::NonNull;

use super::Shared;
use super::help::{child_now, settle};
use crate::memory::{Intent, prefetch};
use crate::probe::reached;
use crate::tree::node::{
    Branch, Header, Kind, Leaf, Link, Node, Shape, Slot, Target, Untyped, copy_handle,
};
use crate::tree::reclaim::{Extent, Reservation};

/// A slot on the way down.
pub(crate) struct Step<'g, K, V> {
    pub(crate) branch: Branch<'g, K, V>,
    pub(crate) index: usize,
}

/// Every node that this hands out is covered by the reservation. It takes only such nodes back.
///
/// The methods here are for a reservation of a version. Those in `point.rs` are for either extent.
pub(crate) struct Present<'g, K, V> {
    pub(crate) shared: &'g Shared,
    pub(super) reservation: &'g Reservation,
    pub(super) extent: Extent,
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
    /// caller's own on it, for a version. It is neither released nor renewed during `'g`.
    #[inline]
    pub(crate) unsafe fn new(shared: &'g Shared, reservation: &'g Reservation) -> Self {
        // SAFETY: the caller's promise.
        unsafe { Self::of_extent(shared, reservation, Extent::Version) }
    }

    /// # Safety
    ///
    /// As for `new`, and the reservation was opened for `extent`. A point uses only the methods that name
    /// what they read, and a handle only while it is named.
    #[inline]
    pub(crate) unsafe fn of_extent(
        shared: &'g Shared,
        reservation: &'g Reservation,
        extent: Extent,
    ) -> Self {
        debug_assert!(reservation.is_point() == (extent == Extent::Point));
        Self { shared, reservation, extent, contents: PhantomData }
    }

    /// The same, for code that reads no key.
    #[inline]
    pub(crate) fn untyped(self) -> Present<'g, Untyped, Untyped> {
        let Self { shared, reservation, extent, .. } = self;
        Present { shared, reservation, extent, contents: PhantomData }
    }

    /// The anchor's slot. Only `root` and `settled_root` may read it.
    #[inline]
    pub(crate) fn anchor(self) -> Step<'g, K, V> {
        Step { branch: self.shared.anchor.branch(), index: 0 }
    }

    /// The anchor is never sealed, so only what is loaded from there may be later than a cap.
    #[inline]
    pub(super) fn root_link(self) -> Link {
        debug_assert!(self.extent == Extent::Version);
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

    /// A child, for a write, which helps an attempt there to its end.
    #[inline]
    pub(crate) fn settled_child(self, step: Step<'g, K, V>) -> Node<'g, K, V> {
        let slot = step.slot();
        self.settle(step.branch, slot, slot.load())
    }

    /// Whether the anchor holds `root`, and no attempt to replace it.
    #[inline]
    pub(crate) fn has_root(self, root: NonNull<Header>) -> bool {
        self.shared.anchor.slot().load() == Link::to(root)
    }

    /// Finds the leaf for `target`, and the slot that holds it. Wait-free.
    #[inline]
    pub(crate) fn find(self, target: &impl Target<K>) -> (Step<'g, K, V>, Leaf<'g, K, V>) {
        self.find_from(self.root(), target)
    }

    /// As `find`, from a root that this has given.
    #[inline]
    pub(crate) fn find_from(
        self,
        root: Node<'g, K, V>,
        target: &impl Target<K>,
    ) -> (Step<'g, K, V>, Leaf<'g, K, V>) {
        let (mut step, mut node) = (self.anchor(), root);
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
    if parent.node().height() <= 2 {
        prefetch_below::<K, V>(parent.node().height(), child);
    }
}

/// As `prefetch_child`, for a parent of `height` 1 or 2.
#[inline]
pub(super) fn prefetch_below<K, V>(height: u8, child: NonNull<Header>) {
    let (leaf, branch) = (Shape::leaf_prefetch::<K, V>(), Shape::branch_prefetch::<K, V>());
    // Two calls for the two kinds would be merged into one that loads each offset first.
    let both = leaf.min(branch).next_multiple_of(64);
    prefetch(child, both, Intent::Read);
    if (height == 1) == (leaf > branch) {
        let rest = child.map_addr(|address| address.saturating_add(both));
        prefetch(rest, leaf.max(branch).saturating_sub(both), Intent::Read);
    }
}
