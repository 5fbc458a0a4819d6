//! Building a whole tree from the bottom up, with full nodes.

use std::collections::VecDeque;
use std::ptr::NonNull;
use std::sync::Arc;
use std::{iter, mem};

use arrayvec::ArrayVec;

use crate::tree::node::cell::Keys;
use crate::tree::node::entries::Run;
use crate::tree::node::fresh::Fresh;
use crate::tree::node::garbage::demolish;
use crate::tree::node::layout::{Header, Kind, MAX_WIDTH, Node};
use crate::tree::node::shape::{Shape, Width};
use crate::tree::read::view::Focus;
use crate::tree::shared::Shared;
use crate::tree::{Tree, clone_entry};

/// Subtrees in key order, level by level. It owns them, in case the `Clone` of a separator panics.
struct Forest<K, V>(VecDeque<NonNull<Header<K, V>>>);

impl<K, V> Drop for Forest<K, V> {
    fn drop(&mut self) {
        // SAFETY: the subtrees are ours alone.
        unsafe { demolish(self.0.drain(..)) };
    }
}

impl<K: Clone, V> Forest<K, V> {
    fn front(&self, count: usize) -> ArrayVec<Node<'_, K, V>, MAX_WIDTH> {
        // SAFETY: the forest owns its subtrees.
        self.0.iter().take(count).map(|&root| unsafe { Node::new(root) }).collect()
    }

    /// Puts the first `count` subtrees under a new branch, which goes to the back.
    fn bundle(&mut self, count: usize) {
        let children = self.front(count);
        let separators = || children[1..].iter().map(|&child| first_key(child));
        let branch = Fresh::branch(children[0].height() + 1, separators(), &children);
        for key in separators().flat_map(Keys::boxes) {
            // SAFETY: the key's entry is in the forest.
            unsafe { key.as_ref() }.add_role();
        }
        drop(children);
        self.0.drain(..count);
        self.0.push_back(branch.hand_over());
    }
}

/// The least key under a node of a forest.
fn first_key<K, V>(mut node: Node<'_, K, V>) -> Keys<'_, K> {
    loop {
        match node.kind() {
            Kind::Leaf(leaf) => return leaf.entries().keys().part(0..1),
            // SAFETY: in a forest, a child lives as long as its parent.
            Kind::Branch(branch) => node = unsafe { Node::new(branch.slots()[0].load()) },
        }
    }
}

/// Divides `len` items among full nodes, but leaves enough for the last.
fn portions(mut len: usize, width: Width) -> impl Iterator<Item = usize> {
    iter::from_fn(move || {
        let portion = if len <= width.max { len } else { width.max.min(len - width.least) };
        len -= portion;
        (portion > 0).then_some(portion)
    })
}

impl<K: Clone, V> Tree<K, V> {
    /// A tree of entries that are in key order, with no key twice.
    pub(in crate::tree) fn build(shape: Shape, entries: Vec<(K, V)>) -> Self {
        let len = entries.len();
        let mut entries = entries.into_iter();
        let lengths = portions(len, shape.leaves()).chain((len == 0).then_some(0));
        let mut forest = Forest(VecDeque::new());
        forest.0.extend(lengths.map(|len| Fresh::leaf_of(len, &mut entries).hand_over()));
        while forest.0.len() > 1 {
            portions(forest.0.len(), shape.branches()).for_each(|count| forest.bundle(count));
        }
        let shared = Arc::new(Shared::new(shape, forest.front(1)[0]));
        forest.0.clear();
        if len > 0 {
            shared.reclaimer.sit().count(len.cast_signed());
        }
        Self { shared }
    }
}

/// Builds the tree from the bottom up. Of entries with equal keys, the last wins.
impl<K, V> FromIterator<(K, V)> for Tree<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut entries = Vec::from_iter(entries);
        if !entries.is_sorted_by(|(a, _), (b, _)| a < b) {
            entries.sort_by(|(a, _), (b, _)| a.cmp(b));
            entries.dedup_by(|later, earlier| {
                let is_duplicate = later.0.cmp(&earlier.0).is_eq();
                if is_duplicate {
                    mem::swap(later, earlier);
                }
                is_duplicate
            });
        }
        Self::build(Shape::of::<K, V>(), entries)
    }
}

/// An independent copy of one instant, with full leaves. It compares no keys.
impl<K: Clone, V: Clone> Clone for Tree<K, V> {
    fn clone(&self) -> Self {
        let mut entries = Vec::with_capacity(self.len());
        self.pinned_view().lens().for_each_node(&mut |node| {
            if let Kind::Leaf(leaf) = node.kind() {
                entries.extend(leaf.entries().at(0..node.len()).map(clone_entry));
            }
        });
        Self::build(self.shared.shape, entries)
    }
}
