//! Blocks for nodes and operations, and a capped store of freed ones.

use std::alloc::{self, Layout};
use std::ptr::NonNull;

/// The alignment of every block.
pub(crate) const BLOCK_ALIGN: usize = 16;

/// Block sizes are multiples of this, so that leaves of nearby lengths share a list.
const GRAIN: usize = 32;

/// Blocks of this many grains or more are not kept.
const CLASSES: usize = 34;

/// What a block holds while it lies in the pool.
struct Spare {
    next: Option<NonNull<Spare>>,
}

/// Free blocks, a list for each size.
pub(crate) struct Pool {
    lists: [Option<NonNull<Spare>>; CLASSES],
    bytes: usize,
    limit: usize,
}

/// The size of the block that a request for `bytes` gets.
#[inline]
pub(crate) const fn block_size(bytes: usize) -> usize {
    bytes.next_multiple_of(GRAIN)
}

#[inline]
fn layout(bytes: usize) -> Layout {
    Layout::from_size_align(block_size(bytes.max(1)), BLOCK_ALIGN).expect("blocks are small")
}

fn reuse_is_on() -> bool {
    #[cfg(pnb_model)]
    return pnb_atomics::model::settings().reuse_blocks;
    #[cfg(not(pnb_model))]
    return !cfg!(pnb_no_reuse);
}

/// An uninitialized block of `bytes` or more from the allocator, for a `T` and what trails it.
pub(crate) fn allocate<T>(bytes: usize) -> NonNull<T> {
    const { assert!(align_of::<T>() <= BLOCK_ALIGN) };
    let layout = layout(bytes);
    // SAFETY: the layout is not empty.
    let block = unsafe { alloc::alloc(layout) };
    NonNull::new(block.cast()).unwrap_or_else(|| alloc::handle_alloc_error(layout))
}

/// Hands a block back to the allocator.
///
/// # Safety
///
/// The caller owns `block`, which came from `allocate` or `Pool::take` for the same `bytes`.
pub(crate) unsafe fn deallocate<T>(block: NonNull<T>, bytes: usize) {
    // SAFETY: the caller's promise; equal sizes give equal layouts.
    unsafe { alloc::dealloc(block.as_ptr().cast(), layout(bytes)) }
}

impl Pool {
    /// A pool that keeps nothing until it is given a limit.
    pub(crate) const fn new() -> Self {
        Self { lists: [None; CLASSES], bytes: 0, limit: 0 }
    }

    #[inline]
    pub(super) fn set_limit(&mut self, bytes: usize) {
        self.limit = if reuse_is_on() { bytes } else { 0 };
    }

    /// As [`allocate`], but a freed block if there is one.
    #[inline]
    pub(crate) fn take<T>(&mut self, bytes: usize) -> NonNull<T> {
        const { assert!(align_of::<T>() <= BLOCK_ALIGN) };
        self.pop(bytes.div_ceil(GRAIN)).map_or_else(|| allocate(bytes), NonNull::cast)
    }

    #[inline]
    fn pop(&mut self, class: usize) -> Option<NonNull<Spare>> {
        let list = self.lists.get_mut(class)?;
        let spare = (*list)?;
        // SAFETY: the pool owns the blocks on its lists, and `give` wrote a `Spare` into each.
        *list = unsafe { spare.read() }.next;
        self.bytes -= class * GRAIN;
        Some(spare)
    }

    /// Keeps a block for reuse, or frees it if the pool is full.
    ///
    /// # Safety
    ///
    /// As for [`deallocate`].
    #[inline]
    pub(crate) unsafe fn give<T>(&mut self, block: NonNull<T>, bytes: usize) {
        let class = bytes.div_ceil(GRAIN);
        match self.lists.get_mut(class) {
            Some(list) if self.bytes < self.limit => {
                let spare = block.cast::<Spare>();
                // SAFETY: the block is ours, and holds a grain at least.
                unsafe { spare.write(Spare { next: list.replace(spare) }) };
                self.bytes += class * GRAIN;
            }
            // SAFETY: the caller's promise.
            _ => unsafe { deallocate(block, bytes) },
        }
    }

    /// If the pool is full, frees a block of each size. Sizes that nobody asks for any more would
    /// otherwise crowd out the others for good.
    pub(super) fn make_room(&mut self) {
        if self.bytes >= self.limit {
            self.free_one_of_each();
        }
    }

    /// Frees every block.
    pub(super) fn drain(&mut self) {
        while self.bytes > 0 {
            self.free_one_of_each();
        }
    }

    fn free_one_of_each(&mut self) {
        for class in 0..CLASSES {
            if let Some(spare) = self.pop(class) {
                // SAFETY: the block was ours, and its list says how large it is.
                unsafe { deallocate(spare, class * GRAIN) };
            }
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.drain();
    }
}
