//! An allocator that counts, for the whole program and for each thread. The heavy tests and the stress
//! suites share it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::LocalKey;

/// The bytes in a kibibyte.
pub const KIB: usize = 1 << 10;
/// The bytes in a mebibyte.
pub const MIB: usize = 1 << 20;

/// Allocations fail beyond this, which stops a leak before it takes the machine.
const MOST_IN_USE: usize = 2048 * MIB;

static IN_USE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

/// A count that only its own thread changes. It wraps.
pub type Count = LocalKey<Cell<usize>>;

thread_local! {
    static REQUESTED: Cell<usize> = const { Cell::new(0) };
    static BLOCKS: Cell<usize> = const { Cell::new(0) };
    static FREED_BLOCKS: Cell<usize> = const { Cell::new(0) };
    static HELD: Cell<usize> = const { Cell::new(0) };
}

/// Adds `amount` to this thread's `count`.
pub fn add(count: &'static Count, amount: usize) {
    count.set(count.get().wrapping_add(amount));
}

/// How much `count` grows during `work`.
pub fn growth(count: &'static Count, work: impl FnOnce()) -> usize {
    let before = count.get();
    work();
    count.get().wrapping_sub(before)
}

/// The figures of this crate are those of a program that makes this its global allocator.
#[derive(Debug)]
pub struct Counting;

// SAFETY: every block comes from `System` and returns to it, and the counting allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if in_use().saturating_add(layout.size()) > MOST_IN_USE {
            return ptr::null_mut();
        }
        PEAK.fetch_max(IN_USE.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        add(&REQUESTED, layout.size());
        add(&BLOCKS, 1);
        add(&HELD, layout.size());
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        IN_USE.fetch_sub(layout.size(), Relaxed);
        add(&FREED_BLOCKS, 1);
        add(&HELD, layout.size().wrapping_neg());
        // SAFETY: `block` came from `System` with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// The bytes that the whole program has in use.
pub fn in_use() -> usize {
    IN_USE.load(Relaxed)
}

/// The most bytes that it has had in use since the last call.
pub fn take_peak() -> usize {
    PEAK.swap(in_use(), Relaxed)
}

/// The bytes that this thread asks for during `work`, freed or not.
pub fn requested_by(work: impl FnOnce()) -> usize {
    growth(&REQUESTED, work)
}

/// The allocations that this thread makes during `work`, freed or not.
pub fn blocks_requested_by(work: impl FnOnce()) -> usize {
    growth(&BLOCKS, work)
}

/// The allocations that this thread frees during `work`.
pub fn blocks_freed_by(work: impl FnOnce()) -> usize {
    growth(&FREED_BLOCKS, work)
}

/// The bytes that this thread asks for during `work`, less those that it frees.
pub fn held_after(work: impl FnOnce()) -> isize {
    growth(&HELD, work) as isize
}

/// What a batch or a transaction is documented to take for each key, beside its entry.
pub const BATCH_BYTES_PER_KEY: usize = 160;

/// The documented bound on the heap of a map that rests at `resting` bytes, less the entries of batches.
///
/// `threads` are inside calls on one key. `readers` are the scans, iterators, transactions, batches and
/// snapshots in flight.
pub fn heap_bound(resting: usize, threads: usize, readers: usize) -> usize {
    4 * resting + 2 * MIB + 128 * KIB * threads + 2 * resting * readers.saturating_sub(1)
}

/// Checks a figure, and prints it for `--nocapture`.
#[track_caller]
pub fn assert_at_most(what: &str, figure: usize, limit: usize) {
    println!("{what}: {figure}, of at most {limit}");
    assert!(figure <= limit, "{what}: {figure} is more than {limit}");
}
