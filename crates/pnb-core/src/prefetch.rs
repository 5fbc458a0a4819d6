//! The one function that knows a processor.

use std::ptr::NonNull;

const CACHE_LINE: usize = 64;

/// Asks for the `bytes` that begin at `start` to be brought into the cache. Any address will do:
/// nothing is read. Does nothing on processors other than x86-64.
#[inline]
pub(crate) fn prefetch<T>(start: NonNull<T>, bytes: usize) {
    for line in 0..bytes.div_ceil(CACHE_LINE) {
        let address = start.as_ptr().cast::<i8>().wrapping_add(line * CACHE_LINE);
        #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
        // SAFETY: SSE is enabled, and a prefetch neither faults nor changes memory.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
        }
        #[cfg(not(all(target_arch = "x86_64", target_feature = "sse")))]
        let _ = address;
    }
}
