//! Comparing and hashing maps, by their entries in key order.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use pnb_core::End::Front;

use super::PnbMap;
use crate::Snapshot;

/// An entry, or the end of a map, which is less than any entry.
type Next<'a, K, V> = Option<(&'a K, &'a V)>;

impl<K, V> PnbMap<K, V> {
    /// Compares two maps entry by entry, and returns the first answer that is not `equal`, if any.
    fn compare_with<T: PartialEq>(
        &self,
        other: &Self,
        equal: T,
        compare: impl for<'a> Fn(Next<'a, K, V>, Next<'a, K, V>) -> T,
    ) -> T {
        let mut ours = self.walk_all();
        // A map must equal itself while it is being written, so that takes one instant only.
        let mut theirs = (!std::ptr::eq(self, other)).then(|| other.walk_all());
        loop {
            let entry = ours.take(Front);
            let answer = compare(entry, theirs.as_mut().map_or(entry, |theirs| theirs.take(Front)));
            if answer != equal || entry.is_none() {
                return answer;
            }
        }
    }
}

/// Compares one instant of each map. The two instants may differ.
impl<K: PartialEq, V: PartialEq> PartialEq for PnbMap<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.compare_with(other, true, |ours, theirs| ours == theirs)
    }
}

impl<K: Eq, V: Eq> Eq for PnbMap<K, V> {}

/// Compares one instant of each map, entry by entry, as `BTreeMap` does.
///
/// ```
/// # use pnb_scan::PnbMap;
/// assert!(PnbMap::from([(1, 0.5), (2, 9.0)]) < PnbMap::from([(1, 0.75)]));
/// ```
impl<K: PartialOrd, V: PartialOrd> PartialOrd for PnbMap<K, V> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.compare_with(other, Some(Ordering::Equal), |ours, theirs| ours.partial_cmp(&theirs))
    }
}

impl<K: Ord, V: Ord> Ord for PnbMap<K, V> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.compare_with(other, Ordering::Equal, |ours, theirs| ours.cmp(&theirs))
    }
}

/// Hashes one instant. A write changes the hash, so for the key of a hash table prefer a
/// [`Snapshot`], which hashes alike.
///
/// ```
/// # use pnb_scan::PnbMap;
/// use std::hash::{BuildHasher, RandomState};
///
/// let (map, state) = (PnbMap::from([(1, 'a')]), RandomState::new());
/// assert_eq!(state.hash_one(&map), state.hash_one(map.snapshot()));
/// ```
impl<K: Hash, V: Hash> Hash for PnbMap<K, V> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Snapshot::new(self.tree.owned_view()).hash(state);
    }
}
