//! Key types of a program's own, which no map knows by name.

use std::cmp::Reverse;

use bytes::Bytes;

use super::{Key, Space, byte_digest, random_words};

/// A newtype around `Bytes`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Blob(pub Bytes);

/// A memtable's key: the user's bytes, and then the newest version first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Versioned(pub Bytes, pub Reverse<u64>);

impl Default for Versioned {
    fn default() -> Self {
        Self(Bytes::new(), Reverse(u64::MAX))
    }
}

macro_rules! lent_as_itself {
    ($($key:ty),*) => {$(
        impl Key for $key {
            type Raw = Self;

            #[inline]
            fn raw(&self) -> &Self {
                self
            }

            fn from_raw(raw: &Self) -> Self {
                raw.clone()
            }

            #[inline]
            fn digest(raw: &Self) -> u64 {
                byte_digest(&raw.0)
            }
        }
    )*};
}

lent_as_itself!(Blob, Versioned);

/// 24 random bytes in an allocation of their own.
#[inline]
fn random_bytes(number: usize) -> Bytes {
    Bytes::copy_from_slice(random_words(number).map(u64::to_be_bytes).as_flattened())
}

pub(crate) struct Blobs;

impl Space for Blobs {
    type Key = Blob;

    #[inline]
    fn write(&self, number: usize, key: &mut Blob) {
        *key = Blob(random_bytes(number));
    }
}

/// Four versions of each user key, two of which are loaded. A higher number is a newer version.
pub(crate) struct Versions {
    /// Odd, so that the versions of a user key are loaded and left out in turn.
    user_keys: usize,
}

impl Versions {
    /// The space of a map of `size` keys.
    pub(crate) fn new(size: usize) -> Self {
        Self { user_keys: (size / 2) | 1 }
    }
}

impl Space for Versions {
    type Key = Versioned;

    #[inline]
    fn write(&self, number: usize, key: &mut Versioned) {
        // Number 0 wraps round to the newest version of all, and so is the least key.
        let version = (number as u64).wrapping_sub(1);
        *key = Versioned(random_bytes(number % self.user_keys), Reverse(version));
    }
}
