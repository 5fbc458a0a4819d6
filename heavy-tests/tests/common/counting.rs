//! An allocator that counts, for the whole program and for each thread.

#![allow(dead_code, reason = "each test program uses a part of this module")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::LocalKey;

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;

pub static IN_USE: AtomicUsize = AtomicUsize::new(0);
pub static PEAK: AtomicUsize = AtomicUsize::new(0);

/// A count that only its own thread changes. It wraps.
pub type Count = LocalKey<Cell<usize>>;

thread_local! {
    static REQUESTED: Cell<usize> = const { Cell::new(0) };
    static BLOCKS: Cell<usize> = const { Cell::new(0) };
    static HELD: Cell<usize> = const { Cell::new(0) };
}

pub fn add(count: &'static Count, amount: usize) {
    count.set(count.get().wrapping_add(amount));
}

/// How much `count` grows during `work`.
pub fn growth(count: &'static Count, work: impl FnOnce()) -> usize {
    let before = count.get();
    work();
    count.get().wrapping_sub(before)
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to `System` unchanged, and the counting allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(IN_USE.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        add(&REQUESTED, layout.size());
        add(&BLOCKS, 1);
        add(&HELD, layout.size());
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        IN_USE.fetch_sub(layout.size(), Relaxed);
        add(&HELD, layout.size().wrapping_neg());
        // SAFETY: `block` came from `System` with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// The bytes that this thread asks for during `work`, freed or not.
pub fn requested_by(work: impl FnOnce()) -> usize {
    growth(&REQUESTED, work)
}

/// The allocations that this thread makes during `work`, freed or not.
pub fn blocks_requested_by(work: impl FnOnce()) -> usize {
    growth(&BLOCKS, work)
}

/// The bytes that this thread asks for during `work`, less those that it frees.
pub fn held_after(work: impl FnOnce()) -> isize {
    growth(&HELD, work) as isize
}

/// Checks a figure, and prints it for `--nocapture`.
#[track_caller]
pub fn assert_at_most(what: &str, figure: usize, limit: usize) {
    println!("{what}: {figure}, of at most {limit}");
    assert!(figure <= limit, "{what}: {figure} is more than {limit}");
}
