//! The tree as it stood at the end of one phase.
//!
//! Once a phase is closed, only attempts whose flags stand already can add to it. A reader decides the
//! one that it finds in a slot, and from then on every reader finds the same child there.

use std::marker::PhantomData;
use std::ptr::NonNull;

use pnb_atomics::Phase;

use super::help::{child_for_scan, child_in_phase};
use super::{Config, Present, Shared};
use crate::probe::reached;
use crate::tree::node::{Branch, Header, Kind, Node, copy_handle};
use crate::tree::reclaim::Reservation;

/// One closed phase of one tree, with proof that its nodes are alive for `'v`.
#[allow(missing_debug_implementations, reason = "public only to seal `View`")]
pub struct Version<'v, K, V> {
    root: NonNull<Header>,
    pub(crate) phase: Phase,
    /// Whether it is a snapshot's or a count's. Its branches then never change, and hold no later node.
    pub(crate) is_sealed: bool,
    pub(crate) config: Config<K>,
    contents: PhantomData<(&'v (), *mut V)>,
}

copy_handle!(Version);

// SAFETY: it gives access only through its lifetime, to the holder of a view, whose own type asks that
// keys and values be `Send` and `Sync`.
unsafe impl<K: Send + Sync, V: Send + Sync> Send for Version<'_, K, V> {}
// SAFETY: as for `Send`.
unsafe impl<K: Send + Sync, V: Send + Sync> Sync for Version<'_, K, V> {}

impl<K, V> std::panic::UnwindSafe for Version<'_, K, V> {}
impl<K, V> std::panic::RefUnwindSafe for Version<'_, K, V> {}

impl<'g, K, V> Present<'g, K, V> {
    /// The tree at one instant of this call. Wait-free.
    ///
    /// If a cap has handed over the root of an earlier phase, that phase ended during this call too,
    /// and nothing later can be reached from its root.
    #[inline]
    pub(crate) fn version(self, config: Config<K>) -> Version<'g, K, V> {
        let phase = self.shared.counter().close();
        reached!(PhaseFixed);
        // SAFETY: the link has been confirmed, and the reservation began before the close.
        let root = unsafe { child_in_phase(self.root_link(), phase) };
        Version { root, phase, is_sealed: false, config, contents: PhantomData }
    }
}

impl<'v, K, V> Version<'v, K, V> {
    /// A tree that has never been written.
    #[inline]
    pub(crate) fn empty(config: Config<K>) -> Self {
        // SAFETY: this leaf is static.
        unsafe { Self::sealed(Node::<K, V>::empty().pointer(), Phase::ZERO, config) }
    }

    /// # Safety
    ///
    /// `root` is that of a phase of a tree of `K` and `V`, which stays sealed and held during `'v`.
    #[inline]
    pub(crate) unsafe fn sealed(root: NonNull<Header>, phase: Phase, config: Config<K>) -> Self {
        // SAFETY: the caller's promise.
        debug_assert!(unsafe { root.as_ref() }.birth() <= phase, "the root is of a later phase");
        Self { root, phase, is_sealed: true, config, contents: PhantomData }
    }

    /// # Safety
    ///
    /// `root` is that of a closed phase of a tree of `K` and `V`. A reservation that began before the close,
    /// and was open after the root was found, lasts for `'v`.
    #[inline]
    pub(crate) unsafe fn closed(root: NonNull<Header>, phase: Phase, config: Config<K>) -> Self {
        // SAFETY: the caller's promise.
        debug_assert!(unsafe { root.as_ref() }.birth() <= phase, "the root is of a later phase");
        Self { root, phase, is_sealed: false, config, contents: PhantomData }
    }

    /// The tree at one instant of this call, sealed for good, so that it may be counted. Lock-free.
    ///
    /// # Safety
    ///
    /// As for [`Present::new`].
    #[inline]
    pub(in crate::tree) unsafe fn lasting(
        shared: &'v Shared,
        reservation: &'v Reservation,
        config: Config<K>,
    ) -> Self {
        // SAFETY: the reservation covers both roots. A root that is counted after it was loaded was
        // sealed before the load or during this call, so all under it was in the tree during the call.
        unsafe {
            let is_counted = |root| Node::<K, V>::new(root).known_total().is_some();
            // No write of a later phase flags a sealed branch, so the phase need not be known.
            Self::sealed(shared.lasting_root(reservation, is_counted), Phase::NEVER, config)
        }
    }

    /// # Safety
    ///
    /// What holds the phase outlasts every use of the result, and of the nodes that it gives.
    #[inline]
    pub(crate) unsafe fn extend<'w>(self) -> Version<'w, K, V> {
        let Self { root, phase, is_sealed, config, .. } = self;
        Version { root, phase, is_sealed, config, contents: PhantomData }
    }

    #[inline]
    pub(crate) fn root(self) -> Node<'v, K, V> {
        // SAFETY: the type's promise.
        unsafe { Node::new(self.root) }
    }

    /// A child of a branch of this version. In a snapshot, the child itself is not read.
    #[inline]
    pub(crate) fn child(self, branch: Branch<'v, K, V>, index: usize) -> Node<'v, K, V> {
        let link = branch.slots()[index].load();
        // SAFETY: the phase is closed and held, by a reservation that covers the later nodes of its
        // branches or by a seal that keeps them out.
        unsafe {
            Node::new(match link.child() {
                Some(child) if self.is_sealed => child,
                None if self.is_sealed => child_for_scan(link, self.phase),
                _ => child_in_phase(link, self.phase),
            })
        }
    }

    /// Calls `visit` for every node, parents first.
    pub(crate) fn for_each_node(self, visit: &mut impl FnMut(Node<'v, K, V>)) {
        self.visit(self.root(), visit);
    }

    fn visit(self, node: Node<'v, K, V>, visit: &mut impl FnMut(Node<'v, K, V>)) {
        visit(node);
        if let Kind::Branch(branch) = node.kind() {
            (0..branch.len()).for_each(|index| self.visit(self.child(branch, index), visit));
        }
    }
}
