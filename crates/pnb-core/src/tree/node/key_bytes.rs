//! Searching keys by their bytes, without following their pointers.
//!
//! Beside each boxed key a node keeps its *head*: a few of its bytes as an integer, taken after a
//! *prefix* that all the node's keys share. A search compares heads, and calls `Ord` only to break a
//! tie. A function that lies about a key's bytes gives wrong heads, and so wrong answers, but no index
//! depends on it for being in bounds.

use std::mem;
use std::sync::Arc;

use super::storage::Storage;

/// How the keys of a tree turn into bytes: by the user's function, or as standard strings do.
pub(crate) struct KeyBytes<K>(pub(crate) Option<fn(&K) -> &[u8]>);

impl<K> Clone for KeyBytes<K> {
    #[inline]
    fn clone(&self) -> Self {
        *self
    }
}

impl<K> Copy for KeyBytes<K> {}

impl<K> KeyBytes<K> {
    /// The prefix for a new node, or `None` if keys have no heads.
    ///
    /// `fences` bound the node's range. A node on the tree's first or last path lacks one, and so its
    /// range shares nothing. If it is a branch, whose keys never change, `separators` gives the first
    /// and the last of those, and what they share is used.
    pub(crate) fn prefix<'k>(
        self,
        fences: impl FnOnce() -> Option<[&'k K; 2]>,
        separators: impl FnOnce() -> Option<[&'k K; 2]>,
    ) -> Option<Prefix>
    where
        K: 'k,
    {
        let between =
            |[low, high]: [&K; 2], check| Prefix::between(self.of(low), self.of(high), check);
        let has_heads = !Storage::<K, ()>::KEY_INLINE && (self.0.is_some() || is_standard::<K>());
        has_heads.then(|| match fences() {
            Some(fences) => between(fences, false),
            None => separators().map_or(Prefix::NONE, |separators| between(separators, true)),
        })
    }

    /// Whether equal bytes mean equal keys.
    #[inline]
    pub(super) fn are_whole_keys(self) -> bool {
        is_standard::<K>() && self.0.is_none()
    }

    #[inline]
    pub(super) fn of(self, key: &K) -> &[u8] {
        self.0.map_or_else(|| standard_bytes(key).unwrap_or_default(), |bytes| bytes(key))
    }

    /// The bytes of something that is compared with keys, if they are known to agree with a key's.
    #[inline]
    pub(super) fn of_query<'q, Q: equivalent::Comparable<K> + ?Sized>(
        self,
        query: &'q Q,
    ) -> Option<&'q [u8]>
    where
        K: 'q,
    {
        match self.0 {
            None => standard_bytes(query).filter(|_| is_standard::<K>()),
            Some(bytes) if typeid::of::<Q>() == typeid::of::<K>() => {
                // SAFETY: equal ids make `Q` and `K` one type but for lifetimes. If those could differ,
                // `bytes` could be shown a `Key<'short>` as a `Key<'static>`, and keep a part of it.
                // They cannot, because `Q: Comparable<K>` would then need one of two impls:
                //
                // - `Comparable<Key<'static>> for Key<'a>`. Every tree is made with `K: Ord`, so that
                //   overlaps the blanket impl of `Comparable`.
                // - `Borrow<Key<'a>> for Key<'static>`, to use the blanket impl. That overlaps std's
                //   `Borrow<T> for T`.
                //
                // Coherence ignores lifetimes and rejects both, as `pnb-scan`'s `compile_fail.rs` checks.
                Some(bytes(unsafe { mem::transmute_copy::<&Q, &K>(&query) }))
            }
            Some(_) => None,
        }
    }
}

/// The bytes that a node's heads leave out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Prefix {
    pub(super) len: u16,
    /// Whether only the node's keys share it, so that a search must check its own bytes against them.
    /// Otherwise the node's whole range does.
    pub(super) needs_check: bool,
}

impl Prefix {
    pub(super) const NONE: Self = Self { len: 0, needs_check: false };

    /// Whether it is worth keeping for a node with the same range, whatever that holds.
    pub(crate) fn is_from_range(self) -> bool {
        self.len > 0 && !self.needs_check
    }

    /// What all keys from `low` to `high` share.
    fn between(low: &[u8], high: &[u8], needs_check: bool) -> Self {
        let shared = low.iter().zip(high).take(u16::MAX.into()).take_while(|(a, b)| a == b).count();
        Self { len: shared as u16, needs_check: needs_check && shared > 0 }
    }
}

/// Seven bytes, padded with zeros, and then the length capped at eight. If `a < b` as byte strings
/// with the same prefix, then `a <= b` as heads, and as their upper halves.
#[derive(Clone, Copy)]
pub(super) struct Head(pub(super) u64);

impl Head {
    #[inline]
    pub(super) fn of(bytes: &[u8], prefix: Prefix) -> Self {
        let rest = bytes.get(prefix.len.into()..).unwrap_or_default();
        if let Some(&first) = rest.first_chunk() {
            return Self(u64::from_be_bytes(first) & !0xFF | 8);
        }
        let word = match bytes.last_chunk() {
            Some(&last) => u64::from_be_bytes(last),
            None => rest.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        Self(word << 8 << (8 * (7 - rest.len())) | rest.len() as u64)
    }

    #[inline]
    pub(super) fn short(self) -> u32 {
        (self.0 >> 32) as u32
    }

    /// Whether the head holds all the bytes after the prefix.
    #[inline]
    pub(super) fn is_whole(self) -> bool {
        self.0 & 0xFF < 8
    }
}

macro_rules! standard_strings {
    ($($string:ty),*) => {
        /// Whether `T` is known to compare as its bytes do. The optimizer folds this to a constant.
        #[inline]
        fn is_standard<T: ?Sized>() -> bool {
            $(typeid::of::<T>() == typeid::of::<$string>())||*
        }

        #[inline]
        fn standard_bytes<T: ?Sized>(key: &T) -> Option<&[u8]> {
            $(if typeid::of::<T>() == typeid::of::<$string>() {
                // SAFETY: the ids are equal and the named type has no lifetime, so it is `T`.
                let key = unsafe { mem::transmute_copy::<&T, &$string>(&key) };
                return Some(key[..].as_ref());
            })*
            None
        }
    };
}

standard_strings!(str, String, Box<str>, Arc<str>, [u8], Vec<u8>, Box<[u8]>, Arc<[u8]>);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn heads_keep_the_order_of_bytes_after_any_prefix() {
        let tails: [&[u8]; 10] = [
            b"",
            b"\0",
            b"\0\0",
            b"\0\x01",
            b"a",
            b"abcdefg",
            b"abcdefg\0",
            b"abcdefg\xff",
            b"b",
            b"\xff\xff\xff\xff\xff\xff\xff",
        ];
        for len in 0..12 {
            let prefix = Prefix { len, needs_check: false };
            let heads = tails.map(|tail| Head::of(&[&vec![7; len.into()], tail].concat(), prefix));
            assert!(heads.is_sorted_by(|a, b| a.0 < b.0 || a.0 == b.0 && !a.is_whole()));
            assert_eq!(heads.map(Head::is_whole), tails.map(|tail| tail.len() < 8));
        }
    }
}
