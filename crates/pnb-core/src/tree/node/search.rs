//! Search inside one node. Whatever `Ord` answers, every index stays in bounds.

use std::cmp::Ordering;
use std::hint;

use equivalent::Comparable;

use crate::tree::node::cell::{Cell, Keys};
use crate::tree::node::key_bytes::Abbreviation;
use crate::tree::node::layout::MAX_WIDTH;

/// One end of the key order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// The end with the least keys.
    Front,
    /// The end with the greatest keys.
    Back,
}

impl End {
    /// The other end.
    #[inline]
    #[must_use]
    pub fn opposite(self) -> Self {
        match self {
            Self::Front => Self::Back,
            Self::Back => Self::Front,
        }
    }
}

/// What a descent looks for.
pub(in crate::tree) trait Aim<K> {
    /// The child to take, in a branch with these separators. A separator is the least key that the
    /// child to its right may hold.
    fn route(&self, separators: Keys<'_, K>) -> usize;

    /// The entry in a leaf with these keys, or where it would stand.
    fn locate(&self, keys: Keys<'_, K>) -> Result<usize, usize>;
}

impl<K> Aim<K> for End {
    #[inline]
    fn route(&self, separators: Keys<'_, K>) -> usize {
        match self {
            Self::Front => 0,
            Self::Back => separators.len(),
        }
    }

    #[inline]
    fn locate(&self, keys: Keys<'_, K>) -> Result<usize, usize> {
        let last = keys.len().checked_sub(1).ok_or(0_usize)?;
        Ok(if *self == Self::Front { 0 } else { last })
    }
}

/// A key to look for, abbreviated once for the whole descent.
pub(in crate::tree) struct Query<'q, Q: ?Sized> {
    key: &'q Q,
    abbreviation: Option<Abbreviation>,
}

impl<'q, Q: ?Sized> Query<'q, Q> {
    #[inline]
    pub(in crate::tree) fn new(key: &'q Q) -> Self {
        Self { key, abbreviation: Abbreviation::of(key) }
    }

    #[inline]
    pub(in crate::tree) fn search<K>(&self, keys: Keys<'_, K>) -> Result<usize, usize>
    where
        Q: Comparable<K>,
    {
        if let (Some(abbreviation), Some(cells)) = (self.abbreviation, keys.abbreviated()) {
            let rank = abbreviation.rank();
            // SAFETY: `partition` asks only about indices below the length.
            let rank_at = |index: usize| unsafe { cells.get_unchecked(index) }.abbreviation.rank();
            let first = partition(cells.len(), |index| rank_at(index) < rank);
            if cells.get(first).is_none_or(|cell| cell.abbreviation.rank() != rank) {
                return Err(first);
            }
            if abbreviation.is_whole() {
                return Ok(first);
            }
            let end = partition(cells.len(), |index| rank_at(index) <= rank);
            return self.bisect(keys, first, end);
        }
        if !Cell::<K, true>::INLINE {
            return self.bisect(keys, 0, keys.len());
        }
        let after = self.count_up_to(keys);
        match after.checked_sub(1).and_then(|index| keys.get(index)) {
            Some(key) if self.key.compare(key).is_eq() => Ok(after - 1),
            _ => Err(after),
        }
    }

    /// The number of keys that are no greater than this one, for keys that are cheap to compare.
    #[inline]
    fn count_up_to<K>(&self, keys: Keys<'_, K>) -> usize
    where
        Q: Comparable<K>,
    {
        partition(keys.len(), |index| {
            // SAFETY: `partition` asks only about indices below the length.
            self.key.compare(unsafe { keys.get_unchecked(index) }).is_ge()
        })
    }

    /// A search with branches, for keys behind pointers: a guessed branch starts the next load early.
    #[inline]
    fn bisect<K>(&self, keys: Keys<'_, K>, mut low: usize, mut high: usize) -> Result<usize, usize>
    where
        Q: Comparable<K>,
    {
        while low < high {
            let middle = low.midpoint(high);
            match keys.get(middle).map_or(Ordering::Less, |key| self.key.compare(key)) {
                Ordering::Less => high = middle,
                Ordering::Equal => return Ok(middle),
                Ordering::Greater => low = middle + 1,
            }
        }
        Err(low)
    }
}

impl<K, Q: Comparable<K> + ?Sized> Aim<K> for Query<'_, Q> {
    #[inline]
    fn route(&self, separators: Keys<'_, K>) -> usize {
        if Cell::<K, true>::INLINE {
            return self.count_up_to(separators);
        }
        self.search(separators).map_or_else(|index| index, |index| index + 1)
    }

    #[inline]
    fn locate(&self, keys: Keys<'_, K>) -> Result<usize, usize> {
        self.search(keys)
    }
}

/// The number of leading indices for which `passes` holds, found without a branch on its answers.
/// Asks only about indices below `len`, and returns `len` at most.
#[inline]
fn partition(len: usize, passes: impl Fn(usize) -> bool) -> usize {
    let Some(log) = len.min(MAX_WIDTH - 1).checked_ilog2() else { return 0 };
    let step = |base, middle| hint::select_unpredictable(passes(middle), middle, base);
    // The first step leaves a window whose size is a power of two, so the others have fixed strides.
    let mut base = step(0, len.saturating_sub(1 << log));
    for stride in (0..(MAX_WIDTH - 1).ilog2()).rev().map(|log| 1 << log) {
        if len >= 2 * stride {
            base = step(base, base + stride);
        }
    }
    base + usize::from(passes(base))
}
