//! The paper's Search, ReadChild, ValidateLink, ValidateLeaf and Find.

use equivalent::Comparable;
use pnb_atomics::{Phase, Update, Version};

use super::Bst;
use super::engine::{Claim, Engine};
use super::epoch::EpochPin;
use super::node::{Handle, Internal, Side};
use crate::probe::{mutant, reached};

/// A child pointer that a search has followed.
pub(super) struct Link<'p, K> {
    pub(super) parent: Internal<'p, K>,
    pub(super) side: Side,
}

/// The end of a search: the paper's `gp`, `p` and `l`.
pub(super) struct Found<'p, K> {
    /// `None` if the parent is the root.
    pub(super) to_parent: Option<Link<'p, K>>,
    pub(super) to_leaf: Link<'p, K>,
    pub(super) leaf: Handle<'p, K>,
}

/// The paper's `gpupdate` and `pupdate`.
pub(super) struct Versions {
    pub(super) grandparent: Option<Version>,
    pub(super) parent: Version,
}

impl<K> Link<'_, K> {
    pub(super) fn claim(&self, version: Version) -> Claim<super::node::Node<K>> {
        Claim::new(&self.parent.handle.node().update, version)
    }

    fn is_at(&self, version: Version) -> bool {
        self.parent.handle.node().update.load() == Update::Clean(version)
    }
}

/// The tree of phase `seq`, to a thread that was pinned before it read that phase from the counter.
/// Every node that it reaches was in the tree at some time during the pin.
pub(super) struct Pass<'p, K> {
    pub(super) tree: &'p Bst<K>,
    pub(super) engine: Engine<'p>,
    pub(super) seq: Phase,
}

impl<'p, K> Pass<'p, K> {
    /// # Safety
    ///
    /// The pin is this tree's, and `seq` was read from its counter during the pin.
    #[inline]
    pub(super) unsafe fn new(tree: &'p Bst<K>, pin: &'p EpochPin, seq: Phase) -> Self {
        debug_assert!(tree.collector.is_pinned_by(pin), "the pin is for another collector");
        debug_assert!(seq < Phase::NEVER, "no counter reaches that phase");
        // SAFETY: the caller's promise, and the invariant of this type.
        Self { tree, engine: unsafe { Engine::new(&tree.counter, pin) }, seq }
    }

    /// Search: follows the branch for `key` in the tree of this phase.
    #[inline]
    pub(super) fn search<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Found<'p, K> {
        reached!(Descent);
        let (mut to_parent, mut parent) = (None, self.tree.root());
        loop {
            let is_left = parent.handle.node().rank.place(key).is_lt();
            let link = Link { parent, side: if is_left { Side::Left } else { Side::Right } };
            let child = self.read_child(&link);
            match child.internal() {
                Some(internal) => (to_parent, parent) = (Some(link), internal),
                None => return Found { to_parent, to_leaf: link, leaf: child },
            }
        }
    }

    /// ReadChild: the child that a link had in this phase.
    #[inline]
    pub(super) fn read_child(&self, link: &Link<'p, K>) -> Handle<'p, K> {
        let mut pointer = link.parent.slot(link.side).load();
        loop {
            // SAFETY: the slot's node was in the tree during the pin. A node of a later phase
            // replaced its `prev` after that phase opened, which was during the pin too.
            let child = unsafe { Handle::new(pointer) };
            if child.node().birth <= self.seq {
                return child;
            }
            pointer = child.node().prev.expect("a slot has a node for every phase of its parent");
        }
    }

    /// ValidateLink: the parent's version, if it is not frozen and `child` is its child now.
    #[inline]
    pub(super) fn validate_link(
        &self,
        link: &Link<'p, K>,
        child: Handle<'p, K>,
    ) -> Option<Version> {
        let version = self.engine.version(&link.parent.handle.node().update)?;
        (link.parent.slot(link.side).load() == child.pointer()).then_some(version)
    }

    /// ValidateLeaf: checks that at one instant both links stood, and neither node was frozen.
    #[inline]
    pub(super) fn validate_leaf(&self, found: &Found<'p, K>) -> Option<Versions> {
        let Found { to_parent, to_leaf, leaf } = found;
        let parent = self.validate_link(to_leaf, *leaf)?;
        let above = match to_parent {
            Some(link) => Some((link, self.validate_link(link, to_leaf.parent.handle)?)),
            None => None,
        };
        (to_leaf.is_at(parent) && above.is_none_or(|(link, version)| link.is_at(version)))
            .then_some(Versions { grandparent: above.map(|(_, version)| version), parent })
    }
}

impl<K> Bst<K> {
    /// Whether `key` is present: the paper's Find.
    pub fn contains<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool {
        let pin = self.collector.pin();
        loop {
            // SAFETY: the phase is read during the pin.
            let attempt = unsafe { Pass::new(self, &pin, self.counter.current()) };
            let found = attempt.search(key);
            if mutant!(GetsDoNotHelp) || attempt.validate_leaf(&found).is_some() {
                return found.leaf.node().rank.place(key).is_eq();
            }
            reached!(Retry);
        }
    }
}
