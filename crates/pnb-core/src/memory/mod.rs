//! Memory and its caches, with no knowledge of either tree.

mod once_box;
mod pool;
mod prefetch;
mod roster;
mod teardown;

use std::mem::MaybeUninit;

pub(crate) use once_box::OnceBox;
pub(crate) use pool::{BLOCK_ALIGN, Block, Pool, block_size, deallocate};
pub(crate) use prefetch::{Intent, prefetch};
pub(crate) use roster::Roster;
pub(crate) use teardown::Teardown;

/// Keeps the words on its two sides out of one cache line. Unlike an alignment, it does not send the
/// allocator down a slow path.
pub(crate) struct Gap(#[expect(dead_code, reason = "only its size is used")] MaybeUninit<[u64; 7]>);

impl Gap {
    pub(crate) const NEW: Self = Self(MaybeUninit::uninit());
}
