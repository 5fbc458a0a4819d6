//! The paper's Insert and Delete.

use std::cmp::Ordering;
use std::ptr::NonNull;

use equivalent::Comparable;
use pnb_atomics::Version;

use super::Bst;
use super::engine::{Claim, Garbage, Plan};
use super::epoch;
use super::node::{Fresh, Handle, Node, Rank, Side};
use super::search::{Link, Pass};
use crate::probe::reached;

type Bag<K> = epoch::Bag<Garbage<Node<K>>>;

impl<K: Ord + Clone> Bst<K> {
    /// Adds `key`, and returns whether it was absent: the paper's Insert.
    pub fn insert(&self, key: K) -> bool {
        self.until_done(|attempt, bag| attempt.insert(&key, bag))
    }

    /// Removes `key`, and returns whether it was present: the paper's Delete.
    pub fn remove<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool {
        self.until_done(|attempt, bag| attempt.delete(key, bag))
    }

    /// Repeats an attempt until it has an answer.
    #[inline]
    fn until_done(&self, try_once: impl Fn(Pass<'_, K>, &mut Bag<K>) -> Option<bool>) -> bool {
        let mut bag = self.collector.bag();
        let pin = self.collector.pin();
        loop {
            // SAFETY: the phase is read during the pin.
            let attempt = unsafe { Pass::new(self, &pin, self.counter.current()) };
            if let Some(changed) = try_once(attempt, &mut bag) {
                return changed;
            }
            reached!(Retry);
        }
    }
}

impl<'p, K: Ord + Clone> Pass<'p, K> {
    /// Replaces a leaf with an internal node over a new leaf and a copy of the old one.
    fn insert(&self, key: &K, bag: &mut Bag<K>) -> Option<bool> {
        let found = self.search(key);
        let versions = self.validate_leaf(&found)?;
        let (new, old) = (|| Rank::Key(key.clone()), || found.leaf.node().rank.clone());
        let (lesser, greater) = match found.leaf.node().rank.place(key) {
            Ordering::Equal => return Some(false),
            Ordering::Less => (new(), old()),
            Ordering::Greater => (old(), new()),
        };
        let rank = greater.clone();
        let mut leaves = [lesser, greater].map(|rank| Fresh::new(Node::leaf(rank, self.seq)));
        let internal = Node::internal(rank, self.seq, leaves.each_ref().map(Fresh::pointer));
        let marks = [(found.leaf, self.version(found.leaf)?)];
        // SAFETY: the leaf was the parent's child at the validated version.
        unsafe {
            self.execute((&found.to_leaf, versions.parent), marks, internal, &mut leaves, bag)
        }?;
        _ = leaves.map(Fresh::hand_over);
        Some(true)
    }

    /// Replaces a leaf's parent with a copy of the leaf's sibling.
    fn delete<Q: Comparable<K> + ?Sized>(&self, key: &Q, bag: &mut Bag<K>) -> Option<bool> {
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
        unsafe { self.execute(flag, marks, copy, &mut [], bag) }.map(|()| true)
    }

    /// The check that opens the paper's Execute, for a node that no link has validated.
    fn version(&self, node: Handle<'p, K>) -> Option<Version> {
        self.engine.version(&node.node().update)
    }

    /// Swings `link` from the first marked node to `new`, and retires the marked nodes.
    ///
    /// # Safety
    ///
    /// If the flagged and marked nodes still have these versions, `link` leads to the first marked
    /// node and the others are its children. The bag is this tree's.
    unsafe fn execute<const MARKS: usize>(
        &self,
        (link, version): (&Link<'p, K>, Version),
        marks: [(Handle<'p, K>, Version); MARKS],
        new: Node<K>,
        new_children: &mut [Fresh<K>],
        bag: &mut Bag<K>,
    ) -> Option<()> {
        debug_assert!(new.prev.is_none(), "the node is not new");
        debug_assert!(new_children.is_empty() || new.children.is_some(), "a leaf has no children");
        let old = marks[0].0.pointer();
        // The phase is read after the last call of the key's `Ord` and `Clone`, which could close it
        // every time by scanning. The versions vouch that the search would find the same in it.
        let birth = self.tree.counter.open();
        new_children.iter_mut().for_each(|child| child.stamp(birth));
        let new = Fresh::new(Node { birth, prev: Some(old), ..new });
        let plan = Plan {
            flag: link.claim(version),
            marks: Box::new(marks.map(|(node, version)| Claim::new(&node.node().update, version))),
            slot: NonNull::from(link.parent.slot(link.side)),
            old,
            new: new.pointer(),
        };
        // SAFETY: the caller's promise. A commit unlinks the marked nodes, which we then own.
        unsafe {
            self.engine.execute(birth, plan, bag).then_some(())?;
            new.hand_over();
            for (node, _) in marks {
                bag.retire(Garbage::Node(node.pointer()));
            }
        }
        Some(())
    }
}
