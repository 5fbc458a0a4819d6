//! Trees that share their phases, so that one instant can span several.
//!
//! They share the counter and nothing else. Each has its own anchor, reservations, seals and garbage, so a
//! stalled reader of one holds nothing of another.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::Arc;
use std::{fmt, vec};

use pnb_atomics::{Phase, PhaseCounter};
use smallvec::SmallVec;

use super::Tree;
use super::lease::Lease;
use super::node::Header;
use super::protocol::{Shared, Version};
use super::read::{OwnedView, PinnedView};
use super::reclaim::Registration;
use crate::probe::{mutant, reached};

/// The phases of a group of trees.
#[derive(Clone, Debug, Default)]
pub struct RawGroup(Arc<PhaseCounter>);

/// A tree, without its types.
#[derive(Clone, Copy, Debug)]
pub struct AnyTree<'t> {
    /// From `Arc::into_raw`, with a count that lasts for `'t`. `None` if it has never been written, which
    /// no tree of a group is.
    shared: Option<NonNull<Shared>>,
    tree: PhantomData<&'t Shared>,
}

impl<'t> AnyTree<'t> {
    fn pointer(self) -> NonNull<Shared> {
        self.shared.expect(FOREIGN)
    }

    fn shared(self) -> &'t Shared {
        // SAFETY: the type's promise.
        unsafe { self.pointer().as_ref() }
    }
}

const FOREIGN: &str = "a map that is named belongs to another group, or to none";

impl<K, V> Tree<K, V> {
    /// This tree, for a call on its group.
    #[doc(hidden)]
    #[inline]
    pub fn as_any(&self) -> AnyTree<'_> {
        AnyTree { shared: self.shared_pointer(), tree: PhantomData }
    }
}

#[track_caller]
fn assert_members(counter: &PhaseCounter, trees: &[AnyTree<'_>]) {
    let is_member =
        |tree: &AnyTree<'_>| tree.shared.is_some() && ptr::eq(tree.shared().counter(), counter);
    assert!(trees.iter().all(is_member), "{FOREIGN}");
}

/// Checks that `trees` can be the maps of one transaction.
#[track_caller]
pub(super) fn assert_together(trees: &[AnyTree<'_>]) {
    trees.iter().take(1).for_each(|first| assert_members(first.shared().counter(), trees));
    let mut pointers = SmallVec::<[_; 6]>::from_iter(trees.iter().map(|tree| tree.shared));
    pointers.sort_unstable();
    assert!(pointers.is_sorted_by(|a, b| a < b), "a map is named twice in one transaction");
}

impl RawGroup {
    /// An empty tree of this group, with the key function and the node size of `pattern`.
    pub fn tree_like<K, V>(&self, pattern: &Tree<K, V>) -> Tree<K, V> {
        Tree::in_phases(pattern.config, Arc::clone(&self.0))
    }

    /// One instant of this call in all of `trees`, for a transaction. Lock-free.
    ///
    /// # Panics
    ///
    /// If one is not of this group, or is named twice.
    #[track_caller]
    pub fn pin<'t>(&self, trees: &[AnyTree<'t>]) -> Pinned<'t> {
        assert_members(&self.0, &trees[..trees.len().min(1)]);
        Pinned::new(trees)
    }

    /// One instant of this call in all of `trees`, for snapshots. Lock-free.
    ///
    /// # Panics
    ///
    /// If one is not of this group.
    #[track_caller]
    pub fn seal<'t>(&self, trees: &[AnyTree<'t>]) -> Sealed<'t> {
        assert_members(&self.0, trees);
        let trees = Vec::from_iter(trees.iter().map(|tree| tree.shared()));
        let snapshots = if mutant!(UnalignedSnapshots) {
            trees.iter().map(|tree| tree.begin_snapshot()).collect()
        } else {
            Shared::begin_snapshots(&self.0, &trees)
        };
        Sealed(Vec::from_iter(trees.into_iter().zip(snapshots)).into_iter())
    }
}

/// One closed phase of several trees, with a lease in each. Their views are taken out in order.
pub struct Pinned<'t> {
    /// The last tree is first.
    pins: SmallVec<[Pin<'t>; 3]>,
}

struct Pin<'t> {
    shared: &'t Shared,
    lease: Lease,
    root: (NonNull<Header>, Phase),
}

impl<'t> Pinned<'t> {
    /// Reserves in every tree, and only then closes the phase, once. A cap that comes before the roots are
    /// found may have chosen another phase in its tree, so it all begins again then.
    #[track_caller]
    pub(super) fn new(trees: &[AnyTree<'t>]) -> Self {
        assert_together(trees);
        let mut pins = SmallVec::new();
        while pins.len() < trees.len() {
            pins.clear();
            // SAFETY: the count lasts for `'t`. Each reservation is used only while its lease is alive.
            let reserve =
                |&tree: &AnyTree<'t>| (tree.shared(), unsafe { Lease::take(tree.pointer()) });
            let mut reserved = SmallVec::<[_; 3]>::from_iter(trees.iter().map(reserve));
            let common = trees[0].shared().counter().close();
            reached!(PhaseFixed);
            while let Some((shared, (lease, reservation))) = reserved.pop() {
                let phase = if mutant!(UnalignedViews) { shared.counter().close() } else { common };
                let Some(root) = shared.root_in_phase(reservation, phase) else { break };
                pins.push(Pin { shared, lease, root: (root, phase) });
            }
        }
        Self { pins }
    }

    /// The view of the next tree, which must be `tree`.
    pub(super) fn next_view<'v, K, V>(&mut self, tree: &'v Tree<K, V>) -> PinnedView<'v, K, V> {
        let Pin { shared, lease, root: (root, phase) } = self.pins.pop().expect("a tree is left");
        assert!(ptr::eq(shared, tree.shared_or_init()), "the trees come in their order");
        // SAFETY: the lease is this tree's, began before the phase was closed, and has covered the root.
        unsafe { PinnedView::new(Version::closed(root, phase, tree.config), lease) }
    }
}

/// One sealed phase of several trees, registered in each. Their views are taken out in order.
pub struct Sealed<'t>(vec::IntoIter<(&'t Shared, (Registration, NonNull<Header>))>);

impl Sealed<'_> {
    /// The view of the next tree.
    ///
    /// # Panics
    ///
    /// If that is not `tree`.
    pub fn next_view<K, V>(&mut self, tree: &Tree<K, V>) -> OwnedView<K, V> {
        let (owner, (registration, root)) = self.0.next().expect("a tree is left");
        let shared = tree.share().filter(|shared| ptr::eq(&**shared, owner));
        let shared = shared.expect("the trees come in their order");
        // SAFETY: the snapshot is this tree's, and has left the list.
        unsafe { OwnedView::of_snapshot(shared, registration, root, tree.config) }
    }
}

impl Drop for Sealed<'_> {
    fn drop(&mut self) {
        for (shared, (registration, _)) in &mut self.0 {
            // SAFETY: the snapshot is that tree's, and no view has been made of it.
            unsafe { shared.end_snapshot(registration) };
        }
    }
}

impl fmt::Debug for Pinned<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pinned").finish_non_exhaustive()
    }
}

impl fmt::Debug for Sealed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sealed").finish_non_exhaustive()
    }
}
