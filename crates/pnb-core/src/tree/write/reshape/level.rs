//! The drafts of one level: which old nodes go, and what their successors are to hold.
#![forbid(unsafe_code)]

use std::ops::Range;

use smallvec::SmallVec;

use super::cut::{Replacement, Replacements};
use super::piece::Piece;
use super::{Edit, Plan, Site, Sites};
use crate::probe::{mutant, reached};
use crate::tree::node::{End, Shape};
use crate::tree::protocol::Lost;

/// Neighbouring old nodes, and the contents of what takes their place, which may be too much for one node.
pub(super) struct Draft {
    pub(super) olds: Range<usize>,
    pub(super) pieces: Range<usize>,
    pub(super) len: usize,
    /// Whether it is one leaf that is only to stay as it is.
    pub(super) is_unchanged: bool,
}

/// Drafts in key order. Only the last one grows.
pub(super) struct Level<'a, K, V> {
    pub(super) height: u8,
    shape: Shape,
    pub(super) drafts: SmallVec<[Draft; 2]>,
    pub(super) olds: SmallVec<[Site; 4]>,
    pub(super) pieces: SmallVec<[Piece<'a, K, V>; 6]>,
}

impl<'a, K, V> Level<'a, K, V> {
    pub(super) fn new(height: u8, shape: Shape) -> Self {
        Self {
            height,
            shape,
            drafts: SmallVec::new(),
            olds: SmallVec::new(),
            pieces: SmallVec::new(),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.drafts.is_empty()
    }

    /// The nodes that leave the tree, each with whether it has joined the one before it.
    pub(super) fn outgoing(&self) -> impl Iterator<Item = (Site, bool)> {
        let changed = self.drafts.iter().filter(|draft| !draft.is_unchanged);
        changed
            .flat_map(|draft| draft.olds.clone().map(|at| (self.olds[at], at > draft.olds.start)))
    }

    #[inline]
    fn last(&mut self) -> &mut Draft {
        self.drafts.last_mut().expect("a draft has been begun")
    }

    #[inline]
    fn push(&mut self, piece: Piece<'a, K, V>) {
        if piece.len() > 0 {
            self.pieces.push(piece);
            let draft = self.last();
            draft.pieces.end += 1;
            draft.len += piece.len();
        }
    }

    #[inline]
    fn push_old(&mut self, site: Site, run: Range<usize>) {
        self.push(Piece::Old { site, start: run.start, len: run.len() });
    }

    /// Makes a node one that the last draft replaces. From now on a branch's slots stay as they are.
    #[inline]
    fn claim(&mut self, sites: &Sites<'a, K, V>, site: Site) {
        if self.height > 0 {
            sites.node(site).header().mark();
            reached!(Marked);
        }
        self.olds.push(site);
        self.last().olds.end += 1;
    }

    #[inline]
    fn last_is_short(&self, sites: &Sites<'a, K, V>) -> bool {
        self.drafts.last().is_some_and(|Draft { olds, len, is_unchanged, .. }| {
            let is_at = |end, at: usize| sites.fence(self.olds[at], end).is_none();
            let on_edge = || is_at(End::Front, olds.start) || is_at(End::Back, olds.end - 1);
            !is_unchanged && self.shape.at(self.height).is_short(*len, on_edge)
        })
    }

    /// While the last draft is short, lets it take in the node after it. Returns `true` if that is `next`,
    /// whose contents the caller is about to add.
    #[inline]
    fn fill_up(&mut self, sites: &mut Sites<'a, K, V>, next: Option<Site>) -> bool {
        while self.last_is_short(sites) {
            let Some(neighbour) = sites.visit_neighbour(self.olds[self.olds.len() - 1], End::Back)
            else {
                break;
            };
            if next.is_some_and(|next| sites.node(next) == sites.node(neighbour)) {
                return true;
            }
            self.claim(sites, neighbour);
            self.push_old(neighbour, 0..sites.node(neighbour).len());
        }
        false
    }

    /// Begins a draft for `site`, or goes on with a short one that ends before it.
    #[inline]
    fn begin(&mut self, sites: &mut Sites<'a, K, V>, site: Site, is_unchanged: bool) {
        if !self.fill_up(sites, Some(site)) {
            let (olds, pieces) = (self.olds.len(), self.pieces.len());
            self.drafts.push(Draft {
                olds: olds..olds,
                pieces: pieces..pieces,
                len: 0,
                is_unchanged,
            });
        }
        self.claim(sites, site);
    }

    /// Ends the last draft. If it is short at the end of the tree, it takes in the node before it.
    pub(super) fn finish(&mut self, sites: &mut Sites<'a, K, V>) {
        self.fill_up(sites, None);
        while self.last_is_short(sites) {
            let Draft { olds, pieces, len, .. } = self.drafts.pop().expect("a draft is short");
            let neighbour = sites.visit_neighbour(self.olds[olds.start], End::Front);
            let previous = olds.start.checked_sub(1).map(|at| sites.node(self.olds[at]));
            let Some(neighbour) = neighbour else {
                // It is the whole level, and will be the root.
                return self.drafts.push(Draft { olds, pieces, len, is_unchanged: false });
            };
            let own_olds = Vec::from_iter(self.olds.drain(olds));
            let own_pieces = Vec::from_iter(self.pieces.drain(pieces));
            if previous != Some(sites.node(neighbour)) {
                self.begin(sites, neighbour, false);
                self.push_old(neighbour, 0..sites.node(neighbour).len());
            }
            self.last().is_unchanged = false;
            own_olds.into_iter().for_each(|site| self.claim(sites, site));
            own_pieces.into_iter().for_each(|piece| self.push(piece));
        }
    }

    /// Adds a leaf, after all that have been added.
    #[inline]
    pub(super) fn add_edit(
        &mut self,
        sites: &mut Sites<'a, K, V>,
        site: Site,
        edit: Edit<'a, K, V>,
    ) {
        self.begin(sites, site, edit.changes.is_empty());
        let mut next = 0;
        let runs = edit
            .changes
            .chunk_by(|a, b| a.has_entry() && b.has_entry() && a.gap().end == b.gap().start);
        for run in runs {
            assert!(next <= run[0].gap().start);
            self.push_old(site, next..run[0].gap().start);
            if run[0].has_entry() {
                self.push(Piece::Entries(run));
            }
            next = run[run.len() - 1].gap().end;
        }
        assert!(next <= edit.leaf.len());
        self.push_old(site, next..edit.leaf.len());
    }

    /// Becomes the level above, given what its drafts have been cut into. A replacement that needs no
    /// new parent becomes a swing of `plan` instead.
    pub(super) fn climb(
        &mut self,
        sites: &mut Sites<'a, K, V>,
        replacements: &Replacements<'a, K, V>,
        plan: &mut Plan<'a>,
    ) -> Result<(), Lost> {
        let olds = std::mem::take(&mut self.olds);
        self.height += 1;
        self.drafts.clear();
        self.pieces.clear();
        let mut rest = &replacements.list[..];
        while let Some(first) = rest.first() {
            let parent = |at: usize| sites.node(sites.parent(olds[at]));
            let shares_parent =
                |pair: &&[Replacement]| parent(pair[0].olds.end - 1) == parent(pair[1].olds.start);
            let family;
            (family, rest) = rest.split_at(1 + rest.windows(2).take_while(shares_parent).count());

            let is_one_for_one = family.iter().all(|it| it.olds.len() == 1 && it.news.len() == 1);
            if is_one_for_one && sites.present.shared.is_writable(parent(first.olds.start).header())
            {
                for Replacement { olds: at, news } in family {
                    plan.swing(sites, olds[at.start], replacements.nodes[news.start].1);
                }
            } else {
                self.add_parents(sites, family, &olds, replacements)?;
            }
        }
        Ok(())
    }

    /// Adds the parents of replacements that form one family, with the new nodes in the old ones' place.
    fn add_parents(
        &mut self,
        sites: &mut Sites<'a, K, V>,
        family: &[Replacement],
        olds: &[Site],
        replacements: &Replacements<'a, K, V>,
    ) -> Result<(), Lost> {
        let (mut parent, mut next) = (sites.parent(olds[family[0].olds.start]), 0);
        assert!(parent != Site::ANCHOR, "the root is cut down to one node");
        self.begin(sites, parent, false);
        for replacement in family {
            for at in replacement.olds.clone() {
                let (old, step) = (olds[at], sites.step(olds[at]));
                let mut is_adjacent = true;
                if step.branch.node() != sites.node(parent) {
                    is_adjacent = next == sites.node(parent).len();
                    (parent, next) = (sites.parent(old), 0);
                    self.claim(sites, parent);
                }
                let is_first = at == replacement.olds.start;
                let is_in_order =
                    is_adjacent && (step.index == next || is_first && step.index > next);
                // The parent is marked, so what stands in its slot now stands there for good.
                let mut child =
                    sites.present.last_children(step.branch, step.index..step.index + 1);
                let stands =
                    child.next() == Some(sites.node(old).pointer()) || mutant!(UncheckedCopy);
                if !is_in_order || !stands {
                    return Err(Lost);
                }
                self.push_old(parent, next..step.index);
                if is_first {
                    for &(fence, node) in &replacements.nodes[replacement.news.clone()] {
                        self.push(Piece::Child {
                            fence: fence.or_else(|| sites.fence(old, End::Front)),
                            node,
                        });
                    }
                }
                next = step.index + 1;
            }
        }
        self.push_old(parent, next..sites.node(parent).len());
        Ok(())
    }
}
