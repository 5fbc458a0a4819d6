//! A walk over a range of one view, from either end.
//!
//! Keys are compared only to place the two ends. After that a walk moves by position, so whatever
//! `Ord` answers it ends, and it yields each entry once.

use std::cmp::Ordering;
use std::ops::{Bound, ControlFlow, Range};
use std::{iter, mem};

use pnb_core::End::{self, Back, Front};
use pnb_core::{Comparable, Entries, OwnedView, Reader, View};

/// A skip over about this many leaves walks them, so that `skip(1)` and `step_by(2)` count nothing.
const LEAVES_WALKED: usize = 4;

/// What is left after the front finger's leaf.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rest {
    /// All the rest of the tree. The back finger is placed when it is first needed.
    ToTheEnd,
    /// The leaves between the fingers, which may be none, and `back`.
    Leaves,
    /// All that is left is in `front`.
    Nothing,
}

pub(crate) struct Walk<W: View> {
    reader: Reader<W>,
    /// The entries that are left in each finger's leaf.
    front: Range<usize>,
    back: Range<usize>,
    rest: Rest,
}

/// An entry that a walk has just passed. It can be read until the walk moves again.
#[derive(Clone, Copy)]
pub(crate) struct Passed {
    finger: End,
    index: usize,
}

/// The number of a leaf's entries that come before a bound at the given end of a range, from the
/// result of a search for the bound's key.
#[inline]
pub(crate) fn cut<Q>(found: Result<usize, usize>, bound: Bound<Q>, end: End) -> usize {
    let passes_match =
        matches!((end, bound), (Front, Bound::Excluded(_)) | (Back, Bound::Included(_)));
    found.map_or_else(|index| index, |index| index + usize::from(passes_match))
}

impl<W: View> Walk<W> {
    #[inline]
    pub(crate) fn all(view: W) -> Self {
        let mut walk = Self::unplaced(view);
        walk.reader.seek_end(Front, Front);
        walk.front = walk.enter(Front);
        walk
    }

    #[inline]
    pub(crate) fn new<Q>(view: W, lower: Bound<&Q>, upper: Bound<&Q>) -> Self
    where
        Q: Comparable<W::Key> + ?Sized,
    {
        let mut walk = Self::unplaced(view);
        let start = if let Bound::Included(key) | Bound::Excluded(key) = lower {
            cut(walk.reader.seek(Front, key), lower, Front)
        } else {
            walk.reader.seek_end(Front, Front);
            0
        };
        walk.front = start..walk.reader.leaf(Front).len();
        if let Bound::Included(key) | Bound::Excluded(key) = upper {
            let end = cut(walk.reader.seek(Back, key), upper, Back);
            walk.end_at(end);
        }
        walk
    }

    /// The entries whose keys begin with `prefix`.
    pub(crate) fn prefix(view: W, prefix: &[u8]) -> Self
    where
        W::Key: AsRef<[u8]>,
    {
        let mut walk = Self::unplaced(view);
        let (Ok(start) | Err(start)) = walk.reader.seek_bytes(Front, prefix);
        walk.front = start..walk.leaf(Front).len();
        // The least bytes above all with the prefix. There are none if it has only `0xFF` bytes.
        if let Some(last) = prefix.iter().rposition(|&byte| byte < u8::MAX) {
            let mut above = prefix[..=last].to_vec();
            above[last] += 1;
            let (Ok(end) | Err(end)) = walk.reader.seek_bytes(Back, &above);
            walk.end_at(end);
        }
        walk
    }

    #[inline]
    fn unplaced(view: W) -> Self {
        Self { reader: Reader::new(view), front: 0..0, back: 0..0, rest: Rest::ToTheEnd }
    }

    /// The indices of a leaf that a finger has just reached.
    #[inline]
    fn enter(&self, finger: End) -> Range<usize> {
        0..self.reader.leaf(finger).len()
    }

    /// Ends the walk after `end` entries of the back finger's leaf.
    #[inline]
    fn end_at(&mut self, end: usize) {
        (self.rest, self.back) = (Rest::Nothing, 0..0);
        match self.reader.finger_order() {
            Ordering::Less => (self.rest, self.back) = (Rest::Leaves, 0..end),
            Ordering::Equal => self.front.end = end,
            Ordering::Greater => self.front = 0..0,
        }
    }

    /// Makes sure that `front` holds an entry, and returns `false` if none is left.
    #[inline]
    fn fill_front(&mut self) -> bool {
        while self.front.start >= self.front.end {
            if !self.enter_next_leaf() {
                return false;
            }
        }
        true
    }

    #[inline]
    fn enter_next_leaf(&mut self) -> bool {
        if self.rest == Rest::Nothing || !self.reader.step(Front, Back) {
            self.rest = Rest::Nothing;
            return false;
        }
        if self.rest == Rest::Leaves && self.reader.fingers_meet() {
            (self.rest, self.front) = (Rest::Nothing, mem::take(&mut self.back));
        } else {
            self.front = self.enter(Front);
        }
        true
    }

    #[inline]
    pub(crate) fn next(&mut self) -> Option<Passed> {
        self.fill_front().then(|| {
            self.front.start += 1;
            Passed { finger: Front, index: self.front.start - 1 }
        })
    }

    #[inline]
    pub(crate) fn next_back(&mut self) -> Option<Passed> {
        loop {
            if let Some(index) = self.back.next_back() {
                return Some(Passed { finger: Back, index });
            }
            match self.rest {
                Rest::Nothing => {
                    return self.front.next_back().map(|index| Passed { finger: Front, index });
                }
                Rest::Leaves => _ = self.reader.step(Back, Front),
                Rest::ToTheEnd => self.reader.seek_end(Back, Back),
            }
            self.end_with_back_leaf();
        }
    }

    /// Ends the walk with the whole of the back finger's leaf, or what is left of it.
    #[inline]
    fn end_with_back_leaf(&mut self) {
        (self.rest, self.back) = if self.reader.fingers_meet() {
            (Rest::Nothing, 0..0)
        } else {
            (Rest::Leaves, self.enter(Back))
        };
    }

    /// Passes all that is left of the next leaf, and returns its indices in [`leaf`](Self::leaf).
    #[inline]
    pub(crate) fn next_run(&mut self) -> Option<Range<usize>> {
        let end = self.fill_front().then_some(self.front.end)?;
        Some(mem::replace(&mut self.front.start, end)..end)
    }

    /// As [`next_run`](Self::next_run) from the back, with the finger whose leaf that is.
    #[inline]
    pub(crate) fn next_run_back(&mut self) -> Option<(End, Range<usize>)> {
        let Passed { finger, index } = self.next_back()?;
        let run = if finger == Front { &mut self.front } else { &mut self.back };
        run.end = run.start;
        Some((finger, run.start..index + 1))
    }

    /// Passes up to `count` entries from one end, without reading them.
    pub(crate) fn pass(&mut self, end: End, mut count: usize) {
        let is_far = count > LEAVES_WALKED * self.leaf(Front).len() && self.rest != Rest::Nothing;
        if is_far && self.leap(end, count).is_some() {
            return;
        }
        while count > 0 {
            let Some(Passed { finger, .. }) = self.next_from(end) else { return };
            let run = if finger == Front { &mut self.front } else { &mut self.back };
            let more = run.len().min(count - 1);
            match end {
                Front => run.start += more,
                Back => run.end -= more,
            }
            count -= 1 + more;
        }
    }

    /// As [`pass`](Self::pass), by the counts of a snapshot. In any other view it returns `None`.
    fn leap(&mut self, end: End, count: usize) -> Option<()> {
        let start = self.reader.entries_before(Front)? + self.front.start;
        let left = self.len()?;
        if count >= left {
            (self.rest, self.front, self.back) = (Rest::Nothing, 0..0, 0..0);
        } else if end == Back {
            let last = self.reader.seek_index(Back, start + left - count - 1)?;
            self.end_at(last + 1);
        } else {
            self.front = self.reader.seek_index(Front, start + count)?..self.leaf(Front).len();
            if self.rest == Rest::Leaves {
                self.end_at(self.back.end);
            }
        }
        Some(())
    }

    /// The number of entries that are left, if the view is a snapshot or they are all in one leaf.
    #[inline]
    fn len(&self) -> Option<usize> {
        let beyond = match self.rest {
            Rest::Nothing => 0,
            Rest::Leaves => self.reader.entries_between_fingers()?,
            Rest::ToTheEnd => {
                let through_front = self.reader.entries_before(Front)? + self.leaf(Front).len();
                self.reader.entries_in_view()? - through_front
            }
        };
        Some(self.front.len() + beyond + self.back.len())
    }

    /// The number of entries that are left, in any view. It reads none of them.
    pub(crate) fn count(mut self) -> usize {
        self.len().unwrap_or_else(|| iter::from_fn(|| self.next_run()).map(|run| run.len()).sum())
    }

    #[inline]
    pub(crate) fn leaf(&self, finger: End) -> Entries<'_, W::Key, W::Value> {
        self.reader.leaf(finger)
    }

    /// Shows `visit` each entry in order, until it breaks.
    #[inline]
    pub(crate) fn visit<T>(
        mut self,
        mut visit: impl FnMut(&W::Key, &W::Value) -> ControlFlow<T>,
    ) -> ControlFlow<T> {
        while let Some(run) = self.next_run() {
            let flow = self.leaf(Front).at(run).try_for_each(|(key, value)| visit(key, value));
            if flow.is_break() {
                // Rust would leak the result if this destructor panicked after it was returned.
                drop(visit);
                return flow;
            }
        }
        ControlFlow::Continue(())
    }

    /// As [`visit`](Self::visit), from the greatest key down.
    #[inline]
    pub(crate) fn visit_back<T>(
        mut self,
        mut visit: impl FnMut(&W::Key, &W::Value) -> ControlFlow<T>,
    ) -> ControlFlow<T> {
        let mut flow = ControlFlow::Continue(());
        while let Some((finger, run)) = flow.is_continue().then(|| self.next_run_back()).flatten() {
            flow = self.leaf(finger).at(run).rev().try_for_each(|(key, value)| visit(key, value));
        }
        // Rust would leak the result if this destructor panicked after it was returned.
        drop(visit);
        flow
    }

    /// A clone of the last value that `beats` the best one before it.
    pub(crate) fn best_value(
        mut self,
        beats: impl Fn(&W::Value, &W::Value) -> bool,
    ) -> Option<W::Value>
    where
        W: Clone,
        W::Value: Clone,
    {
        // An entry is borrowed from a reader, so a second reader stays at the best one's leaf.
        let mut mark: Option<(Reader<W>, usize)> = None;
        while let Some(run) = self.next_run() {
            let marked = mark.as_ref().and_then(|(reader, index)| reader.leaf(Front).get(*index));
            let (mut best, mut found) = (marked.map(|(_, value)| value), None);
            for (index, (_, value)) in run.clone().zip(self.leaf(Front).at(run)) {
                if best.is_none_or(|best| beats(value, best)) {
                    (best, found) = (Some(value), Some(index));
                }
            }
            if let Some(index) = found {
                mark = Some((self.reader.clone(), index));
            }
        }
        let (reader, index) = mark?;
        let best = reader.leaf(Front).get(index).map(|(_, value)| value.clone());
        // Releasing the view runs destructors, and a panic in one would leak a returned result.
        drop((reader, self));
        best
    }

    #[inline]
    fn next_from(&mut self, end: End) -> Option<Passed> {
        if end == Front { self.next() } else { self.next_back() }
    }

    /// Passes the next entry from one end, and returns it.
    #[inline]
    pub(crate) fn take(&mut self, end: End) -> Option<(&W::Key, &W::Value)> {
        self.next_from(end)?.read(|finger| self.leaf(finger))
    }

    pub(crate) fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.len();
        (len.unwrap_or(self.front.len() + self.back.len()), len)
    }

    /// Hands over about the later half of the leaves, unless there is only one.
    #[cfg(feature = "rayon")]
    pub(crate) fn split(&mut self) -> Option<Self>
    where
        W: Clone,
    {
        if self.rest == Rest::ToTheEnd {
            self.reader.seek_end(Back, Back);
            self.end_with_back_leaf();
        }
        let reader = (self.rest == Rest::Leaves).then(|| self.reader.split())??;
        let mut rest = Self { front: 0..reader.leaf(Front).len(), reader, back: 0..0, ..*self };
        rest.end_at(self.back.end);
        self.end_with_back_leaf();
        Some(rest)
    }
}

impl Passed {
    #[inline]
    pub(crate) fn read<'a, K, V>(
        self,
        leaf: impl FnOnce(End) -> Entries<'a, K, V>,
    ) -> Option<(&'a K, &'a V)> {
        leaf(self.finger).get(self.index)
    }
}

impl<'v, K, V> Walk<&'v OwnedView<K, V>> {
    /// As [`leaf`](Self::leaf), but borrowed from the view.
    #[inline]
    pub(crate) fn lend(&self, finger: End) -> Entries<'v, K, V> {
        self.reader.lend(finger)
    }

    /// The next entry, which is not passed.
    #[inline]
    pub(crate) fn peek(&mut self) -> Option<(&'v K, &'v V)> {
        self.fill_front().then(|| self.lend(Front).get(self.front.start))?
    }

    /// Passes the next entry of a walk to the end of its view, and then all that are less than `key`.
    /// It seeks only if the first step was not enough.
    pub(crate) fn catch_up_with(&mut self, key: &K)
    where
        K: Ord,
    {
        self.next();
        if self.peek().is_none_or(|(next, _)| key <= next) {
            return;
        }
        let mut found = self.leaf(Front).search(key);
        if found == Err(self.front.end) {
            found = self.reader.seek(Front, key);
            self.front = self.enter(Front);
        }
        self.front.start = self.front.start.max(cut(found, Bound::Included(key), Front));
    }

    /// Passes all the leaves that two walks to the end of their views have in common next.
    #[inline]
    pub(crate) fn pass_shared_leaves(&mut self, other: &mut Self) {
        while self.fill_front()
            && other.fill_front()
            && self.front == other.front
            && self.reader.pass_shared_leaves(&mut other.reader)
        {
            (self.front, other.front) = (0..0, 0..0);
        }
    }
}

impl<W: View + Clone> Clone for Walk<W> {
    fn clone(&self) -> Self {
        let (front, back) = (self.front.clone(), self.back.clone());
        Self { reader: self.reader.clone(), front, back, ..*self }
    }
}
