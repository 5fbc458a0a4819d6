//! A position at one leaf of a view.
//!
//! The tree of a closed phase never changes, so the index taken at each level names a leaf for good.
//! A finger keeps those indices and the leaf's parent. To leave that parent it follows the indices
//! down again, which compares no keys and needs no stack of nodes.

use std::cmp::Ordering;

use super::entries::Entries;
use super::lens::{Entered, Lens};
use super::node::{Branch, Kind, MAX_DEPTH, Node};
use super::present::prefetch_child;
use super::search::{Aim, End};
use super::shape::Shape;
use crate::prefetch::{Intent, prefetch};

/// How many leaves ahead of a finger are on their way into the cache.
const LOOKAHEAD: usize = 3;

/// How far ahead a moving finger asks for one line of a leaf. That gets the leaf's page translated,
/// which would otherwise hold up the prefetch of the whole.
const SCOUT: usize = 8;

/// The handles claim `'static`, and in truth live as long as the view. Each method must be given the
/// lens that the finger was made with.
pub(super) struct Finger<K, V> {
    /// The child taken at each level from the anchor down, then zeros.
    indices: [u8; MAX_DEPTH],
    /// The level of `parent`.
    level: usize,
    parent: Entered<'static, K, V>,
    pub(super) entries: Entries<'static, K, V>,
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
    pub(super) fn new(lens: &Lens<'_, K, V>) -> Self {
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
                (1..=LOOKAHEAD).for_each(|steps| prefetch_leaf(&parent, index, toward, steps));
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
    pub(super) fn seek(&mut self, lens: &Lens<'_, K, V>, aim: &impl Aim<K>, ahead: Option<End>) {
        self.descend(lens, ahead, |_, branch| aim.route(branch.separators()));
    }

    /// Moves to the next leaf toward an end, or returns `false` and stays if there is none.
    #[inline]
    pub(super) fn step(&mut self, lens: &Lens<'_, K, V>, toward: End) -> bool {
        let Some(index) = neighbour(self.index(), toward, 1, self.parent.branch.len()) else {
            return self.step_to_cousin(lens, toward);
        };
        prefetch_leaf(&self.parent, index, toward, LOOKAHEAD);
        prefetch_ahead(&self.parent, index, toward, SCOUT, 1);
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

        // A walk that has left one parent is likely to leave the next one too.
        for steps in LOOKAHEAD + 1..=SCOUT {
            prefetch_ahead(&self.parent, self.index(), toward, steps, 1);
        }
        let (above, bytes) = (self.level - 1, Shape::branch_prefetch::<K, V>());
        prefetch_ahead(&self.ancestor(lens, above), self.indices[above].into(), toward, 1, bytes);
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
    pub(super) fn meets(&self, other: &Self) -> bool {
        self.entries.keys().start() == other.entries.keys().start()
    }

    /// The order of two leaves of one view.
    #[inline]
    pub(super) fn order(&self, other: &Self) -> Ordering {
        self.indices.cmp(&other.indices)
    }

    /// Moves to a leaf after this one and no later than `other`, about half way in the highest
    /// branch where the two part. Returns `false` and stays if `other` is not later.
    pub(super) fn halve(&mut self, lens: &Lens<'_, K, V>, other: &Self) -> bool {
        let pairs = self.indices.into_iter().zip(other.indices);
        match pairs.enumerate().find(|(_, (ours, theirs))| ours != theirs) {
            Some((level, (ours, theirs))) if ours < theirs => {
                self.turn(lens, self.indices, level, (ours + 1).midpoint(theirs).into(), End::Back);
                true
            }
            _ => false,
        }
    }

    /// Moves two fingers on together, for as long as their views go on with the same leaves. The
    /// leaves that they pass are not read.
    pub(super) fn pass_shared(
        (ours, our_lens): (&mut Self, &Lens<'_, K, V>),
        (theirs, their_lens): (&mut Self, &Lens<'_, K, V>),
    ) {
        let (our_rest, their_rest) = (ours.after(ours.level), theirs.after(theirs.level));
        let leaves = (ours.parent, our_lens, our_rest);
        let Some((index, their_index)) =
            last_shared(leaves, (theirs.parent, their_lens, their_rest), |_| true)
        else {
            return;
        };
        ours.move_to_sibling(our_lens, index);
        theirs.move_to_sibling(their_lens, their_index);
        if index + 1 < ours.parent.branch.len() || their_index + 1 < theirs.parent.branch.len() {
            return;
        }

        // Both parents are passed, and neither is the anchor, which has one child.
        let (level, their_level) = (ours.level - 1, theirs.level - 1);
        let parents = (ours.ancestor(our_lens, level), our_lens, ours.after(level));
        let their_parents =
            (theirs.ancestor(their_lens, their_level), their_lens, theirs.after(their_level));
        let is_unchanged =
            |parent: Node<'_, K, V>| our_lens.agrees_with(their_lens, parent.expect_branch());
        if let Some((index, their_index)) = last_shared(parents, their_parents, is_unchanged) {
            ours.turn(our_lens, ours.indices, level, index, End::Front);
            theirs.turn(their_lens, theirs.indices, their_level, their_index, End::Front);
        }
    }

    /// The index after the one that is taken at `level`.
    fn after(&self, level: usize) -> usize {
        usize::from(self.indices[level]) + 1
    }

    /// The branch at `level` on the way to this leaf.
    fn ancestor(&self, lens: &Lens<'_, K, V>, level: usize) -> Entered<'static, K, V> {
        self.indices[..level].iter().fold(lens.enter(anchor(lens)), |mut parent, &index| {
            lens.enter(lens.child(&mut parent, index.into()).expect_branch())
        })
    }
}

/// A branch, its lens, and the first child to look at.
type Children<'l, K, V> = (Entered<'static, K, V>, &'l Lens<'l, K, V>, usize);

/// The last indices of a run of children that two branches have in common and that `accept` passes.
fn last_shared<K, V>(
    (mut ours, our_lens, from): Children<'_, K, V>,
    (mut theirs, their_lens, their_from): Children<'_, K, V>,
    accept: impl Fn(Node<'_, K, V>) -> bool,
) -> Option<(usize, usize)> {
    let pairs = (from..ours.branch.len()).zip(their_from..theirs.branch.len());
    pairs
        .take_while(|&(index, their_index)| {
            let child = our_lens.child(&mut ours, index);
            child == their_lens.child(&mut theirs, their_index) && accept(child)
        })
        .last()
}

/// Asks for the first `bytes` of the child that is `steps` from `index`, if there is one.
#[inline]
fn prefetch_ahead<K, V>(
    parent: &Entered<'_, K, V>,
    index: usize,
    toward: End,
    steps: usize,
    bytes: usize,
) {
    if let Some(child) = neighbour(index, toward, steps, usize::MAX).and_then(|at| parent.guess(at))
    {
        prefetch(child, bytes, Intent::Read);
    }
}

#[inline]
fn prefetch_leaf<K, V>(parent: &Entered<'_, K, V>, index: usize, toward: End, steps: usize) {
    prefetch_ahead(parent, index, toward, steps, Shape::leaf_prefetch::<K, V>());
}
