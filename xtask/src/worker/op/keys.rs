//! A small set of keys that is `Copy`, as calls are.

use std::fmt;

use super::Key;

/// Keys that lie less than [`Keys::SPREAD`] apart.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Keys {
    first: Key,
    bits: u64,
}

impl Keys {
    pub const SPREAD: Key = u64::BITS as Key;

    pub fn of(keys: impl IntoIterator<Item = Key>) -> Self {
        let keys = Vec::from_iter(keys);
        let first = keys.iter().copied().min().unwrap_or(0);
        Self { first, bits: keys.iter().fold(0, |bits, key| bits | 1 << (key - first)) }
    }

    /// In ascending order.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Key> {
        let offsets = 0..Self::SPREAD - Key::from(self.bits.leading_zeros());
        offsets.filter(move |offset| self.bits >> offset & 1 == 1).map(move |at| self.first + at)
    }

    pub fn contains(self, key: Key) -> bool {
        key.checked_sub(self.first).is_some_and(|at| at < Self::SPREAD && self.bits >> at & 1 == 1)
    }

    pub fn without(self, key: Key) -> Self {
        Self::of(self.iter().filter(|&own| own != key))
    }

    pub fn is_empty(self) -> bool {
        self.bits == 0
    }
}

impl fmt::Debug for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}
