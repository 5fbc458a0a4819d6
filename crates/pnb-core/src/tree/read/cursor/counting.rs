//! Where a cursor stands among all entries.

use super::Cursor;
use crate::tree::node::End;
use crate::tree::protocol::Version;
use crate::tree::read::census::Census;

/// Up to this many leaves between two siblings are added up one by one, which seals nothing.
const FEW_LEAVES: usize = 8;

impl<'v, K, V> Cursor<'v, K, V> {
    /// The entries before this leaf, under its ancestor at `level`, which must have been counted.
    pub(in crate::tree::read) fn entries_before(
        &self,
        version: Version<'v, K, V>,
        level: usize,
    ) -> usize {
        let way = self.ancestors(version).zip(&self.indices).skip(level);
        way.map(|(branch, &index)| branch.counts().before(index.into())).sum()
    }

    /// The entries after this leaf and before a later one. It counts only under the lowest branch that
    /// holds both, so a short range seldom pays for the whole tree.
    pub(in crate::tree::read) fn entries_until(
        &self,
        later: &Self,
        census: Census<'v, K, V>,
    ) -> usize {
        let version = census.version;
        let indices = self.indices.iter().zip(&later.indices);
        let mut way = self.ancestors(version).zip(indices).enumerate();
        let Some((level, (fork, (&ours, &theirs)))) = way.find(|(_, (_, (a, b)))| a != b) else {
            return 0;
        };
        let between = usize::from(ours) + 1..theirs.into();
        if level == self.level && between.len() <= FEW_LEAVES {
            return between.map(|index| version.child(fork, index).len()).sum();
        }
        census.under(fork.node());
        let passed = self.entries_before(version, level) + self.leaf.len();
        later.entries_before(version, level).saturating_sub(passed)
    }

    /// Moves to the leaf of the entry at `index` in a counted version, and returns its index there.
    pub(in crate::tree::read) fn seek_index(
        &mut self,
        version: Version<'v, K, V>,
        mut index: usize,
        ahead: End,
    ) -> usize {
        self.descend(version, Some(ahead), |_, branch| {
            let child;
            (child, index) = branch.counts().find(index);
            child
        });
        index
    }
}
