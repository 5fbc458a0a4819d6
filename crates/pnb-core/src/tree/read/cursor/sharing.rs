//! Passing what two views of a tree have in common, without reading it.

use super::Finger;
use crate::tree::node::layout::Node;
use crate::tree::node::search::End;
use crate::tree::read::version::{Entered, Lens};

impl<K, V> Finger<K, V> {
    /// Moves two fingers on together, for as long as their views go on with the same leaves. The
    /// leaves that they pass are not read.
    pub(in crate::tree) fn pass_shared(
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
