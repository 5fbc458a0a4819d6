//! A binary search without a branch on its answers, for the few items of one node.

use super::header::MAX_WIDTH;

/// The number of leading items for which `passes` holds. It is `items.len()` at most.
#[inline]
pub(super) fn partition<T>(items: &[T], passes: impl Fn(&T) -> bool) -> usize {
    let len = items.len();
    let Some(log) = len.min(MAX_WIDTH - 1).checked_ilog2() else { return 0 };
    // SAFETY: the first step leaves `base` at `len - 2^log` at most, and the strides that are added
    // to it are distinct powers of two below `2^log`.
    let passes = |index: usize| passes(unsafe { items.get_unchecked(index) });
    let step =
        |base: usize, stride: usize| base + opaque(usize::from(passes(base + stride))) * stride;
    // The first step leaves a window whose size is a power of two, so the others have fixed strides.
    let mut base = step(0, len - (1 << log));
    for stride in (0..(MAX_WIDTH - 1).ilog2()).rev().map(|log| 1 << log) {
        if len >= 2 * stride {
            base = step(base, stride);
        }
    }
    base + usize::from(passes(base))
}

/// Hides that a number is an answer of 0 or 1. The optimizer would make a branch of it, which the
/// processor guesses wrong every other time.
#[inline]
fn opaque(number: usize) -> usize {
    #[cfg(all(any(target_arch = "x86_64", target_arch = "x86"), not(miri)))]
    let number = {
        let mut number = number;
        // SAFETY: there is no instruction.
        unsafe {
            std::arch::asm!("/* {0} */", inout(reg) number, options(pure, nomem, nostack, preserves_flags));
        }
        number
    };
    number
}
