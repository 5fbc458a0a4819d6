//! The paper's ScanHelper, as an iterator with no recursion.

use std::collections::VecDeque;
use std::fmt;
use std::iter::{self, FusedIterator};
use std::ops::Bound;

use pnb_core::End::{self, Back, Front};
use pnb_core::{Comparable, Subtree};

use crate::macros::ascending;

/// Clones of the keys in a range of a [`PnbBst`](crate::PnbBst), as they stood when the iterator was
/// made, whatever is written afterwards.
///
/// Each step is wait-free. The iterator keeps its thread pinned, so it is not `Send`, and the set
/// frees nothing while it lives.
#[must_use = "iterators are lazy"]
pub struct Range<'a, K> {
    /// Subtrees in key order, each wholly inside the range.
    pending: VecDeque<Subtree<'a, K>>,
}

/// One end of a range.
struct Limit<'q, Q: ?Sized>(Bound<&'q Q>, End);

impl<Q: ?Sized> Limit<'_, Q> {
    /// Whether a leaf's key is on the inner side. A sentinel is beyond every upper limit.
    fn admits<K>(&self, key: Option<&K>) -> bool
    where
        Q: Comparable<K>,
    {
        let Some(key) = key else { return self.1 == Front };
        match (self.0, self.1) {
            (Bound::Unbounded, _) => true,
            (Bound::Included(limit), Front) => limit.compare(key).is_le(),
            (Bound::Excluded(limit), Front) => limit.compare(key).is_lt(),
            (Bound::Included(limit), Back) => limit.compare(key).is_ge(),
            (Bound::Excluded(limit), Back) => limit.compare(key).is_gt(),
        }
    }
}

impl<'a, K> Range<'a, K> {
    /// Follows both bounds down to where they part, and then each to its leaf.
    pub(super) fn new<Q>(mut node: Subtree<'a, K>, lower: Bound<&Q>, upper: Bound<&Q>) -> Self
    where
        Q: Comparable<K> + ?Sized,
    {
        let (lower, upper) = (Limit(lower, Front), Limit(upper, Back));
        let mut range = Self { pending: VecDeque::with_capacity(32) };
        loop {
            node = match (node.children(), lower.admits(node.key()), upper.admits(node.key())) {
                (Some([left, right]), true, true) => {
                    range.follow(left, &lower);
                    range.follow(right, &upper);
                    return range;
                }
                (Some([left, _]), true, false) => left,
                (Some([_, right]), false, true) => right,
                (None, true, true) => {
                    range.pending.push_back(node);
                    return range;
                }
                _ => return range,
            };
        }
    }

    /// Adds, at the limit's end, the parts of `node` that it admits.
    fn follow<Q: Comparable<K> + ?Sized>(
        &mut self,
        mut node: Subtree<'a, K>,
        limit: &Limit<'_, Q>,
    ) {
        let end = limit.1;
        while let Some([outer, inner]) = children_from(&node, end) {
            if limit.admits(node.key()) {
                self.push(inner, end);
                node = outer;
            } else {
                node = inner;
            }
        }
        if limit.admits(node.key()) {
            self.push(node, end);
        }
    }

    #[inline]
    fn push(&mut self, node: Subtree<'a, K>, end: End) {
        match end {
            Front => self.pending.push_front(node),
            Back => self.pending.push_back(node),
        }
    }

    /// Passes the next leaf from one end, and returns it.
    #[inline]
    fn take_from(&mut self, end: End) -> Option<Subtree<'a, K>> {
        let mut node =
            if end == Front { self.pending.pop_front() } else { self.pending.pop_back() }?;
        while let Some([outer, inner]) = children_from(&node, end) {
            self.push(inner, end);
            node = outer;
        }
        Some(node)
    }

    #[inline]
    fn nth_from(&mut self, end: End, n: usize) -> Option<K>
    where
        K: Clone,
    {
        iter::from_fn(|| self.take_from(end)).nth(n)?.key().cloned()
    }
}

/// The children, with the one nearer to `end` first.
#[inline]
fn children_from<'a, K>(node: &Subtree<'a, K>, end: End) -> Option<[Subtree<'a, K>; 2]> {
    node.children().map(|[left, right]| if end == Front { [left, right] } else { [right, left] })
}

impl<K: Clone> Iterator for Range<'_, K> {
    type Item = K;

    #[inline]
    fn next(&mut self) -> Option<K> {
        self.nth_from(Front, 0)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.pending.len(), self.pending.is_empty().then_some(0))
    }

    fn count(mut self) -> usize {
        iter::from_fn(|| self.take_from(Front)).count()
    }

    fn nth(&mut self, n: usize) -> Option<K> {
        self.nth_from(Front, n)
    }

    fn last(mut self) -> Option<K> {
        self.next_back()
    }

    ascending!();
}

impl<K: Clone> DoubleEndedIterator for Range<'_, K> {
    #[inline]
    fn next_back(&mut self) -> Option<K> {
        self.nth_from(Back, 0)
    }

    fn nth_back(&mut self, n: usize) -> Option<K> {
        self.nth_from(Back, n)
    }
}

impl<K: Clone> FusedIterator for Range<'_, K> {}

impl<K: fmt::Debug> fmt::Debug for Range<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut list = f.debug_list();
        for subtree in &self.pending {
            let Some(children) = subtree.children() else {
                list.entries(subtree.key());
                continue;
            };
            let mut rest = Self { pending: children.into() };
            while let Some(leaf) = rest.take_from(Front) {
                list.entries(leaf.key());
            }
        }
        list.finish()
    }
}
