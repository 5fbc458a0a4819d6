//! Blocks for nodes and records, and a limited store of freed ones.

use std::alloc::{self, Layout};
use std::ptr::NonNull;

/// The alignment of every block.
pub(crate) const BLOCK_ALIGN: usize = 16;

/// Block sizes are multiples of this, so that leaves of nearby lengths share a list.
pub(crate) const GRAIN: usize = 32;

/// Blocks of this many grains or more are not kept.
const CLASSES: usize = u64::BITS as usize;

/// The start of a block. While the block lies in the pool, this is what it holds.
pub(crate) struct Block {
    next: Option<NonNull<Block>>,
}

/// Free blocks, a list for each size.
#[derive(Default)]
pub(crate) struct Pool {
    /// Empty until the pool is given a limit.
    lists: Box<[Option<NonNull<Block>>]>,
    bytes: usize,
    limit: usize,
    /// A bit for each size that has been asked for since the last `make_room`.
    asked: u64,
}

/// The size of the block that a request for `bytes` gets.
#[inline]
pub(crate) const fn block_size(bytes: usize) -> usize {
    // In this form the optimizer drops the rounding of what has been rounded.
    (bytes + GRAIN - 1) & !(GRAIN - 1)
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

fn allocate(bytes: usize) -> NonNull<Block> {
    let layout = layout(bytes);
    // SAFETY: the layout is not empty.
    let block = unsafe { alloc::alloc(layout) };
    NonNull::new(block.cast()).unwrap_or_else(|| alloc::handle_alloc_error(layout))
}

/// Hands a block back to the allocator.
///
/// # Safety
///
/// The caller owns `block`, which came from `Pool::take` for the same `bytes`.
pub(crate) unsafe fn deallocate(block: NonNull<Block>, bytes: usize) {
    debug_assert!(block.addr().get() % BLOCK_ALIGN == 0, "the pointer is no block");
    // SAFETY: the caller's promise; equal sizes give equal layouts.
    unsafe { alloc::dealloc(block.as_ptr().cast(), layout(bytes)) }
}

impl Pool {
    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        self.bytes + size_of_val(&*self.lists)
    }

    pub(crate) fn set_limit(&mut self, bytes: usize) {
        self.limit = if reuse_is_on() { bytes } else { 0 };
        if self.limit > 0 && self.lists.is_empty() {
            self.lists = Box::new([None; CLASSES]);
        }
    }

    /// An uninitialized block of `bytes` or more, for a `T` and what trails it.
    #[inline]
    pub(crate) fn take<T>(&mut self, bytes: usize) -> NonNull<T> {
        const { assert!(align_of::<T>() <= BLOCK_ALIGN) };
        self.pop(block_size(bytes) / GRAIN).unwrap_or_else(|| allocate(bytes)).cast()
    }

    #[inline]
    fn pop(&mut self, class: usize) -> Option<NonNull<Block>> {
        let list = self.lists.get_mut(class)?;
        self.asked |= 1 << class;
        let block = (*list)?;
        // SAFETY: the pool owns the blocks on its lists, and `give` wrote a link into each.
        *list = unsafe { block.read() }.next;
        self.bytes -= class * GRAIN;
        Some(block)
    }

    /// Keeps a block for reuse, or frees it if the pool is full.
    ///
    /// # Safety
    ///
    /// As for [`deallocate`].
    #[inline]
    pub(crate) unsafe fn give(&mut self, block: NonNull<Block>, bytes: usize) {
        debug_assert!(
            block.addr().get() % BLOCK_ALIGN == 0 && bytes > 0,
            "the pointer is no block"
        );
        let class = block_size(bytes) / GRAIN;
        match self.lists.get_mut(class) {
            Some(list) if self.bytes < self.limit => {
                debug_assert!(*list != Some(block), "the block is given twice");
                // SAFETY: the block is ours, and holds a grain at least.
                unsafe { block.write(Block { next: list.replace(block) }) };
                self.bytes += class * GRAIN;
            }
            // SAFETY: the caller's promise.
            _ => unsafe { deallocate(block, bytes) },
        }
    }

    /// Frees a block of each size that nobody has asked for lately, or of every size if the pool is full.
    /// Such sizes would otherwise crowd out the others for good.
    pub(crate) fn make_room(&mut self) {
        if self.bytes > 0 {
            self.free_one_of_each(if self.bytes >= self.limit { 0 } else { self.asked });
        }
        self.asked = 0;
    }

    fn free_one_of_each(&mut self, spared: u64) {
        for class in (0..CLASSES).filter(|class| spared >> class & 1 == 0) {
            if let Some(block) = self.pop(class) {
                // SAFETY: the block was ours, and its list says how large it is.
                unsafe { deallocate(block, class * GRAIN) };
            }
        }
    }
}

impl Drop for Pool {
    #[inline]
    fn drop(&mut self) {
        while self.bytes > 0 {
            self.free_one_of_each(0);
        }
    }
}
