//! Passing what two versions of a tree have in common, without reading it.

use smallvec::SmallVec;

use super::Cursor;
use crate::tree::node::End;
use crate::tree::protocol::Version;

impl<'v, K, V> Cursor<'v, K, V> {
    /// Moves two cursors that are at one leaf on together, past subtrees that their versions share. The
    /// leaves that they pass are not read.
    pub(in crate::tree::read) fn pass_shared(
        (ours, our_version): (&mut Self, Version<'v, K, V>),
        (theirs, their_version): (&mut Self, Version<'v, K, V>),
    ) {
        let upward = |cursor: &Self, version| {
            let way = cursor.ancestors(version).zip(cursor.indices).enumerate();
            SmallVec::<[_; 8]>::from_iter(way).into_iter().rev()
        };
        // Only a seal makes one branch have the same children in two phases.
        let are_sealed = our_version.is_sealed && their_version.is_sealed;
        let mut levels = upward(ours, our_version).zip(upward(theirs, their_version)).peekable();
        while let Some(((level, (branch, index)), (their_level, (their_branch, their_index)))) =
            levels.next()
        {
            if are_sealed && branch.node() == their_branch.node() && levels.peek().is_some() {
                continue;
            }
            let pairs = (index.into()..branch.len()).zip(their_index.into()..their_branch.len());
            let is_shared = |&(index, their_index): &(usize, usize)| {
                our_version.child(branch, index) == their_version.child(their_branch, their_index)
            };
            if let Some((index, their_index)) = pairs.take_while(is_shared).last() {
                ours.turn(our_version, level, index, End::Front);
                theirs.turn(their_version, their_level, their_index, End::Front);
            }
            return;
        }
    }
}
