//! The standard traits that make, show and consume a map.

use std::collections::BTreeMap;
use std::collections::{btree_map, vec_deque};
use std::fmt;
use std::vec;

use pnb_core::End::Front;

use super::extend::is_inert;
use super::{PnbMap, Range};
use crate::snapshot::IntoIter;

impl<K, V> Default for PnbMap<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    fn default() -> Self {
        Self::new()
    }
}

/// Shows one instant.
impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for PnbMap<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut walk, mut map) = (self.walk_all(), f.debug_map());
        while let Some((key, value)) = walk.take(Front) {
            map.entry(key, value);
        }
        map.finish()
    }
}

/// An independent copy of one instant, with full leaves.
impl<K: Clone, V: Clone> Clone for PnbMap<K, V> {
    fn clone(&self) -> Self {
        Self { tree: self.tree.clone() }
    }
}

/// Builds the map from the bottom up, with full leaves. Of entries with equal keys, the last wins.
impl<K, V> FromIterator<(K, V)> for PnbMap<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        Self { tree: entries.into_iter().collect() }
    }
}

impl<K, V, const N: usize> From<[(K, V); N]> for PnbMap<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    fn from(entries: [(K, V); N]) -> Self {
        Self::from_iter(entries)
    }
}

impl<K, V> From<BTreeMap<K, V>> for PnbMap<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    fn from(entries: BTreeMap<K, V>) -> Self {
        Self::from_iter(entries)
    }
}

/// Inserts the entries into a shared map, each at an instant of its own or together with its neighbours.
///
/// From a `Vec`, a `VecDeque`, a `BTreeMap` or a snapshot, entries that are sorted or nearly so go in a leaf
/// at a time. Any other source may look at the map, so each entry goes in before the next is drawn.
impl<K: Ord + Clone, V: Clone> Extend<(K, V)> for &PnbMap<K, V> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        let is_inert = is_inert!(I::IntoIter: vec::IntoIter<(K, V)>, vec::Drain<'_, (K, V)>)
            || is_inert!(I::IntoIter: vec_deque::IntoIter<(K, V)>, btree_map::IntoIter<K, V>)
            || is_inert!(I::IntoIter: IntoIter<K, V>);
        self.insert_each(entries.into_iter(), is_inert);
    }
}

/// Entries that are sorted or nearly so go in a leaf at a time, from any source.
impl<K: Ord + Clone, V: Clone> Extend<(K, V)> for PnbMap<K, V> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        self.insert_each(entries.into_iter(), true);
    }
}

/// Yields clones, because a snapshot may still share the entries.
impl<K: Clone, V: Clone> IntoIterator for PnbMap<K, V> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(self) -> IntoIter<K, V> {
        self.into_snapshot().into_iter()
    }
}

impl<'a, K: Clone, V: Clone> IntoIterator for &'a PnbMap<K, V> {
    type Item = (K, V);
    type IntoIter = Range<'a, K, V>;

    fn into_iter(self) -> Range<'a, K, V> {
        self.iter()
    }
}
