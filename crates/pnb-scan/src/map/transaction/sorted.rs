//! A sorted list in chunks. Unlike a `BTreeMap`, it can be searched by any `Comparable` key, and walked by
//! position.

use std::mem;
use std::ops::Bound;

use pnb_core::Comparable;
use pnb_core::End::{self, Back, Front};

/// A chunk that grows past this is halved, so that an insertion moves little.
const MAX_CHUNK: usize = 256;

/// The place of an item, or the end of the list. It is good until an item is added or removed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    chunk: usize,
    index: usize,
}

/// No chunk is empty, unless it is the only one.
pub(super) struct Sorted<K, T> {
    earlier: Vec<Vec<(K, T)>>,
    last: Vec<(K, T)>,
}

impl<K, T> Default for Sorted<K, T> {
    #[inline]
    fn default() -> Self {
        Self { earlier: Vec::new(), last: Vec::new() }
    }
}

impl<K, T> Sorted<K, T> {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.last.is_empty()
    }

    #[inline]
    fn chunk(&self, number: usize) -> &[(K, T)] {
        self.earlier.get(number).unwrap_or(&self.last)
    }

    #[inline]
    fn chunk_mut(&mut self, number: usize) -> &mut Vec<(K, T)> {
        self.earlier.get_mut(number).unwrap_or(&mut self.last)
    }

    /// The place of `key`, or the one that it would take.
    #[inline]
    pub(super) fn search<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Result<Place, Place> {
        let chunk =
            self.earlier.partition_point(|chunk| key.compare(&chunk[chunk.len() - 1].0).is_gt());
        let found = self.chunk(chunk).binary_search_by(|(other, _)| key.compare(other).reverse());
        found.map(|index| Place { chunk, index }).map_err(|index| self.place(chunk, index))
    }

    #[inline]
    fn place(&self, chunk: usize, index: usize) -> Place {
        match self.earlier.get(chunk) {
            Some(items) if index == items.len() => Place { chunk: chunk + 1, index: 0 },
            _ => Place { chunk, index },
        }
    }

    /// The first place inside a range with `bound` at its front, or the first past one with it at its back.
    pub(super) fn cut<Q: Comparable<K> + ?Sized>(&self, bound: Bound<&Q>, end: End) -> Place {
        match (bound, end) {
            (Bound::Unbounded, Front) => Place { chunk: 0, index: 0 },
            (Bound::Unbounded, Back) => Place { chunk: self.earlier.len(), index: self.last.len() },
            (Bound::Included(key), Front) | (Bound::Excluded(key), Back) => {
                self.search(key).unwrap_or_else(|place| place)
            }
            (Bound::Excluded(key), Front) | (Bound::Included(key), Back) => {
                self.search(key).map_or_else(|place| place, |place| self.after(place))
            }
        }
    }

    /// The place after that of an item.
    #[inline]
    pub(super) fn after(&self, Place { chunk, index }: Place) -> Place {
        self.place(chunk, index + 1)
    }

    #[inline]
    pub(super) fn before(&self, Place { chunk, index }: Place) -> Option<Place> {
        Some(match index.checked_sub(1) {
            Some(index) => Place { chunk, index },
            None => Place { chunk: chunk.checked_sub(1)?, index: self.chunk(chunk - 1).len() - 1 },
        })
    }

    #[inline]
    pub(super) fn at(&self, Place { chunk, index }: Place) -> &(K, T) {
        &self.chunk(chunk)[index]
    }

    #[inline]
    pub(super) fn at_mut(&mut self, Place { chunk, index }: Place) -> &mut T {
        &mut self.chunk_mut(chunk)[index].1
    }

    #[inline]
    pub(super) fn insert(&mut self, place: Place, key: K, item: T) {
        let chunk = self.chunk_mut(place.chunk);
        chunk.insert(place.index, (key, item));
        if chunk.len() > MAX_CHUNK {
            let later = chunk.split_off(MAX_CHUNK / 2);
            let first_half = mem::replace(chunk, later);
            self.earlier.insert(place.chunk, first_half);
        }
    }

    pub(super) fn remove(&mut self, place: Place) -> (K, T) {
        let item = self.chunk_mut(place.chunk).remove(place.index);
        if self.last.is_empty() {
            self.last = self.earlier.pop().unwrap_or_default();
        } else if self.chunk(place.chunk).is_empty() {
            self.earlier.remove(place.chunk);
        }
        item
    }

    /// Passes every item to `take`, in order.
    #[inline]
    pub(super) fn drain(&mut self, mut take: impl FnMut(K, T)) {
        let mut take_all =
            |chunk: Vec<_>| chunk.into_iter().for_each(|(key, item)| take(key, item));
        if !self.earlier.is_empty() {
            mem::take(&mut self.earlier).into_iter().for_each(&mut take_all);
        }
        take_all(mem::take(&mut self.last));
    }
}
