//! Memory and its caches, with no knowledge of either tree.

pub(crate) mod barrier;
mod bytes;
mod once_box;
mod pile;
mod pool;
mod prefetch;
mod roster;
mod shelf;
mod teardown;

use std::mem::MaybeUninit;
use std::ptr::NonNull;

pub(crate) use bytes::have_same_bytes;
pub(crate) use once_box::OnceBox;
pub(crate) use pile::Pile;
pub(crate) use pool::{BLOCK_ALIGN, Block, GRAIN, Pool, block_size, deallocate};
pub(crate) use prefetch::{Intent, prefetch};
pub(crate) use roster::Roster;
pub(crate) use shelf::{Place, Shelf};
pub(crate) use teardown::Teardown;

/// The distance at which two words do not disturb each other. Apple's processors have lines of 128 bytes.
const CACHE_LINE: usize =
    if cfg!(any(target_arch = "aarch64", target_arch = "powerpc64")) { 128 } else { 64 };

/// Keeps the words on its two sides out of one cache line. Unlike an alignment, it does not send the
/// allocator down a slow path.
pub(crate) struct Padding(
    #[expect(dead_code, reason = "only its size is used")] MaybeUninit<[u64; CACHE_LINE / 8 - 1]>,
);

impl Padding {
    pub(crate) const NEW: Self = Self(MaybeUninit::uninit());
}

/// Where something lies. It is compared, and never followed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Hash)]
pub(crate) struct Address(pub(crate) usize);

impl Address {
    #[inline]
    pub(crate) fn of<T>(pointer: NonNull<T>) -> Self {
        Self(pointer.addr().get())
    }
}
