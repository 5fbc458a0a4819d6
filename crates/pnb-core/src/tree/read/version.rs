//! The children of a branch as they stood at the end of one phase.
//!
//! Once a phase is closed, only operations that have flagged already can add to it. A reader helps
//! the one that it finds on a branch before it reads a slot, and from then on every reader finds the
//! same children there.

use std::ptr::NonNull;

use pnb_atomics::{Phase, Update};

use crate::engine::Engine;
use crate::probe::{mutant, reading};
use crate::tree::node::layout::{Branch, Header, Kind, Node};
use crate::tree::shared::Shared;
use crate::tree::write::history::Image;

/// What keeps the nodes of a phase alive.
#[derive(Clone, Copy)]
pub(in crate::tree) enum Hold {
    /// A pin that was taken before the phase was closed. It covers all later versions too.
    Pinned,
    /// An entry in the registry. It covers nothing but the nodes of this phase.
    Registered,
}

/// One closed phase of one tree, with proof that its nodes are alive for `'v`.
#[allow(missing_debug_implementations, reason = "public only to seal `View`")]
pub struct Lens<'v, K, V> {
    pub(in crate::tree) shared: &'v Shared<K, V>,
    pub(in crate::tree) phase: Phase,
    pub(in crate::tree) hold: Hold,
}

/// A branch of the phase that has been helped, with its image once that is known.
pub(in crate::tree) struct Entered<'v, K, V> {
    pub(in crate::tree) branch: Branch<'v, K, V>,
    image: Option<NonNull<Image<K, V>>>,
}

impl<K, V> Clone for Entered<'_, K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for Entered<'_, K, V> {}

impl<K, V> Entered<'_, K, V> {
    /// Most likely the child at `index`. It is good for a prefetch, and must not be followed.
    #[inline]
    pub(in crate::tree) fn guess(&self, index: usize) -> Option<NonNull<Header<K, V>>> {
        match self.image {
            Some(image) => {
                reading!(image);
                // SAFETY: an image lives as long as the snapshots whose phase selects it.
                unsafe { image.as_ref() }.0.get(index).copied()
            }
            None => self.branch.slots().get(index).map(|slot| slot.load()),
        }
    }
}

impl<'v, K, V> Lens<'v, K, V> {
    /// Enters the anchor, or a branch that `child` has returned.
    #[inline]
    pub(in crate::tree) fn enter<'n>(&self, branch: Branch<'n, K, V>) -> Entered<'n, K, V> {
        if matches!(branch.update().load(), Update::Flag(_)) && !mutant!(ScansDoNotHelp) {
            self.help(branch);
        }
        Entered { branch, image: None }
    }

    #[cold]
    fn help(&self, branch: Branch<'_, K, V>) {
        let pin = self.shared.reclaimer.pin();
        // SAFETY: the counter, the pin and the branch are this tree's, and only a flag is helped.
        unsafe { Engine::new(&self.shared.counter, &pin) }.help_flag(branch.update());
    }

    /// The paper's ReadChild.
    #[inline]
    pub(in crate::tree) fn child<'n>(
        &self,
        parent: &mut Entered<'n, K, V>,
        index: usize,
    ) -> Node<'n, K, V> {
        let mut child = parent.guess(index).expect("the index is a child's");
        match self.hold {
            Hold::Pinned => loop {
                // SAFETY: the slot's node was in the tree during the pin. A node of a later phase
                // replaced its `prev` after that phase opened, which was during the pin too.
                let node = unsafe { Node::new(child) };
                if node.birth() <= self.phase {
                    return node;
                }
                child = node.prev().expect("a slot has a node for every phase of its branch");
            },
            Hold::Registered => {
                // A page is published before the slot changes, so it is looked for after the load.
                if parent.image.is_none() && !parent.branch.history().is_empty() {
                    parent.image = self.image_of(parent.branch);
                    child = parent.image.and_then(|_| parent.guess(index)).unwrap_or(child);
                }
                // SAFETY: by the invariant of histories this is a node of our phase, which the
                // registry keeps alive.
                unsafe { Node::new(child) }
            }
        }
    }

    #[inline(never)]
    fn image_of(&self, branch: Branch<'_, K, V>) -> Option<NonNull<Image<K, V>>> {
        let pin = self.shared.reclaimer.pin();
        // SAFETY: histories are retired through this tree's clock.
        unsafe { branch.history().load(&pin) }?.image_at(self.phase)
    }

    /// Whether a branch of two phases is known to have the same children in both. No child is read.
    pub(in crate::tree) fn agrees_with(&self, other: &Self, branch: Branch<'_, K, V>) -> bool {
        // By the invariant of histories, a write between the two phases has left an image for the
        // earlier one that the later does not select. `enter` sees such a write to its end.
        self.enter(branch);
        matches!((self.hold, other.hold), (Hold::Registered, Hold::Registered))
            && (branch.history().is_empty() || self.image_of(branch) == other.image_of(branch))
    }

    /// Calls `visit` for every node of the phase, parents first.
    pub(in crate::tree) fn for_each_node(&self, visit: &mut impl FnMut(Node<'v, K, V>)) {
        self.visit_children(self.shared.anchor(), visit);
    }

    fn visit_children(&self, branch: Branch<'v, K, V>, visit: &mut impl FnMut(Node<'v, K, V>)) {
        let mut parent = self.enter(branch);
        for index in 0..branch.len() {
            let child = self.child(&mut parent, index);
            visit(child);
            if let Kind::Branch(branch) = child.kind() {
                self.visit_children(branch, visit);
            }
        }
    }
}
