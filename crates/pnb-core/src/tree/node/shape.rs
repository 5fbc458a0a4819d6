//! How wide nodes are, and where a node that is too wide splits.
#![forbid(unsafe_code)]

use std::iter;

use super::header::{Form, MAX_WIDTH};
use super::key_bytes::Prefix;
use super::layout::Offsets;
use super::search::End;
use super::storage::Storage;

/// The most entries in a leaf, and the most children of a branch.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    leaf: u8,
    branch: u8,
}

const WITH_HEADS: Form = Form { prefix: Some(Prefix::NONE), has_tokens: false };

impl Shape {
    /// Nodes so small that ten keys split and merge.
    #[cfg(feature = "unstable-testing")]
    pub(crate) const TINY: Self = Self { leaf: 4, branch: 4 };

    #[inline]
    pub(crate) const fn of<K, V>() -> Self {
        let leaf = Storage::<K, V>::LEAF_WIDTH as u8;
        Self { leaf, branch: if Storage::<K, V>::KEY_SIZE <= 16 { MAX_WIDTH as u8 } else { 32 } }
    }

    /// The bytes to prefetch of a leaf whose length is not known yet.
    #[inline]
    pub(crate) fn leaf_prefetch<K, V>() -> usize {
        Offsets::leaf::<K, V>(Self::of::<K, V>().leaves().max * 7 / 8, WITH_HEADS).end
    }

    /// The same for a branch. Its pointers to keys are seldom read.
    #[inline]
    pub(crate) fn branch_prefetch<K, V>() -> usize {
        let offsets =
            Offsets::branch::<K, V>(Self::of::<K, V>().branches().max * 7 / 8, WITH_HEADS);
        if Storage::<K, V>::KEY_INLINE { offsets.end } else { offsets.keys }
    }

    #[inline]
    pub(crate) fn leaves(self) -> Width {
        Width { max: self.leaf.into(), least: 1 }
    }

    #[inline]
    pub(crate) fn branches(self) -> Width {
        Width { max: self.branch.into(), least: 2 }
    }

    #[inline]
    pub(crate) fn at(self, height: u8) -> Width {
        if height == 0 { self.leaves() } else { self.branches() }
    }
}

/// The limits on one kind of node.
#[derive(Clone, Copy)]
pub(crate) struct Width {
    pub(crate) max: usize,
    /// The minimum for a node on the tree's first or last path, where sorted loads and queues work.
    pub(crate) least: usize,
}

impl Width {
    /// The minimum for any other node.
    #[inline]
    pub(crate) fn min(self) -> usize {
        (self.max / 4).max(2)
    }

    /// Whether a node of `len`, other than the root, must join a neighbour.
    #[inline]
    pub(crate) fn is_short(self, len: usize, on_edge: impl FnOnce() -> bool) -> bool {
        len < self.min() && (len < self.least || !on_edge())
    }

    /// The lengths of the fewest nodes that hold `len` items, and of one node for no items. When the
    /// tree grows at one end, the nodes that are left behind are full.
    pub(crate) fn cut(
        self,
        mut len: usize,
        growing_at: Option<End>,
    ) -> impl Iterator<Item = usize> {
        let mut nodes = len.div_ceil(self.max).max(1);
        iter::from_fn(move || {
            nodes = nodes.checked_sub(1)?;
            let portion = match growing_at {
                _ if nodes == 0 => len,
                Some(End::Back) => self.max.min(len - self.least),
                Some(End::Front) => self.least.max(len - nodes * self.max),
                None => len / (nodes + 1),
            };
            len -= portion;
            Some(portion)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cut_keeps_the_limits() {
        for width in [4, 32].into_iter().flat_map(|max| [1, 2].map(|least| Width { max, least })) {
            for len in width.max + 1..200 {
                for growing_at in [None, Some(End::Front), Some(End::Back)] {
                    let portions = Vec::from_iter(width.cut(len, growing_at));
                    assert_eq!(portions.iter().sum::<usize>(), len);
                    let edge = growing_at.map(|end| end.of(portions.len()));
                    for (index, &portion) in portions.iter().enumerate() {
                        assert!(
                            portion <= width.max
                                && !width.is_short(portion, || edge == Some(index))
                        );
                    }
                }
            }
        }
    }
}
