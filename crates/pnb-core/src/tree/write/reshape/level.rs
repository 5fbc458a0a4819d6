//! The drafts of one level: which old nodes go, and what their successors are to hold.
#![forbid(unsafe_code)]

use std::ops::Range;

use smallvec::SmallVec;

use super::cut::{Replacement, Replacements};
use super::piece::Piece;
use super::plan::Plan;
use super::visits::{Site, Visits};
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
pub(super) struct Level<'a> {
    pub(super) height: u8,
    pub(super) shape: Shape,
    pub(super) drafts: SmallVec<[Draft; 2]>,
    pub(super) olds: SmallVec<[Site; 4]>,
    pub(super) pieces: SmallVec<[Piece<'a>; 6]>,
}

impl<'a> Level<'a> {
    /// The level of the leaves.
    #[inline]
    pub(super) fn new(shape: Shape) -> Self {
        Self {
            height: 0,
            shape,
            drafts: SmallVec::new(),
            olds: SmallVec::new(),
            pieces: SmallVec::new(),
        }
    }

    #[inline]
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
    fn push(&mut self, piece: Piece<'a>) {
        if piece.len() > 0 {
            self.append(piece);
        }
    }

    fn append(&mut self, piece: Piece<'a>) {
        self.pieces.push(piece);
        let draft = self.last();
        draft.pieces.end += 1;
        draft.len += piece.len();
    }

    #[inline]
    fn push_old(&mut self, site: Site, run: Range<usize>) {
        self.push(Piece::Old { site, start: run.start, len: run.len() });
    }

    /// Makes a node one that the last draft replaces. From now on a branch's slots stay as they are.
    #[inline]
    fn claim(&mut self, visits: &Visits<'a>, site: Site) {
        if self.height > 0 {
            visits.node(site).header().mark();
            reached!(Marked);
        }
        self.olds.push(site);
        self.last().olds.end += 1;
    }

    #[inline]
    fn last_is_short(&self, visits: &Visits<'a>) -> bool {
        self.drafts.last().is_some_and(|Draft { olds, len, is_unchanged, .. }| {
            let is_at = |end, at: usize| visits.fence(self.olds[at], end).is_none();
            let on_edge = || is_at(End::Front, olds.start) || is_at(End::Back, olds.end - 1);
            !is_unchanged && self.shape.at(self.height).is_short(*len, on_edge)
        })
    }

    /// While the last draft is short, lets it take in the node after it. Returns `true` if that is `next`,
    /// whose contents the caller is about to add.
    #[inline]
    fn fill_up(&mut self, visits: &mut Visits<'a>, next: Option<Site>) -> bool {
        while self.last_is_short(visits) {
            let Some(neighbour) = visits.visit_neighbour(self.olds[self.olds.len() - 1], End::Back)
            else {
                break;
            };
            if next.is_some_and(|next| visits.node(next) == visits.node(neighbour)) {
                return true;
            }
            self.claim(visits, neighbour);
            self.push_old(neighbour, 0..visits.node(neighbour).len());
        }
        false
    }

    /// Begins a draft for `site`, or goes on with a short one that ends before it.
    fn begin(&mut self, visits: &mut Visits<'a>, site: Site, is_unchanged: bool) {
        if !self.fill_up(visits, Some(site)) {
            let (olds, pieces) = (self.olds.len(), self.pieces.len());
            self.drafts.push(Draft {
                olds: olds..olds,
                pieces: pieces..pieces,
                len: 0,
                is_unchanged,
            });
        }
        self.claim(visits, site);
    }

    /// Ends the last draft. If it is short at the end of the tree, it takes in the node before it.
    pub(super) fn finish(&mut self, visits: &mut Visits<'a>) {
        self.fill_up(visits, None);
        while self.last_is_short(visits) {
            let Draft { olds, pieces, len, .. } = self.drafts.pop().expect("a draft is short");
            let neighbour = visits.visit_neighbour(self.olds[olds.start], End::Front);
            let previous = olds.start.checked_sub(1).map(|at| visits.node(self.olds[at]));
            let Some(neighbour) = neighbour else {
                // It is the whole level, and will be the root.
                return self.drafts.push(Draft { olds, pieces, len, is_unchanged: false });
            };
            let own_olds = Vec::from_iter(self.olds.drain(olds));
            let own_pieces = Vec::from_iter(self.pieces.drain(pieces));
            if previous != Some(visits.node(neighbour)) {
                self.begin(visits, neighbour, false);
                self.push_old(neighbour, 0..visits.node(neighbour).len());
            }
            self.last().is_unchanged = false;
            own_olds.into_iter().for_each(|site| self.claim(visits, site));
            own_pieces.into_iter().for_each(|piece| self.push(piece));
        }
    }

    /// Adds a leaf, after all that have been added, for the edit with the number `edit`. Each change comes
    /// as its gap, and whether an entry fills that.
    #[inline]
    pub(super) fn add_edit(
        &mut self,
        visits: &mut Visits<'a>,
        (site, edit): (Site, usize),
        changes: impl ExactSizeIterator<Item = (Range<usize>, bool)>,
    ) {
        self.begin(visits, site, changes.len() == 0);
        // The old entries before `next` have been dealt with, and the changes in `run` wait to be added.
        let (mut next, mut run) = (0, 0..0);
        for (index, (gap, has_entry)) in changes.enumerate() {
            assert!(next <= gap.start);
            if next < gap.start || !has_entry {
                self.push(Piece::Entries { edit, start: run.start, len: run.len() });
                self.push_old(site, next..gap.start);
                run.start = index + usize::from(!has_entry);
            }
            (next, run.end) = (gap.end, index + 1);
        }
        self.push(Piece::Entries { edit, start: run.start, len: run.len() });
        assert!(next <= visits.node(site).len());
        self.push_old(site, next..visits.node(site).len());
    }

    /// Becomes the level above, given what its drafts have been cut into. A replacement that needs no
    /// new parent becomes a swing of `plan` instead.
    pub(super) fn climb(
        &mut self,
        visits: &mut Visits<'a>,
        replacements: &Replacements<'a>,
        plan: &mut Plan<'a>,
    ) -> Result<(), Lost> {
        let olds = std::mem::take(&mut self.olds);
        self.height += 1;
        self.drafts.clear();
        self.pieces.clear();
        let mut rest = &replacements.list[..];
        while let Some(first) = rest.first() {
            let parent = |at: usize| visits.node(visits.parent(olds[at]));
            let shares_parent =
                |pair: &&[Replacement]| parent(pair[0].olds.end - 1) == parent(pair[1].olds.start);
            let family;
            (family, rest) = rest.split_at(1 + rest.windows(2).take_while(shares_parent).count());

            let is_one_for_one = family.iter().all(|it| it.olds.len() == 1 && it.news.len() == 1);
            if is_one_for_one
                && visits.present.shared.is_writable(parent(first.olds.start).header())
            {
                for Replacement { olds: at, news } in family {
                    plan.swing(visits, olds[at.start], replacements.nodes[news.start].1);
                }
            } else {
                self.add_parents(visits, family, &olds, replacements)?;
            }
        }
        Ok(())
    }

    /// Adds the parents of replacements that form one family, with the new nodes in the old ones' place.
    fn add_parents(
        &mut self,
        visits: &mut Visits<'a>,
        family: &[Replacement],
        olds: &[Site],
        replacements: &Replacements<'a>,
    ) -> Result<(), Lost> {
        let (mut parent, mut next) = (visits.parent(olds[family[0].olds.start]), 0);
        assert!(parent != Site::ANCHOR, "the root is cut down to one node");
        self.begin(visits, parent, false);
        for replacement in family {
            for at in replacement.olds.clone() {
                let (old, step) = (olds[at], visits.step(olds[at]));
                let mut is_adjacent = true;
                if step.branch.node() != visits.node(parent) {
                    is_adjacent = next == visits.node(parent).len();
                    (parent, next) = (visits.parent(old), 0);
                    self.claim(visits, parent);
                }
                let is_first = at == replacement.olds.start;
                let is_in_order =
                    is_adjacent && (step.index == next || is_first && step.index > next);
                // The parent is marked, so what stands in its slot now stands there for good.
                let mut child =
                    visits.present.last_children(step.branch, step.index..step.index + 1);
                let stands =
                    child.next() == Some(visits.node(old).pointer()) || mutant!(UncheckedCopy);
                if !is_in_order || !stands {
                    return Err(Lost);
                }
                self.push_old(parent, next..step.index);
                if is_first {
                    for &(fence, node) in &replacements.nodes[replacement.news.clone()] {
                        self.push(Piece::Child { fence, node });
                    }
                }
                next = step.index + 1;
            }
        }
        self.push_old(parent, next..visits.node(parent).len());
        Ok(())
    }
}
