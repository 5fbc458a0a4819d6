//! Asking for memory before it is needed. Only x86-64 and aarch64 do anything.

use std::ptr::NonNull;

/// The shortest cache line. Where lines are longer, every other request is for nothing.
const STRIDE: usize = 64;

/// What is about to happen to some memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Intent {
    Read,
    /// Other cores give up their copies now, and not while a CAS waits for them.
    Write,
}

/// Asks for the `bytes` that begin at `start` to be brought into the cache. Any address will do:
/// nothing is read. Does nothing on processors other than x86-64 and aarch64.
#[inline]
pub(crate) fn prefetch<T>(start: NonNull<T>, bytes: usize, intent: Intent) {
    let lines = (0..bytes.div_ceil(STRIDE))
        .map(|line| start.as_ptr().cast::<i8>().wrapping_add(line * STRIDE));

    #[cfg(all(target_arch = "x86_64", target_feature = "sse", not(miri)))]
    {
        use std::arch::{asm, x86_64};

        if intent == Intent::Write && has_prefetchw() {
            // SAFETY: the processor has the instruction, which neither faults nor changes memory.
            lines.for_each(|line| unsafe {
                asm!("prefetchw [{}]", in(reg) line, options(readonly, nostack, preserves_flags));
            });
        } else {
            // SAFETY: as above, since SSE is enabled.
            lines.for_each(|line| unsafe { x86_64::_mm_prefetch::<{ x86_64::_MM_HINT_T0 }>(line) });
        }
    }
    #[cfg(all(target_arch = "aarch64", not(miri)))]
    // SAFETY: every aarch64 processor has the instruction, which neither faults nor changes memory.
    lines.for_each(|line| unsafe {
        use std::arch::asm;

        if intent == Intent::Write {
            asm!("prfm pstl1keep, [{}]", in(reg) line, options(readonly, nostack, preserves_flags));
        } else {
            asm!("prfm pldl1keep, [{}]", in(reg) line, options(readonly, nostack, preserves_flags));
        }
    });
    #[cfg(any(
        miri,
        not(any(all(target_arch = "x86_64", target_feature = "sse"), target_arch = "aarch64"))
    ))]
    let _ = (lines, intent);
}

/// Whether `prefetchw` is there: the first x86-64 processors lack it.
#[cfg(all(target_arch = "x86_64", target_feature = "sse", not(miri)))]
#[expect(clippy::disallowed_types, reason = "a cache of a constant is no part of the protocol")]
#[inline]
fn has_prefetchw() -> bool {
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

    const ASKED: u32 = 1;
    const PREFETCHW: u32 = 1 << 8;
    // Threads that race to fill this write the same bits. A lazy cell would make them wait.
    static FEATURES: AtomicU32 = AtomicU32::new(0);

    #[cold]
    fn ask() {
        // SAFETY: every x86-64 processor has this leaf of `cpuid`.
        #[allow(unused_unsafe, reason = "older compilers need it")]
        let features = unsafe { std::arch::x86_64::__cpuid(0x8000_0001) }.ecx;
        FEATURES.store(features | ASKED, Relaxed);
    }

    let features = FEATURES.load(Relaxed);
    // `cpuid` faults inside an enclave.
    if features == 0 && !cfg!(target_env = "sgx") {
        ask();
    }
    features & PREFETCHW != 0
}
