//! Building a whole tree from the bottom up, with full nodes.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::mem;
use std::ptr::NonNull;

use pnb_atomics::Phase;

use crate::memory::Pool;
use crate::tree::Tree;
use crate::tree::node::{
    Arena, Builder, End, Form, Fresh, Header, Key, Kind, Node, Storage, demolish,
};
use crate::tree::protocol::Config;
use crate::tree::read::{Versioned, clone_entry};

/// Subtrees in key order, level by level. It owns them, in case user code panics.
struct Forest<K, V> {
    roots: VecDeque<NonNull<Header>>,
    /// The size of all their nodes, and of the boxes that only separators have.
    bytes: usize,
    config: Config<K>,
    values: PhantomData<V>,
}

impl<K, V> Drop for Forest<K, V> {
    fn drop(&mut self) {
        // SAFETY: the subtrees are ours alone.
        unsafe { demolish::<K, V>(self.roots.drain(..)) };
    }
}

impl<K: Clone, V> Forest<K, V> {
    fn root(&self, index: usize) -> Node<'_, K, V> {
        // SAFETY: the forest owns its subtrees.
        unsafe { Node::new(self.roots[index]) }
    }

    /// The least key of a subtree.
    fn first_key(&self, index: usize) -> Key<'_, K, V> {
        let mut node = self.root(index);
        while let Kind::Branch(branch) = node.kind() {
            // SAFETY: in a forest no slot is flagged, and a child lives as long as its parent.
            node = unsafe { Node::new(branch.slots()[0].load().guess()) };
        }
        node.expect_leaf().entries().keys().key(0).expect("no leaf of a forest is empty")
    }

    fn plant_leaves(&mut self, entries: Vec<(K, V)>) {
        let (Config { key_bytes, shape }, mut entries) = (self.config, entries.into_iter());
        for len in shape.leaves().cut(entries.len(), Some(End::Back)) {
            let rest = entries.as_slice();
            let fences =
                || Some([&rest[0].0, &rest.get(len)?.0]).filter(|_| !self.roots.is_empty());
            let form = Form { prefix: key_bytes.prefix(fences, || None), has_tokens: false };
            let mut leaf = Builder::new(&mut Pool::default(), 0, len, form, key_bytes);
            leaf.move_entries(&mut entries);
            self.plant(leaf.finish());
        }
    }

    /// Puts the first `count` subtrees under a new branch, which goes to the back. `is_inner` says whether
    /// that has neighbours on both sides.
    fn bundle(&mut self, count: usize, is_inner: bool) {
        let (key_bytes, arena) = (self.config.key_bytes, Arena::new());
        let keys = |first, last| [first, last].map(|index| self.first_key(index).get());
        let prefix =
            key_bytes.prefix(|| is_inner.then(|| keys(0, count)), || Some(keys(1, count - 1)));
        let (height, form) = (self.root(0).height() + 1, Form { prefix, has_tokens: false });
        let mut branch = Builder::new(&mut Pool::default(), height, count, form, key_bytes);
        (1..count).for_each(|index| {
            branch.push_separator(arena.separator(self.first_key(index), || Phase::ZERO))
        });
        branch.push_children((0..count).map(|index| self.root(index).pointer()));
        let bytes = arena.hand_over();
        self.bytes += bytes;
        self.roots.drain(..count);
        self.plant(branch.finish());
    }

    fn plant(&mut self, root: Fresh) {
        self.bytes += root.bytes();
        self.roots.push_back(root.hand_over());
    }
}

impl<K: Clone, V> Tree<K, V> {
    /// A tree like this one, of entries that are in key order, with no key twice.
    fn built_like(&self, entries: Vec<(K, V)>) -> Self {
        let len = entries.len();
        if len == 0 {
            return self.empty_like();
        }
        let mut forest =
            Forest { roots: VecDeque::new(), bytes: 0, config: self.config, values: PhantomData };
        forest.plant_leaves(entries);
        while forest.roots.len() > 1 {
            let mut counts = self
                .config
                .shape
                .branches()
                .cut(forest.roots.len(), Some(End::Back))
                .enumerate()
                .peekable();
            while let Some((index, count)) = counts.next() {
                forest.bundle(count, index > 0 && counts.peek().is_some());
            }
        }
        let bytes = forest.bytes + len * Storage::<K, V>::BOXES;
        // SAFETY: the forest gives up its one subtree.
        let tree = unsafe { Self::from_root(self.config, forest.root(0), len, bytes) };
        forest.roots.clear();
        tree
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
        sort_and_dedup(&mut entries, |(key, _)| key, mem::swap);
        Self::new().built_like(entries)
    }
}

/// Puts items in key order. Of a later and an earlier one with equal keys the earlier stays, after `merge`.
pub(super) fn sort_and_dedup<T, K: Ord>(
    items: &mut Vec<T>,
    key: impl Fn(&T) -> &K,
    merge: impl Fn(&mut T, &mut T),
) {
    if !items.is_sorted_by(|a, b| key(a) < key(b)) {
        items.sort_by(|a, b| key(a).cmp(key(b)));
        items.dedup_by(|later, earlier| {
            let is_duplicate = key(later).cmp(key(earlier)).is_eq();
            if is_duplicate {
                merge(later, earlier);
            }
            is_duplicate
        });
    }
}

/// An independent copy of one instant, with full leaves and the same key function. It compares no keys.
impl<K: Clone, V: Clone> Clone for Tree<K, V> {
    fn clone(&self) -> Self {
        let mut entries = Vec::with_capacity(self.len());
        self.pinned_view().version().for_each_node(&mut |node| {
            if let Kind::Leaf(leaf) = node.kind() {
                entries.extend(leaf.entries().at(0..node.len()).map(clone_entry));
            }
        });
        self.built_like(entries)
    }
}
