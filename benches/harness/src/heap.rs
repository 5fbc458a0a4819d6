//! An allocator that counts bytes and blocks while a [`Gauge`] is alive.
//!
//! At other times it adds one load of a flag that nobody writes, so timed runs are not distorted.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize};

#[global_allocator]
static ALLOCATOR: Counting = Counting {
    on: AtomicBool::new(false),
    net: AtomicIsize::new(0),
    peak: AtomicIsize::new(0),
    made: AtomicIsize::new(0),
    freed: AtomicIsize::new(0),
};

/// Aligned so that no other static shares the flag's cache line.
#[repr(align(128))]
struct Counting {
    on: AtomicBool,
    net: AtomicIsize,
    peak: AtomicIsize,
    made: AtomicIsize,
    freed: AtomicIsize,
}

impl Counting {
    #[inline]
    fn count(&self, blocks: &[&AtomicIsize], change: isize) {
        if self.on.load(Relaxed) {
            for tally in blocks {
                tally.fetch_add(1, Relaxed);
            }
            let net = self.net.fetch_add(change, Relaxed) + change;
            if net > self.peak.load(Relaxed) {
                self.peak.fetch_max(net, Relaxed);
            }
        }
    }
}

// SAFETY: every call goes to `System` unchanged, and counting allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.count(&[&self.made], layout.size().cast_signed());
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.count(&[&self.made], layout.size().cast_signed());
        // SAFETY: the caller keeps the contract of `alloc_zeroed`.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.count(&[&self.freed], -layout.size().cast_signed());
        // SAFETY: the block came from `System`, with this layout.
        unsafe { System.dealloc(block, layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        self.count(&[&self.made, &self.freed], size.cast_signed() - layout.size().cast_signed());
        // SAFETY: the block came from `System`, and the caller keeps the contract of `realloc`.
        unsafe { System.realloc(block, layout, size) }
    }
}

/// Counts the bytes that the whole process requests, less those that it frees.
#[derive(Debug)]
pub struct Gauge(());

impl Gauge {
    /// Starts counting from zero.
    ///
    /// # Panics
    ///
    /// If another gauge is alive.
    pub fn start() -> Self {
        assert!(!ALLOCATOR.on.swap(true, Relaxed), "one gauge at a time");
        for counter in [&ALLOCATOR.net, &ALLOCATOR.peak, &ALLOCATOR.made, &ALLOCATOR.freed] {
            counter.store(0, Relaxed);
        }
        Self(())
    }

    /// The bytes held now.
    pub fn bytes(&self) -> f64 {
        ALLOCATOR.net.load(Relaxed) as f64
    }

    /// The allocations so far, freed or not. A reallocation is one.
    pub(crate) fn blocks_made(&self) -> f64 {
        ALLOCATOR.made.load(Relaxed) as f64
    }

    /// The allocations held now.
    pub(crate) fn blocks_held(&self) -> f64 {
        self.blocks_made() - ALLOCATOR.freed.load(Relaxed) as f64
    }

    /// The most bytes held since the last call, or since the start.
    pub fn take_peak(&self) -> f64 {
        ALLOCATOR.peak.swap(ALLOCATOR.net.load(Relaxed), Relaxed) as f64
    }
}

impl Drop for Gauge {
    fn drop(&mut self) {
        ALLOCATOR.on.store(false, Relaxed);
    }
}
