//! Search among 64-bit integers with vector compares, where the processor turns out to have them.

/// The number of `keys`, which ascend, that are no greater than `key`. `None` unless both are of one 64-bit
/// integer type, there are enough keys, and the processor has AVX2.
#[inline]
pub(super) fn count_up_to<K, Q: ?Sized>(keys: &[K], key: &Q) -> Option<usize> {
    #[cfg(all(target_arch = "x86_64", target_pointer_width = "64", not(miri)))]
    {
        let is = |ids: [_; 2]| {
            ids.contains(&typeid::of::<K>()) && typeid::of::<Q>() == typeid::of::<K>()
        };
        let is_signed = is([typeid::of::<i64>(), typeid::of::<isize>()]);
        if (is_signed || is([typeid::of::<u64>(), typeid::of::<usize>()]))
            && keys.len() >= avx2::WINDOW
            && is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("popcnt")
        {
            // SAFETY: both types have the layout of an `i64`, and the features have been detected.
            return Some(unsafe {
                let keys = std::slice::from_raw_parts(keys.as_ptr().cast(), keys.len());
                let key = *std::ptr::from_ref(key).cast();
                if is_signed {
                    avx2::count_up_to::<0>(keys, key)
                } else {
                    avx2::count_up_to::<{ i64::MIN }>(keys, key)
                }
            });
        }
    }
    let _ = (keys, key);
    None
}

#[cfg(all(target_arch = "x86_64", target_pointer_width = "64", not(miri)))]
mod avx2 {
    use std::arch::x86_64::{
        _mm256_cmpgt_epi64, _mm256_loadu_si256, _mm256_movemask_epi8, _mm256_packs_epi16,
        _mm256_packs_epi32, _mm256_set1_epi64x, _mm256_xor_si256,
    };

    use crate::tree::node::header::MAX_WIDTH;

    /// The keys that four compares cover.
    pub(super) const WINDOW: usize = 16;

    /// Three scalar compares choose a window, and none depends on another. `BIAS` flips the bits that make
    /// the order of the keys that of `i64`.
    ///
    /// # Safety
    ///
    /// The processor has both features, and there are `WINDOW` keys or more.
    #[inline]
    #[target_feature(enable = "avx2,popcnt")]
    pub(super) unsafe fn count_up_to<const BIAS: i64>(keys: &[i64], key: i64) -> usize {
        debug_assert!(keys.len() >= WINDOW && is_x86_feature_detected!("avx2"));
        // SAFETY: every index is cut off at the last key, and the window at the last whole one.
        unsafe {
            let passes = |window: usize| {
                keys.get_unchecked((window * WINDOW).min(keys.len()) - 1) ^ BIAS <= key ^ BIAS
            };
            let passed: usize =
                (1..MAX_WIDTH / WINDOW).map(|window| usize::from(passes(window))).sum();
            let start = (passed * WINDOW).min(keys.len() - WINDOW);
            let (bias, key) = (_mm256_set1_epi64x(BIAS), _mm256_set1_epi64x(key ^ BIAS));
            let greater = |offset: usize| {
                let four = _mm256_loadu_si256(keys.as_ptr().add(start + offset).cast());
                _mm256_cmpgt_epi64(_mm256_xor_si256(four, bias), key)
            };
            // This leaves two bytes for each key, in an order that does not matter to a count.
            let packed = _mm256_packs_epi16(
                _mm256_packs_epi32(greater(0), greater(4)),
                _mm256_packs_epi32(greater(8), greater(12)),
            );
            start + WINDOW - _mm256_movemask_epi8(packed).count_ones() as usize / 2
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::header::MAX_WIDTH;
    use super::super::partition::partition;
    use super::*;

    /// Keys that cross the middle of their type's range, and a search at, before and after each.
    fn agrees_with_a_count<T: Ord + Copy>(number: fn(i64) -> T) {
        for len in 0..=MAX_WIDTH as i64 {
            let keys = Vec::from_iter((0..len).map(|index| number(2 * index - len)));
            for key in (-len - 1..=len).map(number) {
                let right = keys.iter().filter(|&&other| other <= key).count();
                assert_eq!(partition(&keys, |&other| other <= key), right);
                assert_eq!(count_up_to(&keys, &key).unwrap_or(right), right);
            }
        }
    }

    #[test]
    fn both_searches_count_signed_and_unsigned_keys() {
        agrees_with_a_count(|number| number << 50);
        agrees_with_a_count(|number| (1_u64 << 63).wrapping_add_signed(number));
        agrees_with_a_count(|number| (usize::MAX / 2).wrapping_add_signed(number as isize));
    }
}
