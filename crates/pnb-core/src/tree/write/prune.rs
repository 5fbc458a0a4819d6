//! Removing many entries, a leaf at a time.

use std::iter;
use std::ops::{Bound, Range};

use arrayvec::ArrayVec;
use equivalent::Comparable;

use crate::tree::Tree;
use crate::tree::node::entries::{Entries, Run};
use crate::tree::node::layout::{Leaf, MAX_WIDTH};
use crate::tree::node::search::{End, Query};
use crate::tree::write::reshape::MAX_RUNS;
use crate::tree::write::writer::{Editor, Spot};

/// A set of a leaf's entries, one bit each.
#[derive(Clone, Copy)]
struct Selection(u64);

const _: () = assert!(MAX_WIDTH <= u64::BITS as usize);

impl Selection {
    #[inline]
    fn of(indices: impl Iterator<Item = usize>) -> Self {
        Self(indices.fold(0, |bits, index| bits | 1 << index))
    }

    fn complement(self, len: usize) -> Self {
        Self(!self.0 & !u64::MAX.unbounded_shl(len as u32))
    }

    /// The longest runs of selected entries, in order.
    fn runs(self) -> impl Iterator<Item = Range<usize>> {
        let mut bits = self.0;
        iter::from_fn(move || {
            let start = (bits != 0).then(|| bits.trailing_zeros())?;
            let end = start + (bits >> start).trailing_ones();
            bits &= u64::MAX.unbounded_shl(end);
            Some(start as usize..end as usize)
        })
    }
}

impl<K: Ord + Clone, V: Clone> Tree<K, V> {
    /// Removes the entries between two bounds that `condemn` picks, and returns their number.
    ///
    /// This is atomic key by key, not as a whole. It never removes a value that `condemn` has not
    /// seen, and asks again about an entry whose removal loses a race.
    pub fn prune<Q: Comparable<K> + ?Sized>(
        &self,
        lower: Bound<&Q>,
        upper: Bound<&Q>,
        mut condemn: impl FnMut(&K, &V) -> bool,
    ) -> usize {
        let mut removed = 0;
        // The least key that the next leaf may hold. Each leaf gets a pin of its own.
        let mut fence: Option<K> = None;
        loop {
            let next = self.shared.edit(|editor| {
                let (spot, skip_match) = match (&fence, lower) {
                    (Some(fence), _) => (editor.seek(&Query::new(fence)), false),
                    (None, Bound::Included(key)) => (editor.seek(&Query::new(key)), false),
                    (None, Bound::Excluded(key)) => (editor.seek(&Query::new(key)), true),
                    (None, Bound::Unbounded) => (editor.seek(&End::Front), false),
                };
                let Spot { leaf, index } = spot;
                let entries = leaf.entries();
                let start = index.map_or_else(|at| at, |at| at + usize::from(skip_match));
                let next = editor.upper_fence().filter(|next| admits(upper, *next));
                let end = if next.is_some() { entries.len() } else { end_of(entries, upper) };
                let picked = Selection::of((start..end).filter(|&index| {
                    entries.get(index).is_some_and(|(key, value)| condemn(key, value))
                }));
                removed += editor.prune_leaf(leaf, picked, &mut condemn);
                // A sound `Ord` always moves on. Any other must not keep us here for ever.
                next.filter(|&next| fence.as_ref().is_none_or(|fence| next > fence)).cloned()
            });
            if next.is_none() {
                return removed;
            }
            fence = next;
        }
    }
}

fn admits<K, Q: Comparable<K> + ?Sized>(upper: Bound<&Q>, key: &K) -> bool {
    match upper {
        Bound::Included(upper) => upper.compare(key).is_ge(),
        Bound::Excluded(upper) => upper.compare(key).is_gt(),
        Bound::Unbounded => true,
    }
}

/// The number of entries that `upper` admits.
fn end_of<K, V, Q: Comparable<K> + ?Sized>(entries: Entries<'_, K, V>, upper: Bound<&Q>) -> usize {
    match upper {
        Bound::Included(key) => entries.search(key).map_or_else(|at| at, |at| at + 1),
        Bound::Excluded(key) => entries.search(key).unwrap_or_else(|at| at),
        Bound::Unbounded => entries.len(),
    }
}

impl<'p, K: Ord + Clone, V: Clone> Editor<'p, K, V> {
    /// The separator that follows the leaf that was sought last.
    fn upper_fence(&self) -> Option<&'p K> {
        self.path.iter().rev().find_map(|step| step.branch.separators().get(step.index))
    }

    /// Removes the picked entries of the leaf that was sought last: in one step, or, if that loses a
    /// race, one by one after a second look at each.
    fn prune_leaf(
        &mut self,
        leaf: Leaf<'p, K, V>,
        picked: Selection,
        condemn: &mut impl FnMut(&K, &V) -> bool,
    ) -> usize {
        if picked.0 == 0 {
            return 0;
        }
        let entries = leaf.entries();
        let part = |run| entries.part(run);
        let kept: ArrayVec<_, MAX_RUNS> =
            picked.complement(entries.len()).runs().map(part).collect();
        // SAFETY: a selection and its complement make up the leaf.
        if unsafe { self.cut_out(leaf, &kept, picked.runs().map(part)) } {
            return picked.0.count_ones() as usize;
        }
        let keys = picked.runs().flatten().filter_map(|index| entries.keys().get(index));
        keys.filter(|key| self.remove_if(&Query::new(*key), |value| condemn(key, value)).is_some())
            .count()
    }
}
