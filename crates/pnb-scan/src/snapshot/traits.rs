//! The standard traits of a snapshot.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Index;

use pnb_core::Comparable;

use super::{IntoIter, Range, Snapshot};
use crate::walk::Walk;

impl<K, V> Clone for Snapshot<K, V> {
    fn clone(&self) -> Self {
        Self { view: self.view.clone() }
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for Snapshot<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

impl<K: PartialEq, V: PartialEq> PartialEq for Snapshot<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other)
    }
}

impl<K: Eq, V: Eq> Eq for Snapshot<K, V> {}

impl<K: PartialOrd, V: PartialOrd> PartialOrd for Snapshot<K, V> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.iter().partial_cmp(other)
    }
}

impl<K: Ord, V: Ord> Ord for Snapshot<K, V> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.iter().cmp(other)
    }
}

impl<K: Hash, V: Hash> Hash for Snapshot<K, V> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_usize(self.len());
        self.iter().for_each(|entry| entry.hash(state));
    }
}

/// The value of a key. Panics if the key is absent.
///
/// ```
/// # use pnb_scan::PnbMap;
/// let snapshot = PnbMap::from([("pears".to_owned(), 3)]).snapshot();
/// assert_eq!(snapshot["pears"], 3);
/// ```
impl<K, V, Q: Comparable<K> + ?Sized> Index<&Q> for Snapshot<K, V> {
    type Output = V;

    #[inline]
    #[track_caller]
    fn index(&self, key: &Q) -> &V {
        self.get(key).expect("the key is not in the snapshot")
    }
}

impl<K: Clone, V: Clone> IntoIterator for Snapshot<K, V> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(self) -> IntoIter<K, V> {
        IntoIter(Walk::all(self.view))
    }
}

impl<'a, K, V> IntoIterator for &'a Snapshot<K, V> {
    type Item = (&'a K, &'a V);
    type IntoIter = Range<'a, K, V>;

    fn into_iter(self) -> Range<'a, K, V> {
        self.iter()
    }
}
