//! What one run of a transaction has read.
//!
//! Reads are appended as they come. Whenever the list has doubled, it is sorted and what overlaps is
//! joined, so it stays in proportion to the distinct keys and ranges.
#![forbid(unsafe_code)]

use std::cmp::Ordering;

use smallvec::SmallVec;

use crate::tree::node::{End, Leaf, MAX_WIDTH};
use crate::tree::request::{Cut, Span};

/// A shorter list is not worth tidying before the commit.
const LEAST_TIDIED: usize = 64;

/// Some keys whose entries, or absence, a run has seen in its version.
pub(super) enum Read<'v, K, V> {
    /// The entry at an index of a leaf.
    Entry(Leaf<'v, K, V>, usize, Way),
    Absent(K),
    Range(Box<Range<K>>),
}

/// The child taken at each branch on the way to a leaf, as the digits of a number. It is only a hint: that of
/// a very deep tree loses its first steps.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Way(u64);

impl Way {
    const STEP_BITS: usize = MAX_WIDTH.next_power_of_two().ilog2() as usize;
    pub(super) const MOST_STEPS: usize = (u64::BITS as usize - 1) / Self::STEP_BITS;

    #[inline]
    pub(super) fn then(self, index: usize) -> Self {
        Self(self.0 << Self::STEP_BITS | index as u64)
    }

    /// The index of the node of `height` in its parent.
    #[inline]
    pub(super) fn index_above(self, height: usize) -> usize {
        (self.0 >> (height * Self::STEP_BITS)) as usize % (1 << Self::STEP_BITS)
    }

    /// How many of its last steps it does not share with `earlier`, in a tree of `height`. `None` if it does
    /// not fit such a tree, or comes before `earlier`.
    #[inline]
    pub(super) fn steps_after(self, earlier: Option<Self>, height: usize) -> Option<usize> {
        let steps =
            |bits: u64| ((u64::BITS - bits.leading_zeros()) as usize).div_ceil(Self::STEP_BITS);
        if height > Self::MOST_STEPS || steps(self.0) > height {
            return None;
        }
        earlier.map_or(Some(height), |earlier| {
            (earlier.0 <= self.0).then(|| steps(earlier.0 ^ self.0))
        })
    }
}

/// All keys between two cuts.
pub(super) struct Range<K> {
    pub(super) cuts: [Cut<K>; 2],
    /// At an end where the body stopped of its own accord, how far it could have gone.
    pub(super) limits: [Option<Cut<K>>; 2],
}

impl<K, V> Read<'_, K, V> {
    pub(super) fn between(cuts: [Cut<K>; 2]) -> Self {
        Self::Range(Box::new(Range { cuts, limits: [None, None] }))
    }

    /// The key, unless it is a range.
    #[inline]
    pub(super) fn key(&self) -> Result<&K, &Range<K>> {
        match self {
            Self::Entry(leaf, index, _) => {
                Ok(leaf.entries().keys().get(*index).expect("it was found"))
            }
            Self::Absent(key) => Ok(key),
            Self::Range(range) => Err(range),
        }
    }

    #[inline]
    pub(super) fn cut(&self, end: End) -> Cut<&K> {
        self.key()
            .map_or_else(|range| range.cuts[end as usize].as_ref(), |key| Cut::beside(key, end))
    }

    pub(super) fn span(&self) -> Span<K>
    where
        K: Clone,
    {
        self.key()
            .map_or_else(|range| Span::Between(range.cuts.clone()), |key| Span::Key(key.clone()))
    }

    /// The order of one end of this read and the front of `other`. A key is not before itself.
    #[inline]
    fn order(&self, end: End, other: &Self) -> Ordering
    where
        K: Ord,
    {
        match (self.key(), other.key()) {
            (Ok(key), Ok(other)) => key.cmp(other),
            _ => self.cut(end).order(other.cut(End::Front)),
        }
    }

    /// Takes in `later`, which begins no earlier, unless there is room between the two.
    fn absorb(&mut self, later: &Self) -> bool
    where
        K: Ord + Clone,
    {
        if self.order(End::Back, later).is_lt() {
            return false;
        }
        if later.cut(End::Back).order(self.cut(End::Back)).is_gt() {
            let limit = |read: &Self, end: End| read.key().err()?.limits[end as usize].clone();
            *self = Self::Range(Box::new(Range {
                cuts: [self.cut(End::Front).cloned(), later.cut(End::Back).cloned()],
                limits: [limit(self, End::Front), limit(later, End::Back)],
            }));
        }
        true
    }
}

/// Where a read stands in the list, until that is next tidied.
#[derive(Clone, Copy)]
pub(super) struct Bookmark {
    tidyings: u64,
    index: usize,
}

pub(super) struct Reads<'v, K, V> {
    list: SmallVec<[Read<'v, K, V>; 4]>,
    /// The length after the last tidying.
    tidy_len: usize,
    tidyings: u64,
    is_tidy: bool,
}

impl<K, V> Default for Reads<'_, K, V> {
    #[inline]
    fn default() -> Self {
        Self { list: SmallVec::new(), tidy_len: 0, tidyings: 0, is_tidy: true }
    }
}

impl<'v, K: Ord + Clone, V> Reads<'v, K, V> {
    #[inline]
    pub(super) fn add(&mut self, read: Read<'v, K, V>) -> Bookmark {
        if self.list.len() >= LEAST_TIDIED.max(2 * self.tidy_len) {
            self.tidy();
        }
        self.list.push(read);
        self.is_tidy = false;
        Bookmark { tidyings: self.tidyings, index: self.list.len() - 1 }
    }

    pub(super) fn range_at(&mut self, bookmark: Bookmark) -> Option<&mut Range<K>> {
        match self.list.get_mut(bookmark.index) {
            Some(Read::Range(range)) if bookmark.tidyings == self.tidyings => Some(range),
            _ => None,
        }
    }

    /// The reads, in key order and apart. A panic in `Ord` or `Clone` loses none.
    pub(super) fn tidy(&mut self) -> &[Read<'v, K, V>] {
        if !self.is_tidy {
            self.tidyings += 1;
            let list = &mut self.list[..];
            list.sort_unstable_by(|a, b| a.order(End::Front, b));
            if !list.is_sorted_by(|earlier, later| earlier.order(End::Back, later).is_lt()) {
                self.list.dedup_by(|later, earlier| earlier.absorb(later));
            }
            (self.tidy_len, self.is_tidy) = (self.list.len(), true);
        }
        &self.list
    }

    pub(super) fn len(&self) -> usize {
        self.list.len()
    }
}
