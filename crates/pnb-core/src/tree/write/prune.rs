//! Removing many entries, a leaf at a time.
#![forbid(unsafe_code)]

use std::iter;
use std::ops::{Bound, Range};
use std::panic::{self, AssertUnwindSafe};

use equivalent::Comparable;
use smallvec::SmallVec;

use super::conditional::{Judgement, Verdict};
use super::writer::Writer;
use crate::tree::Tree;
use crate::tree::node::{Change, End, Entries, Leaf, MAX_WIDTH, Query, Witness};
use crate::tree::protocol::Position;
use crate::tree::reclaim::Extent;

/// A set of a leaf's entries, one bit each.
#[derive(Clone, Copy, Default)]
struct Selection(u64);

const _: () = assert!(MAX_WIDTH <= u64::BITS as usize);

impl Selection {
    /// The longest runs of selected entries, in order.
    fn runs(self) -> impl Iterator<Item = Range<usize>> {
        let mut bits = self.0;
        iter::from_fn(move || {
            let start = (bits != 0).then(|| bits.trailing_zeros())?;
            let end = start + (bits >> start).trailing_ones();
            bits &= u64::MAX.checked_shl(end).unwrap_or(0);
            Some(start as usize..end as usize)
        })
    }
}

impl<K: Ord + Clone, V: Clone> Tree<K, V> {
    /// Removes the entries between two bounds that `condemn` picks, and returns their number.
    ///
    /// This is atomic key by key, not as a whole. It never removes a value that `condemn` has not
    /// seen, and asks again about an entry whose removal loses a race. If `condemn` panics, what it has
    /// picked until then is removed.
    pub fn prune<Q: Comparable<K> + ?Sized>(
        &self,
        lower: Bound<&Q>,
        upper: Bound<&Q>,
        mut condemn: impl FnMut(&K, &V) -> bool,
    ) -> usize {
        let (mut removed, key_bytes) = (0, self.config.key_bytes);
        // The least key that the next leaf may hold. Each leaf gets a reservation of its own.
        let mut fence: Option<K> = None;
        while self.shared().is_some() {
            let (mut panic, mut left_over) = (None, Vec::new());
            let next = self.write_in(Extent::Version, |writer| {
                let (Position { leaf, found, .. }, skip_match) = match (&fence, lower) {
                    (Some(fence), _) => (writer.seek(&Query::new(fence, key_bytes))?, false),
                    (None, Bound::Included(key)) => {
                        (writer.seek(&Query::new(key, key_bytes))?, false)
                    }
                    (None, Bound::Excluded(key)) => {
                        (writer.seek(&Query::new(key, key_bytes))?, true)
                    }
                    (None, Bound::Unbounded) => (writer.seek(&End::Front)?, false),
                };
                let entries = leaf.entries();
                let start = found.map_or_else(|at| at, |at| at + usize::from(skip_match));
                let next = writer.upper_fence().filter(|next| admits(upper, *next));
                let end = if next.is_some() { entries.len() } else { end_of(entries, upper) };
                let mut picked = Selection::default();
                let pick = || {
                    for ((key, value), index) in entries.at(start..end).zip(start..) {
                        picked.0 |= u64::from(condemn(key, value)) << index;
                    }
                };
                panic = panic::catch_unwind(AssertUnwindSafe(pick)).err();
                removed += writer.prune_leaf(leaf, picked, &mut left_over);
                // A sound `Ord` always moves on. Any other must not keep us here for ever.
                Ok(next.filter(|&next| fence.as_ref().is_none_or(|fence| next > fence)).cloned())
            });
            for (key, witness) in left_over {
                let (query, mut judgement) =
                    (Query::new(&key, key_bytes), Judgement::of(Verdict::Remove, witness));
                removed += self.write(|writer| {
                    let (position, ask_again) =
                        (writer.seek(&query)?, |value: &V| panic.is_none() && condemn(&key, value));
                    writer.remove_if(&position, &mut judgement, ask_again, || ()).map(usize::from)
                });
            }
            if let Some(payload) = panic {
                panic::resume_unwind(payload);
            }
            let Some(next) = next else { break };
            fence = Some(next);
        }
        removed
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

impl<'g, K: Ord + Clone, V: Clone> Writer<'_, 'g, K, V> {
    /// The separator that follows the leaf that was sought last.
    fn upper_fence(&self) -> Option<&'g K> {
        self.path.iter().rev().find_map(|step| step.branch.separators().get(step.index))
    }

    /// Removes the picked entries of the leaf that was sought last in one step, and returns their number.
    /// If that loses a race, it lists them in `left_over`, to be removed one by one.
    fn prune_leaf(
        &mut self,
        leaf: Leaf<'g, K, V>,
        picked: Selection,
        left_over: &mut Vec<(K, Witness)>,
    ) -> usize {
        let changes: SmallVec<[_; MAX_WIDTH / 2]> = picked.runs().map(Change::remove).collect();
        if changes.is_empty() || self.rewrite(leaf, &changes).is_ok() {
            return picked.0.count_ones() as usize;
        }
        // The witnesses must outlast this reservation.
        _ = self.present.shared.counter().close();
        let note =
            |index| Some((leaf.entries().keys().get(index)?.clone(), Witness::of(leaf, Ok(index))));
        left_over.extend(picked.runs().flatten().filter_map(note));
        0
    }
}
