//! Unions, intersections and differences of two snapshots of sets.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::fmt;
use std::iter::FusedIterator;

use pnb_core::OwnedView;

use super::SetSnapshot;
use crate::walk::Walk;

/// # Set operations
///
/// These are lazy and clone no key. They seek past keys that cannot be in the result, so a small set
/// meets a large one in logarithmic time for each of its keys.
impl<K: Ord> SetSnapshot<K> {
    /// The keys that are in either snapshot, in order.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let (a, b) = (PnbSet::from([1, 2]).snapshot(), PnbSet::from([2, 3]).snapshot());
    /// assert_eq!(a.union(&b).collect::<Vec<_>>(), [&1, &2, &3]);
    /// ```
    pub fn union<'a>(&'a self, other: &'a Self) -> Merge<'a, K> {
        Merge::new(self, other, Keep { ours: true, common: true, theirs: true })
    }

    /// The keys that are in both snapshots, in order.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let (a, b) = (PnbSet::from([1, 2]).snapshot(), PnbSet::from([2, 3]).snapshot());
    /// assert_eq!(a.intersection(&b).collect::<Vec<_>>(), [&2]);
    /// ```
    pub fn intersection<'a>(&'a self, other: &'a Self) -> Merge<'a, K> {
        Merge::new(self, other, Keep { ours: false, common: true, theirs: false })
    }

    /// The keys that are in this snapshot and not in `other`, in order.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let (a, b) = (PnbSet::from([1, 2]).snapshot(), PnbSet::from([2, 3]).snapshot());
    /// assert_eq!(a.difference(&b).collect::<Vec<_>>(), [&1]);
    /// ```
    pub fn difference<'a>(&'a self, other: &'a Self) -> Merge<'a, K> {
        Merge::new(self, other, Keep { ours: true, common: false, theirs: false })
    }

    /// The keys that are in just one of the snapshots, in order.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let (a, b) = (PnbSet::from([1, 2]).snapshot(), PnbSet::from([2, 3]).snapshot());
    /// assert_eq!(a.symmetric_difference(&b).collect::<Vec<_>>(), [&1, &3]);
    /// ```
    pub fn symmetric_difference<'a>(&'a self, other: &'a Self) -> Merge<'a, K> {
        Merge::new(self, other, Keep { ours: true, common: false, theirs: true })
    }

    /// Whether `other` has every key of this snapshot.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert!(PnbSet::from([1, 2]).snapshot().is_subset(&PnbSet::from([1, 2, 3]).snapshot()));
    /// ```
    #[must_use]
    pub fn is_subset(&self, other: &Self) -> bool {
        self.difference(other).next().is_none()
    }

    /// Whether this snapshot has every key of `other`.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert!(PnbSet::from([1, 2]).snapshot().is_superset(&PnbSet::from([2]).snapshot()));
    /// ```
    #[must_use]
    pub fn is_superset(&self, other: &Self) -> bool {
        other.is_subset(self)
    }

    /// Whether the snapshots have no key in common.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// assert!(PnbSet::from([1, 2]).snapshot().is_disjoint(&PnbSet::from([3]).snapshot()));
    /// ```
    #[must_use]
    pub fn is_disjoint(&self, other: &Self) -> bool {
        self.intersection(other).next().is_none()
    }
}

/// Which keys a merge yields: those of the first set alone, of both, and of the second alone.
#[derive(Clone, Copy)]
struct Keep {
    ours: bool,
    common: bool,
    theirs: bool,
}

/// The keys of a [set operation](SetSnapshot#set-operations), in order. A key that both snapshots
/// have comes from the first.
#[must_use = "iterators are lazy"]
pub struct Merge<'a, K> {
    ours: Walk<&'a OwnedView<K, ()>>,
    theirs: Walk<&'a OwnedView<K, ()>>,
    keep: Keep,
}

impl<'a, K> Merge<'a, K> {
    fn new(ours: &'a SetSnapshot<K>, theirs: &'a SetSnapshot<K>, keep: Keep) -> Self {
        Self { ours: Walk::all(&ours.0.view), theirs: Walk::all(&theirs.0.view), keep }
    }
}

impl<'a, K: Ord> Iterator for Merge<'a, K> {
    type Item = &'a K;

    fn next(&mut self) -> Option<&'a K> {
        loop {
            if !self.keep.common {
                self.ours.pass_shared_leaves(&mut self.theirs);
            }
            let [ours, theirs] = [self.ours.peek(), self.theirs.peek()].map(|next| Some(next?.0));
            let order = match (ours, theirs) {
                (Some(ours), Some(theirs)) => ours.cmp(theirs),
                (Some(_), None) => Less,
                (None, _) => Greater,
            };
            match order {
                Less if self.keep.ours => return self.ours.next().and(ours),
                Less => self.ours.catch_up_with(theirs?),
                Greater if self.keep.theirs => return self.theirs.next().and(theirs),
                Greater => self.theirs.catch_up_with(ours?),
                Equal => {
                    self.ours.next();
                    self.theirs.next();
                    if self.keep.common {
                        return ours;
                    }
                }
            }
        }
    }

    fn min(mut self) -> Option<&'a K> {
        self.next()
    }
}

impl<K: Ord> FusedIterator for Merge<'_, K> {}

impl<K> Clone for Merge<'_, K> {
    fn clone(&self) -> Self {
        Self { ours: self.ours.clone(), theirs: self.theirs.clone(), keep: self.keep }
    }
}

impl<K: Ord + fmt::Debug> fmt::Debug for Merge<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
