//! A list in chunks: no step copies more than one chunk, however long the list is.
#![forbid(unsafe_code)]

use std::collections::LinkedList;
use std::mem;

/// The items in a full chunk.
const CHUNK: usize = 256;

pub(crate) struct Pile<T> {
    /// None of these is empty.
    earlier: LinkedList<Vec<T>>,
    last: Vec<T>,
    /// The number of items in `earlier`.
    earlier_len: usize,
}

impl<T> Default for Pile<T> {
    #[inline]
    fn default() -> Self {
        Self { earlier: LinkedList::new(), last: Vec::new(), earlier_len: 0 }
    }
}

impl<T> Pile<T> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.earlier_len + self.last.len()
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// About how much heap it has.
    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        (self.earlier_len + self.last.capacity()) * size_of::<T>()
    }

    #[inline]
    pub(crate) fn push(&mut self, item: T) {
        if self.last.len() == self.last.capacity() {
            self.make_room();
        }
        self.last.push(item);
    }

    #[cold]
    fn make_room(&mut self) {
        let len = self.last.len();
        if len < CHUNK {
            // Many piles never get a second item.
            self.last.reserve_exact((1 + len / 2).min(CHUNK - len));
        } else {
            self.shelve_last();
            self.last.reserve_exact(CHUNK);
        }
    }

    fn shelve_last(&mut self) {
        if !self.last.is_empty() {
            self.earlier_len += self.last.len();
            self.earlier.push_back(mem::take(&mut self.last));
        }
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        if self.last.is_empty() {
            self.last = self.earlier.pop_back()?;
            self.earlier_len -= self.last.len();
        }
        self.last.pop()
    }

    /// The item that comes after `skipped` pops, if it is in the last chunk.
    #[inline]
    pub(crate) fn peek(&self, skipped: usize) -> Option<&T> {
        self.last.get(self.last.len().wrapping_sub(skipped + 1))
    }

    /// Puts the items of `other` after its own.
    pub(crate) fn append(&mut self, mut other: Self) {
        if !other.earlier.is_empty() {
            self.last.shrink_to_fit();
            self.shelve_last();
            self.earlier.append(&mut other.earlier);
            self.earlier_len += other.earlier_len;
        }
        other.last.into_iter().for_each(|item| self.push(item));
    }

    /// Adds what `convert` makes of each of `items`.
    #[inline]
    pub(crate) fn extend<U>(&mut self, mut items: &[U], convert: impl Fn(&U) -> T) {
        while !items.is_empty() {
            if self.last.len() == self.last.capacity() {
                self.make_room();
            }
            let fitting;
            (fitting, items) =
                items.split_at(items.len().min(self.last.capacity() - self.last.len()));
            self.last.extend(fitting.iter().map(&convert));
        }
    }

    /// Removes items from the front for as long as they are due, `most` at most, and shows them to `receive`.
    #[inline]
    pub(crate) fn take_while(
        &mut self,
        mut most: usize,
        is_due: impl Fn(&T) -> bool,
        mut receive: impl FnMut(&[T]),
    ) {
        let mut take_from = |chunk: &mut Vec<T>| {
            let allowed = &chunk[..chunk.len().min(most)];
            let count = allowed.iter().position(|item| !is_due(item)).unwrap_or(allowed.len());
            most -= count;
            receive(&chunk[..count]);
            chunk.drain(..count);
            count
        };
        while let Some(chunk) = self.earlier.front_mut() {
            self.earlier_len -= take_from(chunk);
            if !chunk.is_empty() {
                return;
            }
            self.earlier.pop_front();
        }
        take_from(&mut self.last);
    }

    pub(crate) fn shrink(&mut self) {
        self.last.shrink_to_fit();
    }

    pub(crate) fn into_items(self) -> impl Iterator<Item = T> {
        self.earlier.into_iter().flatten().chain(self.last)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pile(items: std::ops::Range<usize>) -> Pile<usize> {
        let mut pile = Pile::default();
        pile.extend(&Vec::from_iter(items), |&item| item);
        pile
    }

    #[test]
    fn items_keep_their_order_across_chunks() {
        for (first, second) in [(0, 700), (3, 5), (300, 700), (CHUNK, CHUNK + 1)] {
            let mut all = pile(0..first);
            all.append(pile(first..first + second));
            let (mut taken, half) = (Vec::new(), (first + second) / 2);
            all.take_while(2, |_| true, |due| taken.extend_from_slice(due));
            all.take_while(usize::MAX, |&item| item < half, |due| taken.extend_from_slice(due));
            assert_eq!(taken, Vec::from_iter(0..half));
            assert_eq!(all.len(), first + second - half);
            assert!(std::iter::from_fn(|| all.pop()).eq((half..first + second).rev()));
            assert!(all.is_empty());
        }
    }
}
