//! The writes of one run of a transaction, in key order.

use std::ops::Bound;
use std::{iter, mem};

use pnb_core::Comparable;
use pnb_core::End::{self, Back, Front};

use crate::walk::cut;

/// A chunk that grows past this is halved, so that an insertion moves little.
const MAX_CHUNK: usize = 256;

/// A key and its new value. `None` removes it.
type Write<K, V> = (K, Option<V>);

/// A sorted list in chunks. Unlike a `BTreeMap`, it can be searched by any `Comparable` key.
pub(super) struct Writes<K, V> {
    /// None of these is empty.
    earlier: Vec<Vec<Write<K, V>>>,
    last: Vec<Write<K, V>>,
}

impl<K: Ord, V> Writes<K, V> {
    pub(super) fn new() -> Self {
        Self { earlier: Vec::new(), last: Vec::new() }
    }

    #[inline]
    fn chunk(&self, number: usize) -> &[Write<K, V>] {
        self.earlier.get(number).unwrap_or(&self.last)
    }

    /// The chunk of `key`, and the result of a binary search there.
    #[inline]
    fn search<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> (usize, Result<usize, usize>) {
        let number =
            self.earlier.partition_point(|chunk| key.compare(&chunk[chunk.len() - 1].0).is_gt());
        (number, self.chunk(number).binary_search_by(|(other, _)| key.compare(other).reverse()))
    }

    #[inline]
    pub(super) fn get<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<(&K, Option<&V>)> {
        let (number, found) = self.search(key);
        let (key, value) = &self.chunk(number)[found.ok()?];
        Some((key, value.as_ref()))
    }

    #[inline]
    pub(super) fn set(&mut self, key: K, value: Option<V>) {
        let (number, found) = self.search(&key);
        let chunk = self.earlier.get_mut(number).unwrap_or(&mut self.last);
        match found {
            Ok(index) => chunk[index].1 = value,
            Err(index) => chunk.insert(index, (key, value)),
        }
        if chunk.len() > MAX_CHUNK {
            let later = chunk.split_off(MAX_CHUNK / 2);
            let first_half = mem::replace(chunk, later);
            self.earlier.insert(number, first_half);
        }
    }

    /// An inverted range is empty.
    pub(super) fn range<'w, Q: Comparable<K> + ?Sized>(
        &'w self,
        lower: Bound<&Q>,
        upper: Bound<&Q>,
    ) -> impl DoubleEndedIterator<Item = (&'w K, Option<&'w V>)> + use<'w, K, V, Q> {
        let place = |bound: Bound<&Q>, end: End| match bound {
            Bound::Included(key) | Bound::Excluded(key) => {
                let (number, found) = self.search(key);
                (number, cut(found, bound, end))
            }
            Bound::Unbounded if end == Front => (0, 0),
            Bound::Unbounded => (self.earlier.len(), self.last.len()),
        };
        let ((first, start), (last, end)) = (place(lower, Front), place(upper, Back));
        let part = move |number| {
            let chunk = self.chunk(number);
            let run = if number == first { start } else { 0 }..if number == last {
                end
            } else {
                chunk.len()
            };
            chunk.get(run).unwrap_or_default()
        };
        (first..=last).flat_map(part).map(|(key, value)| (key, value.as_ref()))
    }

    #[inline]
    pub(super) fn take(&mut self) -> impl Iterator<Item = Write<K, V>> + use<K, V> {
        mem::take(&mut self.earlier)
            .into_iter()
            .chain(iter::once(mem::take(&mut self.last)))
            .flatten()
    }
}
