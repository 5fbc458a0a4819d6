//! A position at one leaf of a view.
//!
//! The tree of a closed phase never changes, so the index taken at each level names a leaf for good.
//! A finger keeps those indices and the leaf's parent. To leave that parent it follows the indices
//! down again, which compares no keys and needs no stack of nodes.

mod lookahead;
mod sharing;

use std::cmp::Ordering;

use lookahead::Heading;

use crate::tree::node::entries::Entries;
use crate::tree::node::layout::{Branch, Kind, MAX_DEPTH, Node};
use crate::tree::node::search::{Aim, End};
use crate::tree::read::descent::prefetch_child;
use crate::tree::read::version::{Entered, Lens};

/// The handles claim `'static`, and in truth live as long as the view. Each method must be given the
/// lens that the finger was made with.
pub(in crate::tree) struct Finger<K, V> {
    /// The child taken at each level from the anchor down, then zeros.
    indices: [u8; MAX_DEPTH],
    /// The level of `parent`.
    level: usize,
    parent: Entered<'static, K, V>,
    pub(in crate::tree) entries: Entries<'static, K, V>,
}

impl<K, V> Clone for Finger<K, V> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

fn anchor<K, V>(lens: &Lens<'_, K, V>) -> Branch<'static, K, V> {
    // SAFETY: a finger is kept beside its view, which outlasts every use of the handle.
    unsafe { Node::new(lens.shared.anchor().node().pointer()) }.expect_branch()
}

/// The index one step from `index` toward an end, in a branch of `len` children.
#[inline]
fn neighbour(index: usize, toward: End, steps: usize, len: usize) -> Option<usize> {
    match toward {
        End::Front => index.checked_sub(steps),
        End::Back => Some(index + steps).filter(|&next| next < len),
    }
}

impl<K, V> Finger<K, V> {
    /// A finger at no leaf. It shows no entries and cannot step.
    #[inline]
    pub(in crate::tree) fn new(lens: &Lens<'_, K, V>) -> Self {
        let parent = lens.enter(anchor(lens));
        Self { indices: [0; MAX_DEPTH], level: 0, parent, entries: Entries::empty() }
    }

    #[inline]
    fn index(&self) -> usize {
        self.indices[self.level % MAX_DEPTH].into()
    }

    /// Goes down from the root, where `choose` gives the child for a level and its branch.
    /// `ahead` is the end that the finger is expected to move toward next.
    #[inline]
    fn descend(
        &mut self,
        lens: &Lens<'_, K, V>,
        ahead: Option<End>,
        mut choose: impl FnMut(usize, Branch<'static, K, V>) -> usize,
    ) {
        // `choose` may panic, so the finger changes only at the end.
        let mut indices = [0; MAX_DEPTH];
        let (mut parent, mut level, mut index) = (lens.enter(anchor(lens)), 0, 0);
        loop {
            if let Some(guess) = parent.guess(index) {
                prefetch_child(parent.branch, guess);
            }
            if let (1, Some(toward)) = (parent.branch.node().height(), ahead) {
                Heading { parent: &parent, index, toward }.land();
            }
            match lens.child(&mut parent, index).kind() {
                Kind::Leaf(leaf) => {
                    *self = Self { indices, level, parent, entries: leaf.entries() };
                    return;
                }
                Kind::Branch(branch) => {
                    level += 1;
                    index = choose(level, branch);
                    indices[level] = index as u8;
                    parent = lens.enter(branch);
                }
            }
        }
    }

    #[inline]
    pub(in crate::tree) fn seek(
        &mut self,
        lens: &Lens<'_, K, V>,
        aim: &impl Aim<K>,
        ahead: Option<End>,
    ) {
        self.descend(lens, ahead, |_, branch| aim.route(branch.separators()));
    }

    /// Moves to the next leaf toward an end, or returns `false` and stays if there is none.
    #[inline]
    pub(in crate::tree) fn step(&mut self, lens: &Lens<'_, K, V>, toward: End) -> bool {
        let Some(index) = neighbour(self.index(), toward, 1, self.parent.branch.len()) else {
            return self.step_to_cousin(lens, toward);
        };
        Heading { parent: &self.parent, index, toward }.step();
        self.move_to_sibling(lens, index);
        true
    }

    #[inline]
    fn move_to_sibling(&mut self, lens: &Lens<'_, K, V>, index: usize) {
        self.entries = lens.child(&mut self.parent, index).expect_leaf().entries();
        self.indices[self.level % MAX_DEPTH] = index as u8;
    }

    #[inline(never)]
    fn step_to_cousin(&mut self, lens: &Lens<'_, K, V>, toward: End) -> bool {
        let mut turn = None;
        let mut branch = anchor(lens);
        for level in 0..self.level {
            let index = self.indices[level].into();
            turn = neighbour(index, toward, 1, branch.len()).map(|next| (level, next)).or(turn);
            branch = lens.child(&mut lens.enter(branch), index).expect_branch();
        }
        let Some((level, index)) = turn else { return false };
        self.turn(lens, self.indices, level, index, toward);

        let grandparent = &self.ancestor(lens, self.level - 1);
        let above =
            Heading { parent: grandparent, index: self.indices[self.level - 1].into(), toward };
        Heading { parent: &self.parent, index: self.index(), toward }.keep_going(&above);
        true
    }

    /// Follows `indices` above `turn`, takes `index` there, and lands on the first leaf under that
    /// child for a finger that moves toward `toward`.
    fn turn(
        &mut self,
        lens: &Lens<'_, K, V>,
        indices: [u8; MAX_DEPTH],
        turn: usize,
        index: usize,
        toward: End,
    ) {
        self.descend(lens, Some(toward), |level, branch| match level.cmp(&turn) {
            Ordering::Less => indices[level].into(),
            Ordering::Equal => index,
            Ordering::Greater => toward.opposite().route(branch.separators()),
        });
    }

    /// Whether both are at one leaf. They may belong to different views of a tree.
    #[inline]
    pub(in crate::tree) fn meets(&self, other: &Self) -> bool {
        self.entries.keys().start() == other.entries.keys().start()
    }

    /// The order of two leaves of one view.
    #[inline]
    pub(in crate::tree) fn order(&self, other: &Self) -> Ordering {
        self.indices.cmp(&other.indices)
    }

    /// Moves to a leaf after this one and no later than `other`, about half way in the highest
    /// branch where the two part. Returns `false` and stays if `other` is not later.
    pub(in crate::tree) fn halve(&mut self, lens: &Lens<'_, K, V>, other: &Self) -> bool {
        let pairs = self.indices.into_iter().zip(other.indices);
        match pairs.enumerate().find(|(_, (ours, theirs))| ours != theirs) {
            Some((level, (ours, theirs))) if ours < theirs => {
                self.turn(lens, self.indices, level, (ours + 1).midpoint(theirs).into(), End::Back);
                true
            }
            _ => false,
        }
    }

    /// The branch at `level` on the way to this leaf.
    fn ancestor(&self, lens: &Lens<'_, K, V>, level: usize) -> Entered<'static, K, V> {
        self.indices[..level].iter().fold(lens.enter(anchor(lens)), |mut parent, &index| {
            lens.enter(lens.child(&mut parent, index.into()).expect_branch())
        })
    }
}
