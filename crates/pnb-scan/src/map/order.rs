//! Queries and removals by order.

use std::ops::Bound;

use pnb_core::{Comparable, End};

use super::PnbMap;
use crate::clone_entry;
use crate::walk::{Walk, cut};

/// # Order
///
/// Each is linearizable: the answer was the least or the greatest at one instant of the call.
impl<K: Clone, V: Clone> PnbMap<K, V> {
    /// A clone of the least entry.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.first_key_value(), Some((1, 10)));
    /// ```
    #[doc(alias = "front", alias = "first")]
    #[must_use]
    pub fn first_key_value(&self) -> Option<(K, V)> {
        self.tree.peek(End::Front)
    }

    /// A clone of the greatest entry.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.last_key_value(), Some((3, 30)));
    /// ```
    #[doc(alias = "back", alias = "last")]
    #[must_use]
    pub fn last_key_value(&self) -> Option<(K, V)> {
        self.tree.peek(End::Back)
    }

    /// A clone of the least entry that a lower `bound` admits.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// use std::ops::Bound::{Excluded, Included};
    ///
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.lower_bound(Included(&2)), Some((2, 20)));
    /// assert_eq!(map.lower_bound(Excluded(&2)), Some((3, 30)));
    /// ```
    pub fn lower_bound<Q: Comparable<K> + ?Sized>(&self, bound: Bound<&Q>) -> Option<(K, V)> {
        self.nearest(bound, End::Front)
    }

    /// A clone of the greatest entry that an upper `bound` admits.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// use std::ops::Bound::{Excluded, Included};
    ///
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.upper_bound(Included(&2)), Some((2, 20)));
    /// assert_eq!(map.upper_bound(Excluded(&1)), None);
    /// ```
    pub fn upper_bound<Q: Comparable<K> + ?Sized>(&self, bound: Bound<&Q>) -> Option<(K, V)> {
        self.nearest(bound, End::Back)
    }

    /// Removes the least entry, and returns a clone of it. Each entry goes to one caller.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.pop_first(), Some((1, 10)));
    /// assert_eq!(map.pop_first(), Some((2, 20)));
    /// ```
    #[doc(alias = "pop_front")]
    pub fn pop_first(&self) -> Option<(K, V)>
    where
        K: Ord,
    {
        self.tree.pop(End::Front)
    }

    /// Removes the greatest entry, and returns a clone of it. Each entry goes to one caller.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.pop_last(), Some((3, 30)));
    /// ```
    #[doc(alias = "pop_back")]
    pub fn pop_last(&self) -> Option<(K, V)>
    where
        K: Ord,
    {
        self.tree.pop(End::Back)
    }

    /// The entry at one end of a range that has `bound` at that end and is open at the other.
    fn nearest<Q: Comparable<K> + ?Sized>(&self, bound: Bound<&Q>, end: End) -> Option<(K, V)> {
        let (Bound::Included(key) | Bound::Excluded(key)) = bound else {
            return self.tree.peek(end);
        };
        let in_own_leaf = self.tree.entry_near(key, |found| {
            cut(found, bound, end).checked_sub(usize::from(end == End::Back))
        });
        // An answer in the next leaf needs both leaves at one instant.
        in_own_leaf.or_else(|| {
            let (lower, upper) = match end {
                End::Front => (bound, Bound::Unbounded),
                End::Back => (Bound::Unbounded, bound),
            };
            Walk::new(self.tree.pinned_view(), lower, upper).take(end).map(clone_entry)
        })
    }
}
