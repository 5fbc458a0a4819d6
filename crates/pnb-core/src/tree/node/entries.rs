//! A run of entries: a leaf's, or a piece of one that is to be built.

use std::fmt;
use std::ops::Range;
use std::ptr::NonNull;

use equivalent::Comparable;

use crate::prefetch::{Intent, prefetch};
use crate::tree::node::cell::{Cell, Column, Keys, Values};
use crate::tree::node::search::Query;

/// The entries of one leaf, in key order. They never change.
pub struct Entries<'a, K, V> {
    keys: Keys<'a, K>,
    /// As many cells as there are keys.
    values: NonNull<Cell<V, false>>,
}

// SAFETY: this is a shared borrow of keys and values.
unsafe impl<K: Sync, V: Sync> Send for Entries<'_, K, V> {}
// SAFETY: as for `Send`.
unsafe impl<K: Sync, V: Sync> Sync for Entries<'_, K, V> {}

impl<'a, K, V> Entries<'a, K, V> {
    #[inline]
    pub(in crate::tree) fn new(keys: Keys<'a, K>, values: Values<'a, V>) -> Self {
        assert!(keys.len() == values.len());
        Self { keys, values: values.start() }
    }

    pub(in crate::tree) fn empty() -> Self {
        Self::new(Column::empty(), Column::empty())
    }

    #[inline]
    pub(in crate::tree) fn keys(self) -> Keys<'a, K> {
        self.keys
    }

    #[inline]
    pub(in crate::tree) fn values(self) -> Values<'a, V> {
        // SAFETY: `new` took the pointer from a column of this length and lifetime.
        unsafe { Column::new(self.values, self.keys.len()) }
    }

    /// The number of entries.
    #[inline]
    #[must_use]
    pub fn len(self) -> usize {
        self.keys.len()
    }

    /// Whether there are no entries. Only the one leaf of an empty tree has none.
    #[inline]
    #[must_use]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// The entry at `index`.
    #[inline]
    #[must_use]
    pub fn get(self, index: usize) -> Option<(&'a K, &'a V)> {
        Some((self.keys().get(index)?, self.values().get(index)?))
    }

    /// The entries at those of `indices` that exist.
    #[inline]
    pub fn at(self, indices: Range<usize>) -> impl Iterator<Item = (&'a K, &'a V)>
    where
        K: 'a,
        V: 'a,
    {
        let end = indices.end.min(self.len());
        let indices = indices.start.min(end)..end;
        // A caller that follows each box would otherwise wait for them a few at a time.
        self.keys().slice(indices.clone()).boxes().for_each(|key| prefetch(key, 1, Intent::Read));
        // SAFETY: the indices are cut off at the length, which both columns share.
        indices.map(move |index| unsafe {
            (self.keys().get_unchecked(index), self.values().get_unchecked(index))
        })
    }

    /// Finds a key, as [`slice::binary_search`] does.
    ///
    /// # Errors
    ///
    /// If the key is absent, returns the index at which it would stand.
    #[inline]
    pub fn search<Q: Comparable<K> + ?Sized>(self, key: &Q) -> Result<usize, usize> {
        Query::new(key).search(self.keys)
    }
}

impl<K, V> Clone for Entries<'_, K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for Entries<'_, K, V> {}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for Entries<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.at(0..self.len())).finish()
    }
}

/// A piece of a new node's contents. A node is built from a list of pieces of old ones.
pub(in crate::tree) trait Run: Copy {
    fn count(self) -> usize;
    fn part(self, range: Range<usize>) -> Self;
}

impl<K, V> Run for Entries<'_, K, V> {
    #[inline]
    fn count(self) -> usize {
        self.len()
    }

    #[inline]
    fn part(self, range: Range<usize>) -> Self {
        Self::new(self.keys().slice(range.clone()), self.values().slice(range))
    }
}

impl<K> Run for Keys<'_, K> {
    fn count(self) -> usize {
        self.len()
    }

    fn part(self, range: Range<usize>) -> Self {
        self.slice(range)
    }
}

/// The length of `runs` laid end to end.
#[inline]
pub(in crate::tree) fn total<R: Run>(runs: &[R]) -> usize {
    runs.iter().map(|run| run.count()).sum()
}

/// The pieces that make up `window` of `runs` laid end to end.
pub(in crate::tree) fn clip<R: Run>(runs: &[R], window: Range<usize>) -> impl Iterator<Item = R> {
    let mut passed = 0;
    runs.iter().filter_map(move |&run| {
        let start = window.start.saturating_sub(passed);
        let end = window.end.saturating_sub(passed).min(run.count());
        passed += run.count();
        (start < end).then(|| run.part(start..end))
    })
}
