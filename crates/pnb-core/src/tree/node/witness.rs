//! Telling whether an entry is still the one that was read, after its leaf has been replaced.
//!
//! A write to a neighbour copies the entry into a new leaf, and must not count as a change. A witness
//! holds no memory. It stays good while its owner renews a reservation, since a block is freed only in a
//! later phase than that of every reservation. An owner that gives up its reservation must close the phase
//! first.

use std::num::NonZeroUsize;
use std::ptr;

use pnb_atomics::Phase;

use super::entries::Token;
use super::layout::Leaf;
use super::storage::Storage;

/// If two witnesses of one key are equal, a reader would be shown the same value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Witness {
    Absent,
    /// A value that is nothing but its bits.
    Bits(u128),
    /// The value's box. A block that is freed and used again has a later birth.
    Box(NonZeroUsize, Phase),
    Token(Token),
    /// Only the leaf, which a write to a neighbour replaces too.
    Leaf(NonZeroUsize, Phase),
}

impl Witness {
    /// Whether an entry has only its leaf for a witness, until it is given a token.
    #[inline]
    pub(crate) fn needs_tokens<K, V>() -> bool {
        Storage::<K, V>::VALUE_INLINE && !is_plain::<V>()
    }

    #[inline]
    pub(crate) fn of<K, V>(leaf: Leaf<'_, K, V>, found: Result<usize, usize>) -> Self {
        let (entries, Ok(index)) = (leaf.entries(), found) else { return Self::Absent };
        if let Some(pointer) = entries.value_boxes().get(index) {
            // SAFETY: the leaf's boxes are alive.
            return Self::Box(pointer.address().addr(), unsafe { pointer.birth() });
        }
        if let Some(bits) = entries.value(index).and_then(bits_of) {
            return Self::Bits(bits);
        }
        match leaf.tokens().get(index) {
            Some(&Some(token)) => Self::Token(token),
            _ => Self::Leaf(leaf.node().pointer().addr(), leaf.node().header().birth()),
        }
    }
}

/// Whether a type is known to have no padding and no interior mutability.
#[inline]
pub(super) fn is_plain<V>() -> bool {
    macro_rules! is_one_of {
        ($($plain:ty),*) => { $(typeid::of::<V>() == typeid::of::<$plain>())||* };
    }
    size_of::<V>() == 0
        || is_one_of!(
            u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, f32, f64, bool, char
        )
}

#[inline]
fn bits_of<V>(value: &V) -> Option<u128> {
    (is_plain::<V>() && size_of::<V>() <= size_of::<u128>()).then(|| {
        let mut bytes = [0; size_of::<u128>()];
        // SAFETY: every byte of the value is initialized, and they all fit.
        unsafe {
            ptr::copy_nonoverlapping(
                ptr::from_ref(value).cast(),
                bytes.as_mut_ptr(),
                size_of::<V>(),
            )
        };
        u128::from_ne_bytes(bytes)
    })
}
