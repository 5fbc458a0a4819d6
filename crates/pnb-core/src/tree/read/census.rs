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
