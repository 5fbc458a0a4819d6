//! The kinds of garbage that a wide tree makes.

use std::ops::Range;
use std::ptr::NonNull;
use std::sync::Arc;

use pnb_atomics::{Outcome, Phase};

use super::boxed::{BoxPointer, Role};
use crate::memory::{Address, Block, Intent, Pool, block_size, prefetch};

/// When something was in the tree: it is part of the phases `[birth, death)`, and a call may have met
/// it if the call began in `death` or before.
#[derive(Clone, Copy)]
pub(crate) struct Life {
    pub(crate) birth: Phase,
    /// The current phase at some time after it was unlinked.
    pub(crate) death: Phase,
}

/// Something that has left a tree. The tree's [`Disposer`] knows the types in it.
#[derive(Clone, Copy)]
pub(crate) enum Garbage {
    /// A node or a record, without what it points at.
    Block { block: NonNull<Block>, bytes: u32 },
    /// A record that begins with its count on an outcome which records in other trees share.
    JointRecord { block: NonNull<Block>, bytes: u32 },
    /// One role of a box. Its size is only for the accounts.
    Role { pointer: BoxPointer, role: Role, bytes: u32 },
}

impl Garbage {
    #[inline]
    pub(super) fn block(block: NonNull<Block>, bytes: usize) -> Self {
        Self::Block { block, bytes: block_size(bytes).try_into().expect("blocks are small") }
    }

    #[inline]
    pub(crate) fn bytes(self) -> usize {
        let (Self::Block { bytes, .. }
        | Self::JointRecord { bytes, .. }
        | Self::Role { bytes, .. }) = self;
        bytes as usize
    }

    /// The addresses by which a call may have named it.
    #[inline]
    pub(crate) fn span(self) -> Range<Address> {
        let (start, bytes) = match self {
            Self::Block { block, bytes } | Self::JointRecord { block, bytes } => {
                (Address::of(block), bytes as usize)
            }
            Self::Role { pointer, .. } => (Address::of(pointer.address()), 1),
        };
        start..Address(start.0 + bytes)
    }

    /// Whether it may own heap, of a size that nobody knows.
    #[inline]
    pub(crate) fn is_box(self) -> bool {
        matches!(self, Self::Role { .. })
    }

    /// Readies what is soon to be freed: a block goes to the pool and is written again.
    #[inline]
    pub(crate) fn prefetch(self) {
        match self {
            Self::Block { block, bytes } | Self::JointRecord { block, bytes } => {
                prefetch(block, bytes.min(1024) as usize, Intent::Write)
            }
            Self::Role { pointer, .. } => prefetch(pointer.address(), 1, Intent::Write),
        }
    }
}

/// What the end of a role has given back to the allocator, which is nothing if its box has others.
pub(crate) struct Freed {
    pub(crate) birth: Phase,
    pub(crate) bytes: usize,
}

/// Frees the garbage of a tree of certain keys and values. It lets all reclamation be compiled once.
#[derive(Clone, Copy)]
pub(crate) struct Disposer(unsafe fn(BoxPointer, Role) -> usize);

impl Disposer {
    pub(crate) fn of<K, V>() -> Self {
        Self(BoxPointer::end_role::<K, V>)
    }

    /// # Safety
    ///
    /// The garbage is from a tree of this disposer's types. The caller owns it, and no thread can
    /// reach it.
    #[inline]
    pub(crate) unsafe fn free(self, garbage: Garbage, pool: &mut Pool) -> Option<Freed> {
        debug_assert!(garbage.is_box() || garbage.bytes() == block_size(garbage.bytes().max(1)));
        // SAFETY: the caller's promise.
        unsafe {
            match garbage {
                Garbage::Block { block, bytes } => {
                    pool.give(block, bytes as usize);
                    None
                }
                Garbage::JointRecord { block, bytes } => {
                    block.cast::<Option<Arc<Outcome>>>().drop_in_place();
                    pool.give(block, bytes as usize);
                    None
                }
                Garbage::Role { pointer, role, .. } => {
                    Some(Freed { birth: pointer.birth(), bytes: self.0(pointer, role) })
                }
            }
        }
    }
}
