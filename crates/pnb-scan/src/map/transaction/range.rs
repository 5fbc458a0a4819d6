//! A range of a transaction: the entries of its instant, with its own writes over them.
//!
//! Both sources are walked by position, so whatever `Ord` answers, the walk ends.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use pnb_core::End::{self, Back, Front};
use pnb_core::{Comparable, RangeRead, RawTransaction, Reader, View};

use super::sorted::Place;
use super::writes::Writes;
use crate::clone_entry;
use crate::walk::cut;

/// A walk that has passed this many removals in a row leaves a gap for the next.
const LONG_ROW: usize = 8;

/// Whether a read can be the cause of a conflict.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tracking {
    Tracked,
    Untracked,
}

/// The stored entries between two fingers, either of which can leap ahead.
struct Stored<W: View> {
    reader: Reader<W>,
    /// How many entries of each finger's leaf come before it.
    cuts: [usize; 2],
}

impl<W: View> Stored<W> {
    fn place<Q: Comparable<W::Key> + ?Sized>(&mut self, end: End, bound: Bound<&Q>) {
        self.cuts[end as usize] = match bound {
            Included(key) | Excluded(key) => cut(self.reader.seek(end, key), bound, end),
            Unbounded => {
                self.reader.seek_end(end, end);
                self.whole_leaf(end)
            }
        };
    }

    fn whole_leaf(&self, end: End) -> usize {
        if end == Front { 0 } else { self.reader.leaf(Back).len() }
    }

    /// The index of the next entry at one end, in the leaf of that finger.
    #[inline]
    fn peek(&mut self, end: End) -> Option<usize> {
        loop {
            let [front, back] = self.cuts;
            if self.reader.finger_order().then(front.cmp(&back)).is_ge() {
                return None;
            }
            let index = if end == Front { front } else { back.wrapping_sub(1) };
            if index < self.reader.leaf(end).len() {
                return Some(index);
            }
            self.reader.step(end, end.opposite()).then_some(())?;
            self.cuts[end as usize] = self.whole_leaf(end);
        }
    }

    /// Passes the entry that `peek` has found.
    #[inline]
    fn pass(&mut self, end: End, index: usize) {
        self.cuts[end as usize] = index + usize::from(end == Front);
    }
}

/// Where the next entry is.
enum Found<'t, K, V> {
    Stored(usize),
    Written(&'t K, &'t V),
}

pub(super) struct Merged<'t, 'a, K, V> {
    raw: &'t RawTransaction<'a, K, V>,
    stored: Stored<&'t RawTransaction<'a, K, V>>,
    writes: &'t Writes<K, V>,
    /// The first write that is left, and the place after the last.
    places: [Place; 2],
    /// `None` if it is untracked, or counts as read to its end.
    read: Option<RangeRead<K>>,
}

impl<'t, 'a, K: Ord + Clone, V: Clone> Merged<'t, 'a, K, V> {
    pub(super) fn new<Q: Comparable<K> + ?Sized>(
        (raw, writes): (&'t RawTransaction<'a, K, V>, &'t Writes<K, V>),
        [lower, upper]: [Bound<&Q>; 2],
        tracking: Tracking,
    ) -> Self {
        let mut stored = Stored { reader: Reader::new(raw), cuts: [0; 2] };
        stored.place(Front, lower);
        stored.place(Back, upper);
        let places = [writes.list.cut(lower, Front), writes.list.cut(upper, Back)];
        let read = (tracking == Tracking::Tracked).then(|| raw.begin_range(lower, upper));
        Self { raw, stored, writes, places, read }
    }

    /// Passes the next entry from one end, which counts as read with all before it.
    pub(super) fn take_from(&mut self, end: End) -> Option<(&K, &V)> {
        let entry = self.find(end).and_then(|found| match found {
            Found::Stored(index) => self.stored.reader.leaf(end).get(index),
            Found::Written(key, value) => Some((key, value)),
        });
        match (entry, &mut self.read) {
            (Some((key, _)), Some(read)) => self.raw.pass(read, end, key),
            (None, Some(read)) => {
                self.raw.pass_all(read);
                self.read = None;
            }
            (_, None) => {}
        }
        entry
    }

    fn find(&mut self, end: End) -> Option<Found<'t, K, V>> {
        let (list, mut removals, mut row) = (&self.writes.list, 0, None);
        let found = loop {
            let stored = self.stored.peek(end);
            let [front, back] = self.places;
            let place = if end == Front { Some(front) } else { list.before(back) };
            let Some(place) = place.filter(|_| front < back) else { break self.pass(end, stored) };
            let (key, write) = list.at(place);
            let next = stored.and_then(|index| self.stored.reader.leaf(end).get(index));
            match (next.map(|(next, _)| next.cmp(key)), end) {
                (Some(Less), Front) | (Some(Greater), Back) => break self.pass(end, stored),
                (Some(Equal), _) => _ = self.pass(end, stored),
                _ => {}
            }
            self.places[end as usize] = if end == Front { list.after(place) } else { place };
            if let Some(value) = &write.value {
                break Some(Found::Written(key, value));
            }
            removals += 1;
            row.get_or_insert([key; 2])[end.opposite() as usize] = key;
            self.cross_gap(end, key);
        };
        if let Some([low, high]) = row.filter(|_| removals >= LONG_ROW) {
            self.writes.gaps.borrow_mut().add(low, high);
        }
        found
    }

    #[inline]
    fn pass(&mut self, end: End, stored: Option<usize>) -> Option<Found<'t, K, V>> {
        stored.inspect(|&index| self.stored.pass(end, index)).map(Found::Stored)
    }

    /// Leaps over the gap after a removed key, if there is one.
    fn cross_gap(&mut self, end: End, key: &K) {
        if let Some(next) = self.writes.gaps.borrow().cross(key, end) {
            self.stored.place(end, Included(next));
            let (old, new) = (self.places[end as usize], self.writes.list.cut(Included(next), end));
            self.places[end as usize] = if end == Front { old.max(new) } else { old.min(new) };
        }
    }
}

impl<K: Ord + Clone, V: Clone> Iterator for Merged<'_, '_, K, V> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.take_from(Front).map(clone_entry)
    }
}

impl<K: Ord + Clone, V: Clone> DoubleEndedIterator for Merged<'_, '_, K, V> {
    fn next_back(&mut self) -> Option<(K, V)> {
        self.take_from(Back).map(clone_entry)
    }
}
