//! Splits and merges.
//!
//! A leaf that no longer fits is rebuilt together with as many ancestors as need it, from the bottom
//! up, and the result goes in with one Execute: flag the lowest branch that keeps its shape, mark
//! every branch that was copied, swing one slot. The write that caused it is part of the same step,
//! so every commit completes some call, and no split can be undone before it has served.
//!
//! The old nodes are left as they were. A scan of an earlier phase reaches them through `prev` of
//! the one node that was swung in.

use std::ops::Range;

use arrayvec::ArrayVec;
use pnb_atomics::Phase;

use crate::engine::Claim;
use crate::tree::node::cell::Keys;
use crate::tree::node::entries::{Entries, Run, clip, total};
use crate::tree::node::fresh::Fresh;
use crate::tree::node::layout::{Branch, Header, Leaf, MAX_DEPTH, MAX_WIDTH, Node};
use crate::tree::node::search::End;
use crate::tree::read::descent::Step;
use crate::tree::write::journal;
use crate::tree::write::writer::Editor;

/// A leaf's contents come in a run for every other entry at most, and a sibling adds one.
pub(in crate::tree) const MAX_RUNS: usize = MAX_WIDTH / 2 + 2;

/// One new node, or two with the separator between them.
struct Replacement<'p, K, V> {
    left: Node<'p, K, V>,
    right: Option<(Keys<'p, K>, Node<'p, K, V>)>,
}

/// The one or two neighbouring children of a branch that are to go.
struct Outgoing<'p, K, V> {
    start: usize,
    nodes: ArrayVec<Node<'p, K, V>, 2>,
}

impl<'p, K, V> Outgoing<'p, K, V> {
    fn one(step: Step<'p, K, V>, node: Node<'p, K, V>) -> Self {
        Self { start: step.index, nodes: [node].into_iter().collect() }
    }

    fn range(&self) -> Range<usize> {
        self.start..self.start + self.nodes.len()
    }

    /// The separator between the two, or no key if there is one.
    fn separator(&self, parent: Branch<'p, K, V>) -> Keys<'p, K> {
        parent.separators().slice(self.start..self.range().end - 1)
    }
}

/// The contents of a branch that is to be built, which may be too wide or too narrow.
struct Draft<'p, K, V> {
    separators: ArrayVec<Keys<'p, K>, 5>,
    children: ArrayVec<Node<'p, K, V>, { 2 * MAX_WIDTH }>,
}

/// The work of one attempt. The handles that it makes for its fresh nodes must not outlive it,
/// unless it commits.
struct Reshape<'e, 'p, K, V> {
    editor: &'e mut Editor<'p, K, V>,
    growing_at: Option<End>,
    /// From the bottom up: the last is the one to swing in.
    fresh: ArrayVec<Fresh<K, V>, { 2 * MAX_DEPTH }>,
    /// The branches that have been copied, from the bottom up, and a claim for each.
    copied: ArrayVec<Branch<'p, K, V>, { 2 * MAX_DEPTH }>,
    marks: Vec<Claim<Header<K, V>>>,
}

impl<'p, K: Clone, V: Clone> Editor<'p, K, V> {
    /// As `rewrite`, for `runs` that are too many or too few for one leaf.
    #[inline(never)]
    pub(in crate::tree) fn reshape(
        &mut self,
        leaf: Leaf<'p, K, V>,
        runs: &[Entries<'_, K, V>],
        at: Option<End>,
    ) -> Option<Phase> {
        let growing_at = at.filter(|&end| self.is_at(end, self.path.len()));
        let (fresh, copied) = (ArrayVec::new(), ArrayVec::new());
        Reshape { editor: self, growing_at, fresh, copied, marks: Vec::new() }.run(leaf, runs)
    }
}

impl<'p, K: Clone, V: Clone> Reshape<'_, 'p, K, V> {
    fn run(&mut self, leaf: Leaf<'p, K, V>, runs: &[Entries<'_, K, V>]) -> Option<Phase> {
        let step = *self.editor.path.last()?;
        let mut runs: ArrayVec<_, MAX_RUNS> = runs.iter().copied().collect();
        let mut outgoing = Outgoing::one(step, leaf.node());
        if total(&runs) <= self.editor.present.shared.shape.leaf {
            let (side, sibling) = self.add_sibling(step, &mut outgoing);
            let at = if side == End::Front { 0 } else { runs.len() };
            runs.insert(at, sibling.expect_leaf().entries());
        }
        let new = self.leaves(&runs);
        let (top, old) = self.climb(&outgoing, &new)?;

        self.marks.reverse();
        let marks = std::mem::take(&mut self.marks).into_boxed_slice();
        // SAFETY: the marks claim the branches that were copied, each after its parent, and `draft`
        // saw each in its parent's slot at the claimed version.
        let phase = unsafe { self.editor.install(top, old, &mut self.fresh, marks) }?;
        self.fresh.drain(..).for_each(|node| _ = node.hand_over());

        // Only at the leaves does a separator begin or end; above them, separators just move.
        if let Some((separator, _)) = new.right {
            // SAFETY: the key is in a leaf that has been in the tree during the pin.
            separator.boxes().for_each(|key| unsafe { key.as_ref() }.add_role());
        }
        if journal::is_open() {
            new.note_in_journal(&runs);
        }
        // SAFETY: the commit has unlinked these nodes, and the separator between two leaves.
        let mut departure = unsafe { self.editor.departure(phase) };
        departure.keys(outgoing.separator(step.branch));
        outgoing.nodes.iter().for_each(|&node| departure.node(node));
        self.copied.iter().for_each(|branch| departure.node(branch.node()));
        Some(phase)
    }

    /// Rebuilds the ancestors of the leaves. Returns the slot to swing and the node that it holds.
    fn climb(
        &mut self,
        leaves: &Outgoing<'p, K, V>,
        new: &Replacement<'p, K, V>,
    ) -> Option<(Step<'p, K, V>, Node<'p, K, V>)> {
        let width = self.editor.present.shared.shape.branches();
        let mut outgoing = Outgoing { start: leaves.start, nodes: leaves.nodes.clone() };
        let mut new = Replacement { ..*new };
        for depth in (1..self.editor.path.len()).rev() {
            let (above, branch) = (self.editor.path[depth - 1], self.editor.path[depth].branch);
            let mut draft = Draft { separators: ArrayVec::new(), children: ArrayVec::new() };
            self.draft(&mut draft, branch, &outgoing, &new)?;
            if depth == 1 && draft.children.len() == 1 {
                // The root gives way to its only child, which is fresh and so can carry `prev`.
                return Some((above, branch.node()));
            }
            outgoing = Outgoing::one(above, branch.node());
            if depth > 1 && width.is_short(draft.children.len(), || self.editor.is_on_edge(depth)) {
                let (side, sibling) = self.add_sibling(above, &mut outgoing);
                self.join(&mut draft, side, outgoing.separator(above.branch), sibling)?;
            }
            new = self.branches(branch.node().height(), &draft);
            if outgoing.nodes.len() == 1 && new.right.is_none() {
                return Some((above, branch.node()));
            }
        }
        // The root has split, and the tree grows by a level.
        let (separator, right) = new.right?;
        self.adopt(Fresh::branch(right.height() + 1, [separator], &[new.left, right]));
        Some((self.editor.path[0], outgoing.nodes[0]))
    }

    /// Adds a neighbour of the child at `step` to `outgoing`, and returns it with its side.
    fn add_sibling(
        &self,
        step: Step<'p, K, V>,
        outgoing: &mut Outgoing<'p, K, V>,
    ) -> (End, Node<'p, K, V>) {
        let child = |index| self.editor.present.child(Step { index, ..step });
        if step.index > 0 {
            outgoing.start -= 1;
            outgoing.nodes.insert(0, child(step.index - 1));
            (End::Front, outgoing.nodes[0])
        } else {
            outgoing.nodes.push(child(1));
            (End::Back, outgoing.nodes[1])
        }
    }

    /// Claims `branch` for a mark, and appends the children that it has at the claimed version.
    fn copy_children(
        &mut self,
        branch: Branch<'p, K, V>,
        draft: &mut Draft<'p, K, V>,
    ) -> Option<()> {
        let present = self.editor.present;
        self.marks.push(Claim::new(branch.update(), present.version(branch)?));
        self.copied.push(branch);
        draft.children.extend((0..branch.len()).map(|index| present.child(Step { branch, index })));
        Some(())
    }

    /// Fills an empty draft with the contents of `branch`, with `new` in the place of `outgoing`.
    fn draft(
        &mut self,
        draft: &mut Draft<'p, K, V>,
        branch: Branch<'p, K, V>,
        outgoing: &Outgoing<'p, K, V>,
        new: &Replacement<'p, K, V>,
    ) -> Option<()> {
        self.copy_children(branch, draft)?;
        let (gone, keys) = (outgoing.range(), branch.separators());
        if draft.children[gone.clone()] != *outgoing.nodes {
            return None;
        }
        draft.children[gone.start] = new.left;
        draft.children.drain(gone.start + 1..gone.end);
        draft.separators.push(keys.part(0..gone.start));
        if let Some((separator, right)) = new.right {
            draft.separators.push(separator);
            draft.children.insert(gone.start + 1, right);
        }
        draft.separators.push(keys.part(gone.end - 1..keys.len()));
        Some(())
    }

    /// Adds the contents of `sibling` to one side of the draft.
    fn join(
        &mut self,
        draft: &mut Draft<'p, K, V>,
        side: End,
        separator: Keys<'p, K>,
        sibling: Node<'p, K, V>,
    ) -> Option<()> {
        let sibling = sibling.expect_branch();
        self.copy_children(sibling, draft)?;
        if side == End::Front {
            draft.children.rotate_right(sibling.len());
            draft.separators.insert(0, separator);
            draft.separators.insert(0, sibling.separators());
        } else {
            draft.separators.extend([separator, sibling.separators()]);
        }
        Some(())
    }

    fn leaves(&mut self, runs: &[Entries<'_, K, V>]) -> Replacement<'p, K, V> {
        let len = total(runs);
        let cut = self.editor.present.shared.shape.leaves().cut(len, self.growing_at);
        let mut build = |window: Range<usize>| {
            let leaf = Fresh::leaf(self.editor.seat.pool(), window.len(), clip(runs, window));
            self.adopt(leaf)
        };
        let left = build(0..cut.unwrap_or(len));
        let right = cut.map(|cut| build(cut..len));
        let first_key = |leaf: Node<'p, K, V>| leaf.expect_leaf().entries().keys().part(0..1);
        Replacement { left, right: right.map(|right| (first_key(right), right)) }
    }

    fn branches(&mut self, height: u8, draft: &Draft<'p, K, V>) -> Replacement<'p, K, V> {
        let len = draft.children.len();
        let cut = self.editor.present.shared.shape.branches().cut(len, self.growing_at);
        let mut build = |window: Range<usize>| {
            let separators = clip(&draft.separators, window.start..window.end - 1);
            self.adopt(Fresh::branch(height, separators, &draft.children[window]))
        };
        let left = build(0..cut.unwrap_or(len));
        let right = cut
            .and_then(|cut| Some((clip(&draft.separators, cut - 1..cut).next()?, build(cut..len))));
        Replacement { left, right }
    }

    fn adopt(&mut self, fresh: Fresh<K, V>) -> Node<'p, K, V> {
        let pointer = fresh.pointer();
        self.fresh.push(fresh);
        // SAFETY: the handle does not leave `run`, during which the node is in `self.fresh` or has
        // been in the tree during the pin. Its boxes are in the tree or staged by the caller.
        unsafe { Node::new(pointer) }
    }
}

impl<K, V> Replacement<'_, K, V> {
    fn note_in_journal(&self, runs: &[Entries<'_, K, V>]) {
        let mut start = 0;
        for leaf in [self.left].into_iter().chain(self.right.map(|(_, right)| right)) {
            journal::note(clip(runs, start..start + leaf.len()), leaf.expect_leaf().entries());
            start += leaf.len();
        }
    }
}
