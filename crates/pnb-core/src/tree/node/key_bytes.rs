//! Abbreviated keys: the first bytes of a string, kept in the node beside its pointer.
//!
//! A search compares abbreviations as integers, and follows a pointer only to break a tie between
//! keys that are too long to abbreviate whole. This applies to the standard string and byte-string
//! types, whose `Ord` is known to compare bytes.

use std::mem;
use std::sync::Arc;

const PREFIX: usize = 15;

/// Fifteen bytes, padded with zeros, then the length capped at sixteen. If `a < b` as byte strings,
/// then `a <= b` as abbreviations.
#[derive(Clone, Copy)]
#[repr(C, packed(8))]
pub(in crate::tree) struct Abbreviation(u128);

impl Abbreviation {
    /// The abbreviation of a key or a borrowed key, if its type has one.
    #[inline]
    pub(in crate::tree) fn of<T: ?Sized>(key: &T) -> Option<Self> {
        bytes_of(key).map(Self::of_bytes)
    }

    #[inline]
    fn of_bytes(bytes: &[u8]) -> Self {
        let mut padded = [0; PREFIX + 1];
        let kept = bytes.len().min(PREFIX);
        padded[..kept].copy_from_slice(&bytes[..kept]);
        Self(u128::from_be_bytes(padded) | bytes.len().min(PREFIX + 1) as u128)
    }

    /// The abbreviation as a number, for comparison.
    #[inline]
    pub(in crate::tree) fn rank(self) -> u128 {
        self.0
    }

    /// Whether an equal abbreviation means an equal key.
    #[inline]
    pub(in crate::tree) fn is_whole(self) -> bool {
        usize::from(self.0 as u8) <= PREFIX
    }
}

macro_rules! byte_strings {
    ($($string:ty),*) => {
        /// Whether `T` has abbreviations. The optimizer folds this to a constant.
        #[inline]
        pub(in crate::tree) fn is_abbreviated<T: ?Sized>() -> bool {
            $(typeid::of::<T>() == typeid::of::<$string>())||*
        }

        #[inline]
        fn bytes_of<T: ?Sized>(key: &T) -> Option<&[u8]> {
            $(if typeid::of::<T>() == typeid::of::<$string>() {
                // SAFETY: the ids are equal and the named type has no lifetime, so it is `T`.
                let key = unsafe { mem::transmute_copy::<&T, &$string>(&key) };
                return Some(key[..].as_ref());
            })*
            None
        }
    };
}

byte_strings!(str, String, Box<str>, Arc<str>, [u8], Vec<u8>, Box<[u8]>, Arc<[u8]>);
