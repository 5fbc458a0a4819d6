//! Ranges of a set that follow the writes made while they run.

use std::borrow::Borrow;
use std::fmt;
use std::ops::RangeBounds;

use super::{PnbSet, Range};
use crate::map;

/// # Live iteration
impl<K> PnbSet<K> {
    /// Clones of the keys in `range`, from an iterator that sees the writes made ahead of it.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::from([1, 3]);
    /// let mut sweep = set.live_range(..5);
    /// assert_eq!(sweep.next(), Some(1));
    /// set.insert(2);
    /// assert_eq!(sweep.collect::<Vec<_>>(), [2, 3]);
    /// ```
    pub fn live_range<B, R>(&self, range: R) -> LiveRange<'_, K>
    where
        K: Borrow<B>,
        B: Ord + ToOwned<Owned = K> + ?Sized,
        R: RangeBounds<B>,
    {
        LiveRange(self.map.live_range(range))
    }

    /// As [`live_range`](Self::live_range), for the whole set.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// let set = PnbSet::new();
    /// let mut tail = set.live_iter();
    /// set.insert(1);
    /// assert_eq!(tail.next(), Some(1));
    /// ```
    pub fn live_iter(&self) -> LiveRange<'_, K>
    where
        K: Ord + Clone,
    {
        LiveRange(self.map.live_iter())
    }
}

/// Clones of the keys in a range of a [`PnbSet`], which follow the set's writes as a map's
/// [`LiveRange`](map::LiveRange) does.
#[doc(alias = "Iter")]
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct LiveRange<'a, K>(map::LiveRange<'a, K, ()>);

impl<K: Ord + Clone> Iterator for LiveRange<'_, K> {
    type Item = K;

    #[inline]
    fn next(&mut self) -> Option<K> {
        self.0.next().map(|(key, ())| key)
    }

    fn count(self) -> usize {
        self.0.count()
    }

    fn nth(&mut self, n: usize) -> Option<K> {
        self.0.nth(n).map(|(key, ())| key)
    }

    fn last(self) -> Option<K> {
        self.0.last().map(|(key, ())| key)
    }

    fn min(self) -> Option<K> {
        self.0.min().map(|(key, ())| key)
    }

    fn max(self) -> Option<K> {
        self.0.max().map(|(key, ())| key)
    }
}

impl<K: Ord + Clone> DoubleEndedIterator for LiveRange<'_, K> {
    #[inline]
    fn next_back(&mut self) -> Option<K> {
        self.0.next_back().map(|(key, ())| key)
    }

    fn nth_back(&mut self, n: usize) -> Option<K> {
        self.0.nth_back(n).map(|(key, ())| key)
    }
}

/// Shows what is left of the range at one instant.
impl<K: Ord + fmt::Debug> fmt::Debug for LiveRange<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Range(self.0.rest()).fmt(f)
    }
}
