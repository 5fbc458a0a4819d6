//! The paper's Insert and Delete.

use std::cmp::Ordering;
use std::ptr::NonNull;

use equivalent::Comparable;
use pnb_atomics::Version;

use super::Bst;
use super::node::{Fresh, Handle, Node, Rank, Scrap, Side};
use super::search::{Attempt, Link};
use crate::engine::{Claim, Plan};
use crate::probe::reached;
use crate::reclaim::{Ledger, Life};

impl<K: Ord + Clone> Bst<K> {
    /// Adds `key`, and returns whether it was absent: the paper's Insert.
    pub fn insert(&self, key: K) -> bool {
        self.until_done(1, |attempt, ledger| attempt.insert(&key, ledger))
    }

    /// Removes `key`, and returns whether it was present: the paper's Delete.
    pub fn remove<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool {
        self.until_done(-1, |attempt, ledger| attempt.delete(key, ledger))
    }

    /// Repeats an attempt until it has an answer. If that is `true`, the set has grown by `growth`.
    #[inline]
    fn until_done(
        &self,
        growth: isize,
        try_once: impl Fn(Attempt<'_, K>, &mut Ledger<Scrap<K>>) -> Option<bool>,
    ) -> bool {
        let mut seat = self.reclaimer.sit();
        let pin = self.reclaimer.pin();
        loop {
            // SAFETY: the phase is read during the pin.
            let attempt = unsafe { Attempt::new(self, &pin, self.counter.open()) };
            if let Some(changed) = try_once(attempt, &mut seat) {
                seat.count(if changed { growth } else { 0 });
                return changed;
            }
            reached!(Retry);
        }
    }
}

impl<'p, K: Ord + Clone> Attempt<'p, K> {
    /// Replaces a leaf with an internal node over a new leaf and a copy of the old one.
    fn insert(&self, key: &K, ledger: &mut Ledger<Scrap<K>>) -> Option<bool> {
        let found = self.search(key);
        let versions = self.validate_leaf(&found)?;
        let (new, old) = (|| Rank::Key(key.clone()), || found.leaf.node().rank.clone());
        let (lesser, greater) = match found.leaf.node().rank.place(key) {
            Ordering::Equal => return Some(false),
            Ordering::Less => (new(), old()),
            Ordering::Greater => (old(), new()),
        };
        let rank = greater.clone();
        let leaves = [lesser, greater].map(|rank| Fresh::new(Node::leaf(rank, self.seq)));
        let internal = Node::internal(rank, self.seq, leaves.each_ref().map(Fresh::pointer));
        let marks = [(found.leaf, self.version(found.leaf)?)];
        // SAFETY: the leaf was the parent's child at the validated version.
        unsafe { self.execute((&found.to_leaf, versions.parent), marks, internal, ledger) }?;
        _ = leaves.map(Fresh::hand_over);
        Some(true)
    }

    /// Replaces a leaf's parent with a copy of the leaf's sibling.
    fn delete<Q: Comparable<K> + ?Sized>(
        &self,
        key: &Q,
        ledger: &mut Ledger<Scrap<K>>,
    ) -> Option<bool> {
        let found = self.search(key);
        let versions = self.validate_leaf(&found)?;
        if found.leaf.node().rank.place(key).is_ne() {
            return Some(false);
        }
        let to_sibling = Link { side: found.to_leaf.side.other(), ..found.to_leaf };
        let sibling = self.read_child(&to_sibling);
        self.validate_link(&to_sibling, sibling)?;

        let rank = sibling.node().rank.clone();
        let (copy, sibling_version) = match sibling.internal() {
            Some(parent) => {
                let [left, right] = Side::BOTH.map(|side| Link { parent, side });
                let children = [&left, &right].map(|link| self.read_child(link));
                let version = self.validate_link(&left, children[0])?;
                self.validate_link(&right, children[1])?;
                (Node::internal(rank, self.seq, children.map(Handle::pointer)), version)
            }
            None => (Node::leaf(rank, self.seq), self.version(sibling)?),
        };
        let marks = [
            (found.to_leaf.parent.handle, versions.parent),
            (found.leaf, self.version(found.leaf)?),
            (sibling, sibling_version),
        ];
        // The sentinels keep every real key two links below the root.
        let flag = found.to_parent.as_ref().zip(versions.grandparent)?;
        // SAFETY: every link was validated after its parent's claimed version was read.
        unsafe { self.execute(flag, marks, copy, ledger) }.map(|()| true)
    }

    /// The check that opens the paper's Execute, for a node that no link has validated.
    fn version(&self, node: Handle<'p, K>) -> Option<Version> {
        self.engine.version(&node.node().update).ok()
    }

    /// Swings `link` from the first marked node to `new`, and retires the marked nodes.
    ///
    /// # Safety
    ///
    /// If the flagged and marked nodes still have these versions, `link` leads to the first marked
    /// node and the others are its children. The ledger is this tree's.
    unsafe fn execute<const MARKS: usize>(
        &self,
        (link, version): (&Link<'p, K>, Version),
        marks: [(Handle<'p, K>, Version); MARKS],
        new: Node<K>,
        ledger: &mut Ledger<Scrap<K>>,
    ) -> Option<()> {
        let old = marks[0].0.pointer();
        let new = Fresh::new(Node { prev: Some(old), ..new });
        let plan = Plan {
            flag: link.claim(version),
            marks: Box::new(marks.map(|(node, version)| Claim::new(&node.node().update, version))),
            slot: NonNull::from(link.parent.slot(link.side)),
            old,
            new: new.pointer(),
        };
        // SAFETY: the caller's promise. A commit unlinks the marked nodes, which we then own.
        unsafe {
            self.engine.execute(self.seq, plan, ledger).then_some(())?;
            new.hand_over();
            for (node, _) in marks {
                ledger.retire(Scrap::Node(node.pointer()), Life::UNSEEN, size_of::<Node<K>>());
            }
        }
        Some(())
    }
}
