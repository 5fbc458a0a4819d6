//! The standard traits of a set.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::collections::{btree_set, vec_deque};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::{ops, vec};

use pnb_core::End::Front;

use super::{IntoIter, PnbSet, Range};
use crate::map::extend::is_inert;

impl<K: Ord + Clone + Send + Sync + 'static> Default for PnbSet<K> {
    fn default() -> Self {
        Self::new()
    }
}

/// Shows one instant.
impl<K: fmt::Debug> fmt::Debug for PnbSet<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut walk, mut set) = (self.map.walk_all(), f.debug_set());
        while let Some((key, ())) = walk.take(Front) {
            set.entry(key);
        }
        set.finish()
    }
}

/// An independent copy of one instant, with full leaves.
impl<K: Clone> Clone for PnbSet<K> {
    fn clone(&self) -> Self {
        Self { map: self.map.clone() }
    }
}

/// Compares one instant of each set. The two instants may differ.
impl<K: PartialEq> PartialEq for PnbSet<K> {
    fn eq(&self, other: &Self) -> bool {
        self.map == other.map
    }
}

impl<K: Eq> Eq for PnbSet<K> {}

/// Compares one instant of each set, key by key, as `BTreeSet` does.
impl<K: PartialOrd> PartialOrd for PnbSet<K> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.map.partial_cmp(&other.map)
    }
}

impl<K: Ord> Ord for PnbSet<K> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.map.cmp(&other.map)
    }
}

/// Hashes one instant, as its snapshot would.
impl<K: Hash> Hash for PnbSet<K> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.map.hash(state);
    }
}

/// Builds the set from the bottom up, with full leaves.
impl<K: Ord + Clone + Send + Sync + 'static> FromIterator<K> for PnbSet<K> {
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        Self { map: keys.into_iter().map(|key| (key, ())).collect() }
    }
}

impl<K: Ord + Clone + Send + Sync + 'static, const N: usize> From<[K; N]> for PnbSet<K> {
    fn from(keys: [K; N]) -> Self {
        Self::from_iter(keys)
    }
}

impl<K: Ord + Clone + Send + Sync + 'static> From<BTreeSet<K>> for PnbSet<K> {
    fn from(keys: BTreeSet<K>) -> Self {
        Self::from_iter(keys)
    }
}

/// As for a shared [`PnbMap`](crate::PnbMap). Keys from a range of integers go in a leaf at a time too.
impl<K: Ord + Clone> Extend<K> for &PnbSet<K> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        let is_inert = is_inert!(I::IntoIter: vec::IntoIter<K>, vec::Drain<'_, K>, IntoIter<K>)
            || is_inert!(I::IntoIter: vec_deque::IntoIter<K>, btree_set::IntoIter<K>)
            || is_inert!(I::IntoIter: ops::Range<K>, ops::RangeInclusive<K>);
        if is_inert {
            return self.map.insert_each(keys.into_iter().map(|key| (key, ())), true);
        }
        keys.into_iter().for_each(|key| _ = self.insert(key));
    }
}

impl<K: Ord + Clone> Extend<K> for PnbSet<K> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        self.map.insert_each(keys.into_iter().map(|key| (key, ())), true);
    }
}

/// Yields clones, because a snapshot may still share the keys.
impl<K: Clone> IntoIterator for PnbSet<K> {
    type Item = K;
    type IntoIter = IntoIter<K>;

    fn into_iter(self) -> IntoIter<K> {
        self.snapshot().into_iter()
    }
}

impl<'a, K: Clone> IntoIterator for &'a PnbSet<K> {
    type Item = K;
    type IntoIter = Range<'a, K>;

    fn into_iter(self) -> Range<'a, K> {
        self.iter()
    }
}
