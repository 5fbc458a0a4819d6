//! An allocator that counts bytes, and a meter that reads it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::MutexGuard;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

static IN_USE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static REQUESTED: Cell<usize> = const { Cell::new(0) };
}

/// The system allocator, with counts.
pub struct Counting;

// SAFETY: every call goes to `System` unchanged, and the counting allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(IN_USE.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        REQUESTED.set(REQUESTED.get().wrapping_add(layout.size()));
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        IN_USE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: `block` came from `System` with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// The bytes that this thread asks for during `work`, freed or not. No other thread affects it.
pub fn requested_by(work: impl FnOnce()) -> usize {
    let before = REQUESTED.get();
    work();
    REQUESTED.get().wrapping_sub(before)
}

/// The growth of the whole heap. Tests take turns with it, since the heap is shared.
pub struct Meter {
    start: usize,
    _turn: MutexGuard<'static, ()>,
}

impl Meter {
    /// Waits for this test's turn, and starts from zero.
    pub fn start() -> Self {
        let _turn = crate::common::take_turn();
        let start = IN_USE.load(Relaxed);
        PEAK.store(start, Relaxed);
        Self { start, _turn }
    }

    /// The bytes in use now.
    pub fn bytes(&self) -> usize {
        IN_USE.load(Relaxed).saturating_sub(self.start)
    }

    /// The most bytes in use since the last call.
    pub fn take_peak(&self) -> usize {
        PEAK.swap(IN_USE.load(Relaxed), Relaxed).saturating_sub(self.start)
    }
}
