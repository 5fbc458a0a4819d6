//! The differences between two snapshots.

use std::cmp::Ordering;
use std::fmt;
use std::iter::FusedIterator;

use pnb_core::OwnedView;

use crate::walk::Walk;

/// One difference between two snapshots.
#[derive(Debug, PartialEq, Eq)]
pub enum Change<'a, K, V> {
    /// The entry is in the newer snapshot only.
    Added(&'a K, &'a V),
    /// The entry is in the older snapshot only.
    Removed(&'a K, &'a V),
    /// The key is in both, with values that are not equal.
    Updated {
        /// The key, from the newer snapshot.
        key: &'a K,
        /// Its value in the older snapshot.
        old: &'a V,
        /// Its value in the newer snapshot.
        new: &'a V,
    },
}

impl<K, V> Clone for Change<'_, K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for Change<'_, K, V> {}

/// The differences between two snapshots, in key order: see [`Snapshot::diff`](crate::Snapshot::diff).
#[must_use = "iterators are lazy"]
pub struct Diff<'a, K, V> {
    older: Walk<&'a OwnedView<K, V>>,
    newer: Walk<&'a OwnedView<K, V>>,
}

impl<'a, K, V> Diff<'a, K, V> {
    pub(super) fn new(older: &'a OwnedView<K, V>, newer: &'a OwnedView<K, V>) -> Self {
        Self { older: Walk::all(older), newer: Walk::all(newer) }
    }
}

/// The first key of two, as a change. A key that both have is `Updated`, whatever its values.
fn first_of<'a, K: Ord, V>(
    older: Option<(&'a K, &'a V)>,
    newer: Option<(&'a K, &'a V)>,
) -> Option<Change<'a, K, V>> {
    let (Some((old_key, old)), Some((key, new))) = (older, newer) else {
        let removed = older.map(|(key, old)| Change::Removed(key, old));
        return removed.or(newer.map(|(key, new)| Change::Added(key, new)));
    };
    Some(match old_key.cmp(key) {
        Ordering::Less => Change::Removed(old_key, old),
        Ordering::Equal => Change::Updated { key, old, new },
        Ordering::Greater => Change::Added(key, new),
    })
}

impl<'a, K: Ord, V: PartialEq> Iterator for Diff<'a, K, V> {
    type Item = Change<'a, K, V>;

    fn next(&mut self) -> Option<Change<'a, K, V>> {
        loop {
            self.older.pass_shared_leaves(&mut self.newer);
            let change = first_of(self.older.peek(), self.newer.peek())?;
            if !matches!(change, Change::Added(..)) {
                self.older.next();
            }
            if !matches!(change, Change::Removed(..)) {
                self.newer.next();
            }
            if !matches!(change, Change::Updated { old, new, .. } if old == new) {
                return Some(change);
            }
        }
    }
}

impl<K: Ord, V: PartialEq> FusedIterator for Diff<'_, K, V> {}

impl<K, V> Clone for Diff<'_, K, V> {
    fn clone(&self) -> Self {
        Self { older: self.older.clone(), newer: self.newer.clone() }
    }
}

impl<K: Ord + fmt::Debug, V: PartialEq + fmt::Debug> fmt::Debug for Diff<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
