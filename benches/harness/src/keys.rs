//! Key types and key spaces.
//!
//! A map of `n` keys lives in a space of `2n`, numbered in an order unrelated to their own. The
//! even numbers are loaded. Number 0 is the least key and is never removed, because
//! `scc::TreeIndex` does not return from a range that starts below its least key.

use std::fmt::Debug;

use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;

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
        raw.last().map_or(0, |&byte| u64::from(byte)) + raw.len() as u64
    }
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

/// Integers scattered over all 64 bits.
pub(crate) struct Integers;

impl Space for Integers {
    type Key = u64;

    #[inline]
    fn write(&self, number: usize, key: &mut u64) {
        *key = scatter(number as u64);
    }
}

/// Strings, packed end to end so that fetching one is cheap.
pub(crate) struct Strings {
    text: String,
    starts: Vec<usize>,
}

impl Strings {
    /// The space of a map of `size` keys in the style of YCSB: `user` and twenty digits.
    pub(crate) fn generated(size: usize) -> Self {
        (0..2 * size as u64).map(|number| format!("user{:020}", scatter(number))).collect()
    }
}

impl<S: AsRef<str>> FromIterator<S> for Strings {
    fn from_iter<I: IntoIterator<Item = S>>(keys: I) -> Self {
        let mut strings = Self { text: String::new(), starts: vec![0] };
        for key in keys {
            strings.text.push_str(key.as_ref());
            strings.starts.push(strings.text.len());
        }
        strings
    }
}

impl Space for Strings {
    type Key = String;

    #[inline]
    fn write(&self, number: usize, key: &mut String) {
        key.clear();
        key.push_str(&self.text[self.starts[number]..self.starts[number + 1]]);
    }
}

/// Puts sorted keys in the order of a space: the least first, and the rest shuffled.
pub(crate) fn number(sorted: &mut [String]) {
    if let Some((_least, rest)) = sorted.split_first_mut() {
        rest.shuffle(&mut SmallRng::seed_from_u64(0));
    }
}
