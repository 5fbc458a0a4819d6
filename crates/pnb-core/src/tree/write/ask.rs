//! What a transaction that keeps losing asks for in one map: the keys that its body reads, or the leaves
//! of its commit.
#![forbid(unsafe_code)]

use std::sync::Arc;

use smallvec::SmallVec;

use super::batch::{Failure, key_of};
use super::check::visit_runs;
use super::joint::Joint;
use super::reads::{Range, Read};
use super::reshape::Sites;
use super::retry::Side;
use super::transaction::{Batch, RawTransaction};
use crate::tree::Tree;
use crate::tree::group::Pinned;
use crate::tree::node::{Change, End, Query, Witness};
use crate::tree::protocol::{KeptSeal, Lost, Version};
use crate::tree::read::Versioned;
use crate::tree::reclaim::Extent;
use crate::tree::request::{Cut, Posting, Span, Term, Waiter, covers};

/// What stands in one map on a transaction's behalf.
pub(super) struct Asking<'t, K> {
    posting: Option<Posting<'t, K>>,
    seal: Option<KeptSeal<'t>>,
}

impl<K> Asking<'_, K> {
    #[inline]
    pub(super) fn stands(&self) -> bool {
        self.posting.is_some()
    }
}

impl<K> Default for Asking<'_, K> {
    #[inline]
    fn default() -> Self {
        Self { posting: None, seal: None }
    }
}

impl<K: Ord + Clone, V: Clone> Side for RawTransaction<'_, K, V> {
    fn has_writes(&self) -> bool {
        !self.writes().is_empty()
    }

    fn size(&self) -> usize {
        self.size()
    }

    fn give_way(&mut self, waiter: &mut Waiter) -> Result<(), Lost> {
        self.tree.requests.give_way(waiter, || self.writes().iter().map(key_of).collect())
    }

    fn attempt(&mut self, joint: Option<Joint<'_, '_>>) -> Result<(), Failure> {
        let tree = self.tree;
        tree.attempt(&mut self.batch(), joint)
    }

    fn ask_for_leaves(&mut self, term: &Arc<Term>, height: u8) -> usize {
        let tree = self.tree;
        let (spans, leaves, is_whole) = tree.spans_of_leaves(&self.batch(), height);
        self.asking.posting = Some(tree.requests.post(term, spans));
        // With every branch sealed, the commit flags the anchor alone, where others help it and do not
        // abort it. That is the last resort, since any write then undoes it, and it makes it lock-free.
        if is_whole {
            self.asking.seal = Some(tree.shared_or_init().seal_for_commit());
        }
        leaves
    }

    fn end_run(&mut self, term: Option<&Arc<Term>>) {
        self.asking.seal = None;
        let Some(term) = term else {
            self.watch_reads();
            return self.end_run();
        };
        let (tree, Batch { reads, version, .. }) = (self.tree, self.batch());
        let forecasts = Vec::from_iter(reads.iter().map(|read| Forecast::of(read, version, tree)));
        let spans = joined(forecasts.iter().map(Forecast::at_most));
        self.asking.posting = Some(tree.requests.post(term, spans));
        if forecasts.iter().any(|forecast| matches!(forecast, Forecast::Moving { .. })) {
            let view = tree.pinned_view();
            let version = view.version();
            let spans = joined(forecasts.into_iter().map(|forecast| forecast.settle(version)));
            self.asking.posting = Some(tree.requests.post(term, spans));
        }
        self.asking.posting.iter().for_each(|posting| tree.watch(posting.spans()));
        self.end_run();
    }

    fn begin_run(&mut self, instant: Option<&mut Pinned<'_>>) {
        self.begin_run(instant);
    }

    fn watch_reads(&mut self) {
        if Witness::needs_tokens::<K, V>() {
            let spans = Vec::from_iter(self.batch().reads.iter().map(Read::span));
            self.tree.watch(&spans);
        }
    }

    fn has_undone_itself(&mut self) -> bool {
        let keys = self.asking.posting.as_ref().map_or(Vec::new(), Posting::take_direct_writes);
        !keys.is_empty() && {
            let spans = Vec::from_iter(self.batch().reads.iter().map(Read::span));
            keys.iter().any(|key| covers(&spans, key))
        }
    }

    fn withdraw(&mut self) {
        self.asking = Asking::default();
    }
}

/// What the next run is likely to read in the place of one read of the last.
enum Forecast<K> {
    Same(Span<K>),
    /// The body took `count` entries from one end of a range, and the last of them has gone, as from the head
    /// of a queue. It will go further. Only a request for the whole range stops the others for long enough
    /// to see how far.
    Moving {
        whole: [Cut<K>; 2],
        from: End,
        count: usize,
    },
}

impl<K: Ord + Clone> Forecast<K> {
    fn of<'v, V>(read: &Read<'v, K, V>, version: Version<'v, K, V>, tree: &Tree<K, V>) -> Self {
        let moving = |Range { cuts, limits }: &Range<K>, toward: End| {
            let (limit, last) = (limits[toward as usize].as_ref()?, cuts[toward as usize].as_ref());
            if tree.contains_key(last.key()?) {
                return None;
            }
            let (mut whole, mut count) = (cuts.clone(), 0);
            let cuts = cuts.each_ref().map(Cut::as_ref);
            visit_runs(version, cuts, End::Front, &mut |(_, run)| (count += run.len(), true).1);
            whole[toward as usize] = limit.clone();
            (count > 0).then_some(Self::Moving { whole, from: toward.opposite(), count })
        };
        let range = read.key().err();
        let moving = range.and_then(|it| moving(it, End::Back).or_else(|| moving(it, End::Front)));
        moving.unwrap_or_else(|| Self::Same(read.span()))
    }

    fn at_most(&self) -> Span<K> {
        match self {
            Self::Same(span) => span.clone(),
            Self::Moving { whole, .. } => Span::Between(whole.clone()),
        }
    }

    /// What the body would read in `version`.
    fn settle<V>(self, version: Version<'_, K, V>) -> Span<K> {
        let (mut cuts, from, mut count) = match self {
            Self::Same(span) => return span,
            Self::Moving { whole, from, count } => (whole, from, count),
        };
        let mut last = None;
        visit_runs(version, cuts.each_ref().map(Cut::as_ref), from, &mut |(leaf, mut run)| {
            let len = run.len();
            let index =
                if from == End::Front { run.nth(count - 1) } else { run.nth_back(count - 1) };
            last = index.and_then(|index| leaf.entries().keys().get(index));
            count = count.saturating_sub(len);
            count > 0
        });
        if let Some(last) = last {
            cuts[from.opposite() as usize] = Cut::beside(last.clone(), from.opposite());
        }
        Span::Between(cuts)
    }
}

/// The same keys, as spans that are in order and apart.
fn joined<K: Ord + Clone>(spans: impl Iterator<Item = Span<K>>) -> Vec<Span<K>> {
    let mut spans = Vec::from_iter(spans);
    spans.sort_unstable_by(|a, b| a.cuts()[0].order(b.cuts()[0]));
    spans.dedup_by(|later, earlier| {
        let ([from, to], [later_from, later_to]) = (earlier.cuts(), later.cuts());
        let overlaps = later_from.order(to).is_le();
        if overlaps && later_to.order(to).is_gt() {
            *earlier = Span::Between([from.cloned(), later_to.cloned()]);
        }
        overlaps
    });
    spans
}

impl<K: Ord + Clone, V: Clone> Tree<K, V> {
    /// The keys under the batch's nodes of `height`, the number of its leaves, and whether those nodes are
    /// the root.
    fn spans_of_leaves(
        &self,
        batch: &Batch<'_, '_, K, V>,
        height: u8,
    ) -> (Vec<Span<K>>, usize, bool) {
        self.read(|present| {
            let Some(mut sites) = present.map(Sites::new) else { return (Vec::new(), 0, false) };
            let shares = batch.find_leaves(&mut sites);
            let mut nodes = Vec::from_iter(shares.iter().map(|it| sites.ancestor(it.site, height)));
            nodes.dedup();
            let fence = |site, end| {
                sites.fence(site, end).map_or(Cut::outermost(end), |key| Cut::Before(key.get()))
            };
            let adjoin = |&a: &_, &b: &_| fence(a, End::Back).order(fence(b, End::Front)).is_ge();
            let spans = nodes.chunk_by(adjoin).map(|row| {
                let outer = |end: End| fence(row[end.of(row.len())], end).cloned();
                Span::Between([outer(End::Front), outer(End::Back)])
            });
            let is_whole = nodes.first().is_some_and(|&site| sites.is_root(site));
            (spans.collect(), shares.len(), is_whole)
        })
    }

    /// Gives a token to each entry in `spans` that shares its leaf with keys outside them, if nothing else
    /// can tell a change to it from a change to those.
    fn watch(&self, spans: &[Span<K>]) {
        if !Witness::needs_tokens::<K, V>() {
            return;
        }
        let mut ends = spans.iter().flat_map(Span::cuts).filter_map(Cut::key).peekable();
        while let Some(key) = ends.next() {
            self.write_in(Extent::Version, |writer| {
                let leaf = writer.seek(&Query::new(key, self.config.key_bytes))?.leaf;
                let keys = leaf.entries().keys();
                let is_unwatched = |&index: &usize| {
                    matches!(Witness::of(leaf, Ok(index)), Witness::Leaf(..))
                        && keys.get(index).is_some_and(|key| covers(spans, key))
                };
                let watch = |index| Change::watch(leaf, index, writer.present.shared.new_token());
                let changes: SmallVec<[_; 4]> =
                    (0..leaf.len()).filter(is_unwatched).map(watch).collect();
                if !changes.is_empty() {
                    writer.rewrite(leaf, &changes)?;
                }
                let last = keys.get(End::Back.of(leaf.len()));
                while ends.next_if(|&end| Some(end) <= last).is_some() {}
                Ok(())
            });
        }
    }
}
