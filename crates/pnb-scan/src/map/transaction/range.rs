//! A range of a transaction: the entries of its instant, with its own writes over them.

use std::cmp::Ordering::{Equal, Greater, Less};

use pnb_core::End::{self, Back, Front};
use pnb_core::View;

use crate::clone_entry;
use crate::walk::Walk;

/// The item that has been drawn from each end of a source, and not yet used.
struct Drawn<T>([Option<T>; 2]);

impl<T> Drawn<T> {
    /// The next item at `end`. When the source is used up, that is the one drawn from the other end.
    fn at(&mut self, end: End, draw: impl FnOnce() -> Option<T>) -> &mut Option<T> {
        if self.0[end as usize].is_none() {
            self.0[end as usize] = draw().or_else(|| self.0[end.opposite() as usize].take());
        }
        &mut self.0[end as usize]
    }
}

pub(super) struct Merged<W: View, I: Iterator> {
    stored: Walk<W>,
    drawn_stored: Drawn<(W::Key, W::Value)>,
    writes: I,
    drawn_writes: Drawn<I::Item>,
}

impl<'w, K, V, W, I> Merged<W, I>
where
    K: Ord + Clone + 'w,
    V: Clone + 'w,
    W: View<Key = K, Value = V>,
    I: DoubleEndedIterator<Item = (&'w K, Option<&'w V>)>,
{
    pub(super) fn new(stored: Walk<W>, writes: I) -> Self {
        Self {
            stored,
            drawn_stored: Drawn([None, None]),
            writes,
            drawn_writes: Drawn([None, None]),
        }
    }

    fn take_from(&mut self, end: End) -> Option<(K, V)> {
        loop {
            let stored = self.drawn_stored.at(end, || self.stored.take(end).map(clone_entry));
            let draw_write =
                || if end == Front { self.writes.next() } else { self.writes.next_back() };
            let write = self.drawn_writes.at(end, draw_write);
            let Some((key, value)) = *write else { return stored.take() };
            match (stored.as_ref().map(|(stored, _)| stored.cmp(key)), end) {
                (Some(Less), Front) | (Some(Greater), Back) => return stored.take(),
                (Some(Equal), _) => *stored = None,
                _ => {}
            }
            *write = None;
            if let Some(value) = value {
                return Some(clone_entry((key, value)));
            }
        }
    }
}

impl<'w, K, V, W, I> Iterator for Merged<W, I>
where
    K: Ord + Clone + 'w,
    V: Clone + 'w,
    W: View<Key = K, Value = V>,
    I: DoubleEndedIterator<Item = (&'w K, Option<&'w V>)>,
{
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.take_from(Front)
    }
}

impl<'w, K, V, W, I> DoubleEndedIterator for Merged<W, I>
where
    K: Ord + Clone + 'w,
    V: Clone + 'w,
    W: View<Key = K, Value = V>,
    I: DoubleEndedIterator<Item = (&'w K, Option<&'w V>)>,
{
    fn next_back(&mut self) -> Option<(K, V)> {
        self.take_from(Back)
    }
}
