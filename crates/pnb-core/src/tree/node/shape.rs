//! How wide nodes are, and where a node that is too wide splits.

use crate::tree::node::cell::Cell;
use crate::tree::node::layout::{MAX_WIDTH, Offsets};
use crate::tree::node::search::End;

/// The most entries in a leaf, and the most children of a branch.
#[derive(Clone, Copy)]
pub(in crate::tree) struct Shape {
    pub(in crate::tree) leaf: usize,
    pub(in crate::tree) branch: usize,
}

impl Shape {
    /// Nodes so small that ten keys split and merge.
    #[cfg(feature = "unstable-testing")]
    pub(in crate::tree) const TINY: Self = Self { leaf: 4, branch: 4 };

    /// A leaf is copied by every write, so it stays within a kilobyte. A branch seldom is.
    #[inline]
    pub(in crate::tree) fn of<K, V>() -> Self {
        let key = Cell::<K, true>::size();
        let leaf = match key + Cell::<V, false>::size() {
            0..=8 => MAX_WIDTH,
            9..=32 => 32,
            _ => 16,
        };
        Self { leaf, branch: if key <= 16 { MAX_WIDTH } else { 32 } }
    }

    /// The bytes to prefetch of a leaf whose length is not known yet.
    #[inline]
    pub(in crate::tree) fn leaf_prefetch<K, V>() -> usize {
        Offsets::leaf::<K, V>(Self::of::<K, V>().leaf * 7 / 8).end
    }

    /// The same for a branch.
    #[inline]
    pub(in crate::tree) fn branch_prefetch<K, V>() -> usize {
        Offsets::branch::<K, V>(Self::of::<K, V>().branch * 7 / 8).end
    }

    #[inline]
    pub(in crate::tree) fn leaves(self) -> Width {
        Width { max: self.leaf, least: 1 }
    }

    #[inline]
    pub(in crate::tree) fn branches(self) -> Width {
        Width { max: self.branch, least: 2 }
    }
}

/// The limits on one kind of node.
#[derive(Clone, Copy)]
pub(in crate::tree) struct Width {
    pub(in crate::tree) max: usize,
    /// The minimum for a node on the tree's first or last path, where sorted loads and queues work.
    pub(in crate::tree) least: usize,
}

impl Width {
    /// The minimum for any other node.
    #[inline]
    pub(in crate::tree) fn min(self) -> usize {
        (self.max / 4).max(2)
    }

    /// Whether a node of `len`, other than the root, must join a sibling.
    #[inline]
    pub(in crate::tree) fn is_short(self, len: usize, on_edge: impl FnOnce() -> bool) -> bool {
        len < self.min() && (len < self.least || !on_edge())
    }

    /// How many of `len` items go to the left node, or `None` if one node holds them all. When the
    /// tree grows at one end, the node that is left behind stays full.
    pub(in crate::tree) fn cut(self, len: usize, growing_at: Option<End>) -> Option<usize> {
        (len > self.max).then(|| match growing_at {
            Some(End::Front) => self.least,
            Some(End::Back) => len - self.least,
            None => len / 2,
        })
    }
}
