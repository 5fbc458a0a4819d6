//! A position at one leaf of a version.
//!
//! The tree of a closed phase never changes, so the index taken at each level names a leaf for good.
//! A cursor keeps those indices and the leaf's parent. To leave that parent it follows the indices
//! down again, which compares no keys and needs no stack of nodes.
#![forbid(unsafe_code)]

mod counting;
mod lookahead;
mod sharing;

use std::cmp::Ordering;

use lookahead::Heading;

use crate::tree::node::{Branch, End, Entries, Kind, Leaf, MAX_DEPTH, Node, Target};
use crate::tree::protocol::{Version, prefetch_child};

/// The child taken at each level from the root down, then zeros.
type Indices = [u8; MAX_DEPTH];

/// Each method must be given the same version.
pub(super) struct Cursor<'v, K, V> {
    indices: Indices,
    /// The level of `parent`.
    level: usize,
    /// `None` at no leaf, and at a leaf that is the root.
    parent: Option<Branch<'v, K, V>>,
    pub(super) leaf: Leaf<'v, K, V>,
    pub(super) entries: Entries<'v, K, V>,
}

impl<K, V> Clone for Cursor<'_, K, V> {
    #[inline]
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<'v, K, V> Cursor<'v, K, V> {
    /// A cursor at no leaf. It shows no entries and cannot step.
    #[inline]
    pub(super) fn new() -> Self {
        let leaf = Leaf::empty();
        Self { indices: [0; MAX_DEPTH], level: 0, parent: None, leaf, entries: leaf.entries() }
    }

    #[inline]
    fn index(&self) -> usize {
        self.indices[self.level % MAX_DEPTH].into()
    }

    /// Goes down from the root, where `choose` gives the child for a level and its branch.
    /// `ahead` is the end that the cursor is expected to move toward next.
    #[inline]
    fn descend(
        &mut self,
        version: Version<'v, K, V>,
        ahead: Option<End>,
        mut choose: impl FnMut(usize, Branch<'v, K, V>) -> usize,
    ) {
        // `choose` may panic, so the cursor changes only at the end.
        let (mut indices, mut depth, mut parent) = ([0; MAX_DEPTH], 0, None);
        let mut node = version.root();
        loop {
            let branch = match node.kind() {
                Kind::Branch(branch) => branch,
                Kind::Leaf(leaf) => {
                    let level = usize::saturating_sub(depth, 1);
                    return *self = Self { indices, level, parent, leaf, entries: leaf.entries() };
                }
            };
            let index = choose(depth, branch);
            prefetch_child(branch, branch.slots()[index].load().guess());
            if let (1, Some(toward)) = (node.height(), ahead) {
                Heading { parent: branch, index, toward }.land();
            }
            (indices[depth], parent) = (index as u8, Some(branch));
            (node, depth) = (version.child(branch, index), depth + 1);
        }
    }

    #[inline]
    pub(super) fn seek(
        &mut self,
        version: Version<'v, K, V>,
        target: &impl Target<K>,
        ahead: Option<End>,
    ) {
        self.descend(version, ahead, |_, branch| target.route(branch));
    }

    /// Moves to the next leaf toward an end, or returns `false` and stays if there is none.
    #[inline]
    pub(super) fn step(&mut self, version: Version<'v, K, V>, toward: End) -> bool {
        let Some(parent) = self.parent else { return false };
        let Some(index) = toward.beside(self.index(), 1, parent.len()) else {
            return self.step_to_cousin(version, toward);
        };
        Heading { parent, index, toward }.step();
        self.leaf = version.child(parent, index).expect_leaf();
        self.entries = self.leaf.entries();
        self.indices[self.level % MAX_DEPTH] = index as u8;
        true
    }

    #[inline(never)]
    fn step_to_cousin(&mut self, version: Version<'v, K, V>, toward: End) -> bool {
        let beside = |(level, branch): (usize, Branch<'v, K, V>)| {
            Some((level, toward.beside(self.indices[level].into(), 1, branch.len())?))
        };
        let Some((level, index)) = self.ancestors(version).enumerate().filter_map(beside).last()
        else {
            return false;
        };
        self.turn(version, level, index, toward);

        let heading = |(parent, &index): (_, &u8)| Heading { parent, index: index.into(), toward };
        let mut lowest =
            self.ancestors(version).zip(&self.indices).skip(self.level - 1).map(heading);
        if let (Some(above), Some(own)) = (lowest.next(), lowest.next()) {
            own.keep_going(&above);
        }
        true
    }

    /// Keeps the way above the level `turn`, takes `index` there, and lands on the first leaf under that
    /// child for a cursor that moves toward `toward`.
    fn turn(&mut self, version: Version<'v, K, V>, turn: usize, index: usize, toward: End) {
        let indices = self.indices;
        self.descend(version, Some(toward), |level, branch| match level.cmp(&turn) {
            Ordering::Less => indices[level].into(),
            Ordering::Equal => index,
            Ordering::Greater => toward.opposite().of(branch.len()),
        });
    }

    /// Whether both are at one leaf. They may belong to different versions of a tree.
    #[inline]
    pub(super) fn meets(&self, other: &Self) -> bool {
        self.leaf.node() == other.leaf.node()
    }

    /// The order of two leaves of one version.
    #[inline]
    pub(super) fn order(&self, other: &Self) -> Ordering {
        self.indices.cmp(&other.indices)
    }

    /// Moves to a leaf after this one and no later than `other`, about half way in the highest
    /// branch where the two part. Returns `false` and stays if `other` is not later.
    pub(super) fn halve(&mut self, version: Version<'v, K, V>, other: &Self) -> bool {
        let pairs = self.indices.into_iter().zip(other.indices);
        match pairs.enumerate().find(|(_, (ours, theirs))| ours != theirs) {
            Some((level, (ours, theirs))) if ours < theirs => {
                self.turn(version, level, (ours + 1).midpoint(theirs).into(), End::Back);
                true
            }
            _ => false,
        }
    }

    /// The branches on the way to this leaf, from the root down.
    fn ancestors(&self, version: Version<'v, K, V>) -> impl Iterator<Item = Branch<'v, K, V>> {
        let mut above: Option<(Branch<'v, K, V>, u8)> = None;
        let levels = if self.parent.is_some() { self.level + 1 } else { 0 };
        self.indices[..levels].iter().map(move |&index| {
            let child = |(branch, index): (_, u8)| version.child(branch, index.into());
            let branch = Node::expect_branch(above.map_or(version.root(), child));
            above = Some((branch, index));
            branch
        })
    }
}
