//! Key types and key spaces.
//!
//! A map of `n` keys lives in a space of `2n`, numbered in an order unrelated to their own. The
//! even numbers are loaded. Number 0 is the least key and is never removed, because
//! `scc::TreeIndex` does not return from a range that starts below its least key.

mod custom;
mod strings;

use std::fmt::Debug;

pub use custom::{Blob, Versioned};
pub(crate) use custom::{Blobs, Versions};
pub(crate) use strings::{Strings, number};

/// A type of key. Its default value is its least.
pub trait Key: Ord + Clone + Default + Debug + Send + Sync + 'static {
    /// The form in which every map can lend such a key without allocating.
    type Raw: ?Sized + PartialEq;

    /// Lends the key.
    fn raw(&self) -> &Self::Raw;

    /// Copies a lent key.
    fn from_raw(raw: &Self::Raw) -> Self;

    /// A word that cannot be had without reading the key.
    fn digest(raw: &Self::Raw) -> u64;
}

impl Key for u64 {
    type Raw = u64;

    #[inline]
    fn raw(&self) -> &u64 {
        self
    }

    #[inline]
    fn from_raw(raw: &u64) -> u64 {
        *raw
    }

    #[inline]
    fn digest(raw: &u64) -> u64 {
        *raw
    }
}

impl Key for String {
    type Raw = [u8];

    #[inline]
    fn raw(&self) -> &[u8] {
        self.as_bytes()
    }

    fn from_raw(raw: &[u8]) -> String {
        String::from_utf8_lossy(raw).into_owned()
    }

    #[inline]
    fn digest(raw: &[u8]) -> u64 {
        byte_digest(raw)
    }
}

#[inline]
fn byte_digest(bytes: &[u8]) -> u64 {
    bytes.last().map_or(0, |&byte| u64::from(byte)) + bytes.len() as u64
}

/// Distinct keys by number.
pub(crate) trait Space: Sync + 'static {
    type Key: Key;

    /// Overwrites `key` with the key of that number, reusing its buffer.
    fn write(&self, number: usize, key: &mut Self::Key);

    fn key(&self, number: usize) -> Self::Key {
        let mut key = Self::Key::default();
        self.write(number, &mut key);
        key
    }
}

/// The `u64` key of a number: a bijection that scatters its input and leaves 0 in place.
#[inline]
pub fn scatter(number: u64) -> u64 {
    let once = number.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let twice = (once ^ (once >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93);
    twice ^ (twice >> 32)
}

/// Three random words, all zero for number 0. No two numbers share the first.
#[inline]
fn random_words(number: usize) -> [u64; 3] {
    let first = scatter(number as u64);
    let second = scatter(first);
    [first, second, scatter(second)]
}

/// Integers scattered over all 64 bits.
pub(crate) struct Integers;

impl Space for Integers {
    type Key = u64;

    #[inline]
    fn write(&self, number: usize, key: &mut u64) {
        *key = scatter(number as u64);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    const SIZE: usize = 500;

    /// The keys of a space, which must be distinct and start with the least.
    fn keys<S: Space>(space: S) -> BTreeSet<S::Key> {
        let keys: BTreeSet<_> = (0..2 * SIZE).map(|number| space.key(number)).collect();
        assert_eq!((keys.len(), keys.first()), (2 * SIZE, Some(&space.key(0))));
        assert!(S::Key::default() <= space.key(0));
        keys
    }

    #[test]
    fn each_space_has_distinct_keys_of_its_shape() {
        assert!(keys(Strings::random(SIZE)).iter().all(|key| key.len() == 24));
        assert!(keys(Blobs).iter().all(|key| key.0.len() == 24));
        let urls = keys(Strings::urls(SIZE));
        let shared = &urls.first().unwrap()[..33];
        assert!(urls.iter().all(|url| url.starts_with(shared) && (66..=72).contains(&url.len())));
        let versions = keys(Versions::new(SIZE));
        let user_keys: BTreeSet<_> = versions.iter().map(|key| &key.0).collect();
        assert_eq!(user_keys.len(), SIZE / 2 + 1);
    }
}
