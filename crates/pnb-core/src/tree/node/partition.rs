//! Searches without a branch on their answers, for the few items of one node.
//!
//! Each returns the number of leading items that pass a test. Whatever the test says, that is in bounds.

use super::header::MAX_WIDTH;

/// Narrows the items down by quarters. It makes more tests than `by_halves`, but those of one round do not
/// wait for each other, so it is faster where a test is one instruction. There are `most` items at most.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn by_quarters<T>(items: &[T], most: usize, passes: impl Fn(&T) -> bool) -> usize {
    let len = items.len();
    debug_assert!(len <= most && most <= MAX_WIDTH);
    // SAFETY: of six items or more, three quarters lie among them. Each window ends with the items at the
    // latest, and each later round stays inside its window.
    let test = |index: usize| usize::from(passes(unsafe { items.get_unchecked(index) }));
    let three = |start: usize, stride: usize| {
        test(start + stride - 1) + test(start + 2 * stride - 1) + test(start + 3 * stride - 1)
    };
    let four = |start: usize| opaque(three(start, 1) + test(start + 3));
    let quarter = (len + 3) >> 2;
    let window = |width: usize| (three(0, quarter) * quarter).min(len - width);
    match len {
        16.. if most > MAX_WIDTH / 2 => {
            let start = window(16);
            let start = start + 4 * three(start, 4);
            start + four(start)
        }
        8.. if most <= MAX_WIDTH / 2 => {
            let start = window(8);
            start + four(start) + four(start + 4)
        }
        6.. => {
            let start = window(4);
            start + four(start)
        }
        _ => items.iter().fold(0, |count, item| opaque(count + usize::from(passes(item)))),
    }
}

/// A binary search.
#[inline]
pub(super) fn by_halves<T>(items: &[T], passes: impl Fn(&T) -> bool) -> usize {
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

/// Hides that a number is made of answers of 0 or 1. The optimizer would make a branch of one, which the
/// processor guesses wrong every other time, and slow vector code of many.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_searches_count_the_items_that_pass() {
        for len in 0..=MAX_WIDTH {
            let items = Vec::from_iter(0..len);
            for right in 0..=len {
                assert_eq!(by_halves(&items, |&item| item < right), right);
                for most in [MAX_WIDTH / 2, MAX_WIDTH].into_iter().filter(|&most| most >= len) {
                    assert_eq!(by_quarters(&items, most, |&item| item < right), right);
                }
            }
        }
    }

    #[test]
    fn no_answers_lead_out_of_bounds() {
        let draws = std::cell::Cell::new(1_u32);
        for len in (0..=MAX_WIDTH).cycle().take(100 * MAX_WIDTH) {
            let items = vec![0_u8; len];
            let lie = |item: &u8| {
                assert!(items.as_ptr_range().contains(&std::ptr::from_ref(item)));
                draws.replace(draws.get().wrapping_mul(1_664_525).wrapping_add(1)) >> 29 != 0
            };
            assert!(by_halves(&items, lie) <= len && by_quarters(&items, len, lie) <= len);
        }
    }
}
