//! Feature `rayon`: parallel iteration over snapshots, split along the tree.

use std::borrow::Borrow;
use std::ops::RangeBounds;

use rayon::iter::plumbing::UnindexedConsumer;
use rayon::iter::{IntoParallelIterator, ParallelIterator};

use crate::macros::{newtype_clone, opaque_debug};
use crate::snapshot::Range;
use crate::{SetSnapshot, Snapshot};

/// The entries in a range of a [`Snapshot`], in parallel. Collected, they come in key order.
///
/// Needs the feature `rayon`.
#[must_use = "iterators are lazy"]
pub struct ParRange<'a, K, V>(Range<'a, K, V>);

/// The keys in a range of a [`SetSnapshot`], in parallel. Collected, they come in order.
///
/// Needs the feature `rayon`.
#[must_use = "iterators are lazy"]
pub struct ParKeys<'a, K>(ParRange<'a, K, ()>);

newtype_clone!(ParRange<'a, K, V>);
newtype_clone!(ParKeys<'a, K>);
opaque_debug!(ParRange<'a, K, V>);
opaque_debug!(ParKeys<'a, K>);

impl<'a, K: Send + Sync, V: Send + Sync> ParallelIterator for ParRange<'a, K, V> {
    type Item = (&'a K, &'a V);

    fn drive_unindexed<C: UnindexedConsumer<Self::Item>>(self, consumer: C) -> C::Result {
        let halve = |mut range: Range<'a, K, V>| {
            let rest = range.0.split().map(Range);
            (range, rest)
        };
        rayon::iter::split(self.0, halve).flatten_iter().drive_unindexed(consumer)
    }
}

impl<'a, K: Send + Sync> ParallelIterator for ParKeys<'a, K> {
    type Item = &'a K;

    fn drive_unindexed<C: UnindexedConsumer<Self::Item>>(self, consumer: C) -> C::Result {
        self.0.map(|(key, ())| key).drive_unindexed(consumer)
    }
}

/// # In parallel
///
/// These need the feature `rayon`.
impl<K: Send + Sync, V: Send + Sync> Snapshot<K, V> {
    /// All entries, in parallel.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// use rayon::prelude::*;
    ///
    /// let map: PnbMap<i32, i32> = (0..1000).map(|key| (key, 2)).collect();
    /// assert_eq!(map.snapshot().par_iter().map(|(_, value)| value).sum::<i32>(), 2000);
    /// ```
    pub fn par_iter(&self) -> ParRange<'_, K, V> {
        ParRange(self.iter())
    }

    /// The entries in `range`, in parallel.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// use rayon::prelude::*;
    ///
    /// let snapshot = PnbMap::from([(1, 10), (2, 20), (3, 30)]).snapshot();
    /// assert_eq!(snapshot.par_range(2..).map(|(_, value)| value).sum::<i32>(), 50);
    /// ```
    pub fn par_range<B, R>(&self, range: R) -> ParRange<'_, K, V>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        ParRange(self.range(range))
    }
}

/// # In parallel
///
/// These need the feature `rayon`.
impl<K: Send + Sync> SetSnapshot<K> {
    /// All keys, in parallel.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// use rayon::prelude::*;
    ///
    /// assert_eq!(PnbSet::from([1, 2, 3]).snapshot().par_iter().sum::<i32>(), 6);
    /// ```
    pub fn par_iter(&self) -> ParKeys<'_, K> {
        ParKeys(self.0.par_iter())
    }

    /// The keys in `range`, in parallel.
    ///
    /// ```
    /// # use pnb_scan::PnbSet;
    /// use rayon::prelude::*;
    ///
    /// assert_eq!(PnbSet::from([1, 2, 3]).snapshot().par_range(2..).sum::<i32>(), 5);
    /// ```
    pub fn par_range<B, R>(&self, range: R) -> ParKeys<'_, K>
    where
        K: Borrow<B>,
        B: Ord + ?Sized,
        R: RangeBounds<B>,
    {
        ParKeys(self.0.par_range(range))
    }
}

/// Needs the feature `rayon`.
impl<'a, K: Send + Sync, V: Send + Sync> IntoParallelIterator for &'a Snapshot<K, V> {
    type Item = (&'a K, &'a V);
    type Iter = ParRange<'a, K, V>;

    fn into_par_iter(self) -> Self::Iter {
        Snapshot::par_iter(self)
    }
}

/// Needs the feature `rayon`.
impl<'a, K: Send + Sync> IntoParallelIterator for &'a SetSnapshot<K> {
    type Item = &'a K;
    type Iter = ParKeys<'a, K>;

    fn into_par_iter(self) -> Self::Iter {
        SetSnapshot::par_iter(self)
    }
}
