//! The calls that ask a tree or a snapshot for a position.

use std::ops::Bound;

use equivalent::Comparable;

use super::census::Census;
use super::{OwnedView, clone_entry};
use crate::tree::Tree;
use crate::tree::protocol::Version;

/// # Positions
///
/// Each is linearizable and lock-free, and makes no writer wait. It first counts the branches that were
/// written since the last count. If there are none, it is wait-free and takes logarithmic time.
impl<K, V> Tree<K, V> {
    #[inline]
    fn with_census<T>(&self, read: impl FnOnce(Census<'_, K, V>) -> T) -> T {
        let guard = self.shared().map(|shared| (shared, shared.reclaimer.read()));
        let version = guard.as_ref().map_or(Version::empty(self.config), |(shared, guard)| {
            // SAFETY: both are this tree's, and the guard is borrowed.
            unsafe { Version::lasting(shared, guard.reservation(), self.config) }
        });
        read(Census::of_lasting(version))
    }

    /// The number of keys that are less than `key`.
    pub fn rank<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> usize {
        self.with_census(|census| census.rank(key))
    }

    /// A clone of the entry that has `index` keys before it.
    #[must_use]
    pub fn get_index(&self, index: usize) -> Option<(K, V)>
    where
        K: Clone,
        V: Clone,
    {
        self.with_census(|census| census.get_index(index).map(clone_entry))
    }

    /// The number of keys between two bounds, or 0 if those are inverted.
    pub fn count_range<Q>(&self, lower: Bound<&Q>, upper: Bound<&Q>) -> usize
    where
        Q: Comparable<K> + ?Sized,
    {
        self.with_census(|census| census.count_range(lower, upper))
    }
}

/// # Positions
///
/// Each is wait-free. It first counts the branches that neither the tree nor any view has counted.
impl<K, V> OwnedView<K, V> {
    /// The number of entries.
    #[inline]
    #[must_use]
    pub fn count(&self) -> usize {
        self.own_census().len()
    }

    /// The number of keys that are less than `key`.
    pub fn rank<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> usize {
        self.own_census().rank(key)
    }

    /// The entry that has `index` keys before it.
    #[must_use]
    pub fn get_index(&self, index: usize) -> Option<(&K, &V)> {
        self.own_census().get_index(index)
    }

    /// The number of keys between two bounds, or 0 if those are inverted.
    pub fn count_range<Q>(&self, lower: Bound<&Q>, upper: Bound<&Q>) -> usize
    where
        Q: Comparable<K> + ?Sized,
    {
        self.own_census().count_range(lower, upper)
    }
}
