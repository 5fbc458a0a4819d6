//! The parts from which new nodes are put together.
#![forbid(unsafe_code)]

use super::visits::Site;
use crate::tree::node::{AnyNode, End};

/// Where a separator is to be found.
#[derive(Clone, Copy)]
pub(super) enum Fence {
    /// It bounds an old node toward one end. There is none at that end of the tree.
    Beside(Site, End),
    /// At an index of an old branch.
    Within(Site, usize),
    /// It has been made for two new leaves, as the one with this number.
    New(usize),
}

/// Some entries or children in a row. It is never empty.
#[derive(Clone, Copy)]
pub(super) enum Piece<'a> {
    /// Those of an old node from `start` on.
    Old { site: Site, start: usize, len: usize },
    /// The entries of the changes from `start` on, in the edit with this number.
    Entries { edit: usize, start: usize, len: usize },
    /// A new child, with the separator before it.
    Child { fence: Fence, node: AnyNode<'a> },
}

impl Piece<'_> {
    #[inline]
    pub(super) fn len(self) -> usize {
        match self {
            Self::Old { len, .. } | Self::Entries { len, .. } => len,
            Self::Child { .. } => 1,
        }
    }

    /// Takes the last `len` items away, and returns them.
    pub(super) fn split_off(&mut self, len: usize) -> Self {
        let (whole, kept) = (*self, self.len() - len);
        *self = whole.part(0, kept);
        whole.part(kept, len)
    }

    /// `len` of its items, after the first `from`.
    #[inline]
    fn part(self, from: usize, len: usize) -> Self {
        match self {
            Self::Old { site, start, .. } => Self::Old { site, start: start + from, len },
            Self::Entries { edit, start, .. } => Self::Entries { edit, start: start + from, len },
            Self::Child { .. } => self,
        }
    }

    /// The separator before its first child.
    pub(super) fn fence(self) -> Fence {
        match self {
            Self::Old { site, start: 0, .. } => Fence::Beside(site, End::Front),
            Self::Old { site, start, .. } => Fence::Within(site, start - 1),
            Self::Child { fence, .. } => fence,
            Self::Entries { .. } => unreachable!("a branch has no entries"),
        }
    }
}

/// The separator before the child at `index` of `pieces`.
pub(super) fn fence_at(pieces: &[Piece<'_>], mut index: usize) -> Option<Fence> {
    for piece in pieces {
        if index < piece.len() {
            return Some(piece.part(index, 1).fence());
        }
        index -= piece.len();
    }
    None
}
