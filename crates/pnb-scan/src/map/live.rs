//! Ranges that follow the writes made while they run.

use std::borrow::Borrow;
use std::fmt;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;

use pnb_core::End::{self, Back, Front};
use pnb_core::{LiveCursor, PinnedView};

use super::{PnbMap, Range};
use crate::clone_entry;
use crate::walk::Walk;

/// # Live iteration
impl<K, V> PnbMap<K, V> {
    /// Clones of the entries in `range`, each as it stands when the iterator reaches it. Unlike
    /// [`range`](Self::range) it sees the writes made ahead of it, and so it shows no one instant.
    ///
    /// The iterator keeps its own copy of the bounds. An inverted range is empty.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 'a'), (3, 'c'), (5, 'e')]);
    /// let mut sweep = map.live_range(..5);
    /// assert_eq!(sweep.next(), Some((1, 'a')));
    /// map.insert(2, 'b');
    /// map.remove(&3);
    /// assert_eq!(sweep.collect::<Vec<_>>(), [(2, 'b')]);
    /// ```
    pub fn live_range<B, R>(&self, range: R) -> LiveRange<'_, K, V>
    where
        K: Borrow<B>,
        B: Ord + ToOwned<Owned = K> + ?Sized,
        R: RangeBounds<B>,
    {
        let (lower, upper) =
            (range.start_bound().map(B::to_owned), range.end_bound().map(B::to_owned));
        // A panic in the bounds' destructors would leak a result that was already being returned.
        drop(range);
        LiveRange { map: self, front: self.edge(lower), back: self.edge(upper) }
    }

    /// As [`live_range`](Self::live_range), for the whole map.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let log = PnbMap::new();
    /// let mut tail = log.live_iter();
    /// assert_eq!(tail.next(), None);
    /// log.insert(1, "started");
    /// assert_eq!(tail.next(), Some((1, "started")));
    /// ```
    pub fn live_iter(&self) -> LiveRange<'_, K, V>
    where
        K: Ord + Clone,
    {
        self.live_range::<K, _>(..)
    }

    fn edge(&self, bound: Bound<K>) -> Edge<'_, K, V> {
        Edge { bound, cursor: self.tree.live_cursor(), is_cursor_astray: false }
    }
}

/// Clones of the entries in a range of a [`PnbMap`], which follow the map's writes: see
/// [`live_range`](PnbMap::live_range).
///
/// Each step gives the least entry, at that instant, beyond the last one given; from the back, the
/// greatest. It is wait-free, and needs no search while the map's leaf at that place is unchanged.
/// Between steps the iterator holds back none of the map's memory.
///
/// It is not fused: after `None`, it gives any entry that has since been inserted in what is left of
/// its range.
#[doc(alias = "Iter")]
#[must_use = "iterators are lazy"]
pub struct LiveRange<'a, K, V> {
    map: &'a PnbMap<K, V>,
    front: Edge<'a, K, V>,
    back: Edge<'a, K, V>,
}

/// One end of what is left of a range.
struct Edge<'a, K, V> {
    bound: Bound<K>,
    cursor: LiveCursor<'a, K, V>,
    /// The cursor may have moved without the bound, as in a step that left the range or panicked.
    is_cursor_astray: bool,
}

impl<K: Clone, V> Edge<'_, K, V> {
    #[inline]
    fn exclude(&mut self, key: &K) {
        match &mut self.bound {
            Excluded(last) => last.clone_from(key),
            bound => *bound = Excluded(key.clone()),
        }
    }
}

impl<K: Ord + Clone, V: Clone> LiveRange<'_, K, V> {
    #[inline]
    fn step(&mut self, end: End) -> Option<(K, V)> {
        let (near, far) = match end {
            Front => (&mut self.front, &self.back.bound),
            Back => (&mut self.back, &self.front.bound),
        };
        if near.is_cursor_astray {
            near.cursor = self.map.tree.live_cursor();
        }
        near.is_cursor_astray = true;
        let entry = near.cursor.step(near.bound.as_ref(), end, |key, value| {
            let is_inside = match (far, end) {
                (Unbounded, _) => true,
                (Included(far), Front) => key <= far,
                (Excluded(far), Front) => key < far,
                (Included(far), Back) => key >= far,
                (Excluded(far), Back) => key > far,
            };
            // Sound keys always move on. With a lying `Ord` or byte function, steps could go in a circle.
            let moves_on = match (&near.bound, end) {
                (Excluded(last), Front) => key > last,
                (Excluded(last), Back) => key < last,
                _ => true,
            };
            (is_inside && moves_on).then(|| clone_entry((key, value)))
        })??;
        near.exclude(&entry.0);
        near.is_cursor_astray = false;
        Some(entry)
    }

    fn finish_with(mut self, end: End) -> Option<(K, V)> {
        let entry = self.step(end);
        // As in `live_range`, the bounds go before the result is returned.
        drop(self);
        entry
    }

    /// Takes `n` steps and one more at a single instant, and clones what the last of them gives.
    fn nth_from(&mut self, end: End, n: usize) -> Option<(K, V)> {
        if n == 0 {
            return self.step(end);
        }
        let mut rest = self.rest();
        let (mut farthest, near) =
            (rest.clone(), if end == Front { &mut self.front } else { &mut self.back });
        near.is_cursor_astray = true;
        rest.pass(end, n);
        let Some(entry) = rest.take(end) else {
            // The range ran out, and all of it has been passed.
            near.exclude(farthest.take(if end == Front { Back } else { Front })?.0);
            return None;
        };
        near.exclude(entry.0);
        Some(clone_entry(entry))
    }
}

impl<'a, K: Ord, V> LiveRange<'a, K, V> {
    /// What is left of the range at this instant.
    pub(crate) fn rest(&self) -> Walk<PinnedView<'a, K, V>> {
        self.map.walk::<K, _>((self.front.bound.as_ref(), self.back.bound.as_ref()))
    }
}

impl<K: Ord + Clone, V: Clone> Iterator for LiveRange<'_, K, V> {
    type Item = (K, V);

    #[inline]
    fn next(&mut self) -> Option<(K, V)> {
        self.step(Front)
    }

    fn count(self) -> usize {
        self.rest().count()
    }

    fn nth(&mut self, n: usize) -> Option<(K, V)> {
        self.nth_from(Front, n)
    }

    fn last(self) -> Option<(K, V)> {
        self.finish_with(Back)
    }

    fn min(self) -> Option<(K, V)> {
        self.finish_with(Front)
    }

    fn max(self) -> Option<(K, V)> {
        self.finish_with(Back)
    }
}

impl<K: Ord + Clone, V: Clone> DoubleEndedIterator for LiveRange<'_, K, V> {
    #[inline]
    fn next_back(&mut self) -> Option<(K, V)> {
        self.step(Back)
    }

    fn nth_back(&mut self, n: usize) -> Option<(K, V)> {
        self.nth_from(Back, n)
    }
}

impl<K: Clone, V> Clone for LiveRange<'_, K, V> {
    fn clone(&self) -> Self {
        Self { map: self.map, front: self.front.clone(), back: self.back.clone() }
    }
}

impl<K: Clone, V> Clone for Edge<'_, K, V> {
    fn clone(&self) -> Self {
        Self { bound: self.bound.clone(), cursor: self.cursor.clone(), ..*self }
    }
}

/// Shows what is left of the range at one instant.
impl<K: Ord + fmt::Debug, V: fmt::Debug> fmt::Debug for LiveRange<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Range(self.rest()).fmt(f)
    }
}
