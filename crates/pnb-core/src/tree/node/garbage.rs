//! The kinds of garbage that a wide tree makes.

use std::ptr::NonNull;

use pnb_atomics::Phase;

use super::boxed::{BoxPointer, Role};
use crate::memory::{Block, Intent, Pool, block_size, prefetch};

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
        let (Self::Block { bytes, .. } | Self::Role { bytes, .. }) = self;
        bytes as usize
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
            Self::Block { block, bytes } => {
                prefetch(block, bytes.min(1024) as usize, Intent::Write)
            }
            Self::Role { pointer, .. } => prefetch(pointer.address(), 1, Intent::Write),
        }
    }
}

/// Frees the garbage of a tree of certain keys and values. It lets all reclamation be compiled once.
#[derive(Clone, Copy)]
pub(crate) struct Disposer(unsafe fn(BoxPointer, Role));

impl Disposer {
    pub(crate) fn of<K, V>() -> Self {
        Self(BoxPointer::end_role::<K, V>)
    }

    /// # Safety
    ///
    /// The garbage is from a tree of this disposer's types. The caller owns it, and no thread can
    /// reach it.
    #[inline]
    pub(crate) unsafe fn free(self, garbage: Garbage, pool: &mut Pool) {
        debug_assert!(garbage.is_box() || garbage.bytes() == block_size(garbage.bytes().max(1)));
        // SAFETY: the caller's promise.
        unsafe {
            match garbage {
                Garbage::Block { block, bytes } => pool.give(block, bytes as usize),
                Garbage::Role { pointer, role, .. } => self.0(pointer, role),
            }
        }
    }
}
