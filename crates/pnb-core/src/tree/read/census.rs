//! Positions: the rank of a key, the entry at an index, and the number of entries in a range.
//!
//! Writes keep no counts, or they would all meet at the root. A reader counts, and leaves the result
//! in each branch that it has counted. Such a branch is sealed for good, so its counts stay true: a
//! write copies it, and the copy has none. The next reader counts only those copies.
#![forbid(unsafe_code)]

use std::ops::Bound;

use equivalent::Comparable;

use crate::memory::{Intent, prefetch};
use crate::probe::reached;
use crate::tree::node::{Branch, Kind, Node, Query, Target, copy_handle};
use crate::tree::protocol::{Shared, Version, prefetch_child};

/// A version whose branches may hold counts.
#[allow(missing_debug_implementations, reason = "public only to seal `View`")]
pub struct Census<'v, K, V> {
    pub(super) version: Version<'v, K, V>,
    /// The tree of a snapshot, whose seal would end with it. `None` if the seal lasts already.
    snapshot_of: Option<&'v Shared>,
}

copy_handle!(Census);

impl<'v, K, V> Census<'v, K, V> {
    /// For a version that is sealed for good.
    #[inline]
    pub(super) fn of_lasting(version: Version<'v, K, V>) -> Self {
        Self { version, snapshot_of: None }
    }

    /// For a snapshot that lives during `'v`. Only one of a tree that was never written has no `shared`.
    #[inline]
    pub(super) fn of_snapshot(version: Version<'v, K, V>, shared: Option<&'v Shared>) -> Self {
        Self { version, snapshot_of: shared }
    }

    /// The entries under a node of this version. Afterwards every branch there is counted.
    #[inline]
    pub(super) fn under(self, node: Node<'v, K, V>) -> usize {
        node.known_total().unwrap_or_else(|| self.seal_and_count(node.expect_branch()))
    }

    #[inline(never)]
    fn seal_and_count(self, branch: Branch<'v, K, V>) -> usize {
        if let Some(shared) = self.snapshot_of {
            shared.make_seal_last(self.version.phase);
        }
        self.count(branch)
    }

    fn count(self, branch: Branch<'v, K, V>) -> usize {
        branch.slots().iter().for_each(|slot| prefetch(slot.load().guess(), 1, Intent::Read));
        let (counts, mut entries) = (branch.counts(), 0);
        for index in 0..branch.len() {
            let child = self.version.child(branch, index);
            entries += child.known_total().unwrap_or_else(|| self.count(child.expect_branch()));
            counts.record(index, entries);
        }
        entries
    }

    /// The entries of the whole version. Afterwards every branch is counted.
    #[inline]
    pub(super) fn len(self) -> usize {
        self.under(self.version.root())
    }

    /// The number of keys that are less than `key`, as `Ok` if that is present.
    #[inline]
    fn search<Q: Comparable<K> + ?Sized>(self, key: &Q) -> Result<usize, usize> {
        self.len();
        reached!(Descent);
        let query = Query::new(key, self.version.config.key_bytes);
        let (mut node, mut before) = (self.version.root(), 0);
        loop {
            let branch = match node.kind() {
                Kind::Branch(branch) => branch,
                Kind::Leaf(leaf) => {
                    return query.locate(leaf).map(|at| before + at).map_err(|at| before + at);
                }
            };
            let index = query.route(branch);
            node = self.version.child(branch, index);
            prefetch_child(branch, node.pointer());
            before += branch.counts().before(index);
        }
    }

    #[inline]
    pub(super) fn rank<Q: Comparable<K> + ?Sized>(self, key: &Q) -> usize {
        self.search(key).unwrap_or_else(|rank| rank)
    }

    pub(super) fn count_range<Q>(self, lower: Bound<&Q>, upper: Bound<&Q>) -> usize
    where
        Q: Comparable<K> + ?Sized,
    {
        let up_to = |key| self.search(key).map_or_else(|rank| rank, |rank| rank + 1);
        let start = match lower {
            Bound::Included(key) => self.rank(key),
            Bound::Excluded(key) => up_to(key),
            Bound::Unbounded => 0,
        };
        let end = match upper {
            Bound::Included(key) => up_to(key),
            Bound::Excluded(key) => self.rank(key),
            Bound::Unbounded => self.len(),
        };
        end.saturating_sub(start)
    }

    #[inline]
    pub(super) fn get_index(self, mut index: usize) -> Option<(&'v K, &'v V)> {
        if index >= self.len() {
            return None;
        }
        reached!(Descent);
        let mut node = self.version.root();
        while let Kind::Branch(branch) = node.kind() {
            let child;
            (child, index) = branch.counts().find(index);
            node = self.version.child(branch, child);
            prefetch_child(branch, node.pointer());
        }
        node.expect_leaf().entries().get(index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tree::Tree;
    use crate::tree::node::End::{Back, Front};
    use crate::tree::read::{Reader, Versioned};

    /// The even keys below 2,000, in nodes of 4.
    fn deep_tree() -> Tree<u32, u32> {
        let tree = Tree::with_tiny_nodes();
        (0..1000).for_each(|key| _ = tree.insert(2 * key, 0));
        tree
    }

    /// The branches that the next count will visit.
    fn uncounted(tree: &Tree<u32, u32>) -> usize {
        let mut branches = 0;
        let mut note = |node: Node<'_, _, _>| branches += usize::from(node.known_total().is_none());
        tree.pinned_view().version().for_each_node(&mut |node| note(node));
        branches
    }

    #[test]
    fn an_overwrite_leaves_one_path_to_count_for_the_tree_and_its_views() {
        let tree = deep_tree();
        assert_eq!(uncounted(&tree), tree.stats().branches);
        for key in 0..50 {
            let len = if key % 2 == 0 { tree.rank(&2000) } else { tree.owned_view().count() };
            assert_eq!((len, uncounted(&tree)), (1000, 0));
            tree.insert(38 * key, 1);
            assert_eq!(uncounted(&tree), tree.stats().depth - 1);
        }
    }

    /// A false total shows in the answer only if the count takes it and does not look under it.
    #[test]
    fn a_count_does_not_enter_a_counted_branch() {
        let tree = deep_tree();
        let view = tree.owned_view();
        assert_eq!(view.count(), 1000);
        let first = view.version().child(view.version().root().expect_branch(), 0);
        let total = first.known_total().unwrap();
        first.expect_branch().counts().record(first.len() - 1, total + 7);
        tree.insert(1998, 1);
        assert_eq!(tree.rank(&2000), 1007);
    }

    #[test]
    fn a_count_of_a_quiet_tree_closes_no_phase() {
        let tree = deep_tree();
        let phase = || tree.shared().unwrap().counter().current();
        assert_eq!(tree.rank(&20), 10);
        let before = phase();
        assert_eq!((tree.rank(&21), tree.get_index(7), phase()), (11, Some((14, 0)), before));
    }

    #[test]
    fn a_short_range_counts_only_what_is_near_it() {
        let tree = deep_tree();
        let (all, mut reader) = (uncounted(&tree), Reader::new(tree.owned_view()));
        let mut between = |front, back| {
            assert_eq!([reader.seek(Front, &front), reader.seek(Back, &back)], [Ok(0); 2]);
            (reader.entries_between_fingers(), all - uncounted(&tree))
        };
        assert_eq!(between(0, 16), (Some(4), 0), "leaves of one parent are just added up");
        let (entries, counted) = between(0, 40);
        assert!(entries == Some(16) && (1..=5).contains(&counted), "{entries:?} for {counted}");
    }
}
