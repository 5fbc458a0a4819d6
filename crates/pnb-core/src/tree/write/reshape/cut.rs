//! Cutting drafts into new nodes.
#![forbid(unsafe_code)]

use std::ops::Range;

use smallvec::SmallVec;

use super::level::{Draft, Level};
use super::piece::{Fence, Piece};
use super::visits::{Site, Visits};
use crate::memory::Pool;
use crate::tree::node::{AnyNode, End, Shape};
use crate::tree::protocol::Lost;

/// The old nodes of a draft, and those that take their place.
pub(super) struct Replacement {
    pub(super) olds: Range<usize>,
    pub(super) news: Range<usize>,
}

/// New nodes, each with the separator before it.
type Fenced<'a> = SmallVec<[(Fence, AnyNode<'a>); 4]>;

#[derive(Default)]
pub(super) struct Replacements<'a> {
    pub(super) list: SmallVec<[Replacement; 2]>,
    pub(super) nodes: Fenced<'a>,
}

/// One node that is to be built.
pub(super) struct Blueprint<'b, 'a> {
    pub(super) height: u8,
    pub(super) len: usize,
    pub(super) pieces: &'b [Piece<'a>],
    /// The ends of its range.
    pub(super) fences: [Fence; 2],
    /// The old node that has the same range, if one has.
    pub(super) like: Option<Site>,
}

/// All of a change of shape that depends on the types of keys and values. The rest is compiled once.
pub(super) trait Maker<'a> {
    fn visits(&mut self) -> &mut Visits<'a>;
    /// Comes before any key of `olds`, or beside them, is read.
    fn name_keys(&self, olds: &[Site]) -> Result<(), Lost>;
    /// Comes before the parents of `olds` are looked at.
    fn find_parents(&mut self, olds: &[Site]);
    /// A separator that is equal to the key of the first entry in `piece`.
    fn separator(&mut self, piece: Piece<'a>) -> Fence;
    fn build(&self, blueprint: &Blueprint<'_, 'a>, pool: &mut Pool) -> AnyNode<'a>;
}

pub(super) struct Cutter<'c, 'a> {
    pub(super) maker: &'c mut dyn Maker<'a>,
    pub(super) shape: Shape,
    pub(super) pool: &'c mut Pool,
}

impl<'a> Cutter<'_, 'a> {
    /// Fills `out` with a replacement for each draft. That of the root is one node, however many levels
    /// that takes. The drafts' pieces are used up.
    pub(super) fn cut(&mut self, level: &mut Level<'a>, out: &mut Replacements<'a>) {
        out.list.clear();
        out.nodes.clear();
        for Draft { olds: range, pieces, len, is_unchanged } in &level.drafts {
            let (olds, pieces, start) =
                (&level.olds[range.clone()], &mut level.pieces[pieces.clone()], out.nodes.len());
            let front = Fence::Beside(olds[0], End::Front);
            match *pieces {
                _ if *is_unchanged => out.nodes.push((front, self.maker.visits().node(olds[0]))),
                // Only a whole level is this short. It gives way to its child, which is new.
                [Piece::Child { node, .. }] => out.nodes.push((front, node)),
                _ => self.cut_draft(level.height, pieces, *len, olds, &mut out.nodes),
            }
            while out.nodes.len() > start + 1 && self.maker.visits().is_root(olds[0]) {
                let height = out.nodes[start].1.height() + 1;
                let mut pieces = Vec::from_iter(
                    out.nodes.drain(start..).map(|(fence, node)| Piece::Child { fence, node }),
                );
                let len = pieces.len();
                self.cut_draft(height, &mut pieces, len, olds, &mut out.nodes);
            }
            out.list.push(Replacement { olds: range.clone(), news: start..out.nodes.len() });
        }
    }

    /// Cuts the `len` items of `pieces` into nodes of `height`, which take the place of `olds`.
    fn cut_draft(
        &mut self,
        height: u8,
        mut pieces: &mut [Piece<'a>],
        len: usize,
        olds: &[Site],
        out: &mut Fenced<'a>,
    ) {
        let (width, visits) = (self.shape.at(height), self.maker.visits());
        let outermost = |end: End| olds[end.of(olds.len())];
        let growing_at = [End::Back, End::Front].into_iter().find(|&end| {
            len > width.max
                && !matches!(pieces[end.of(pieces.len())], Piece::Old { .. })
                && visits.fence(outermost(end), end).is_none()
        });
        let keeps_range =
            olds.len() == 1 && len <= width.max && visits.node(olds[0]).height() == height;
        let like = keeps_range.then_some(olds[0]);

        let mut front = Fence::Beside(olds[0], End::Front);
        for len in width.cut(len, growing_at) {
            let (mut count, mut items) = (0, 0);
            while items < len {
                (count, items) = (count + 1, items + pieces[count].len());
            }
            // What the last piece has too much is left for the next node, in that piece's place.
            let excess = (items > len).then(|| pieces[count - 1].split_off(items - len));
            let back = match excess.or(pieces.get(count).copied()) {
                None => Fence::Beside(outermost(End::Back), End::Back),
                Some(next) if height == 0 => self.maker.separator(next),
                Some(next) => next.fence(),
            };
            let fences = [front, back];
            let blueprint = Blueprint { height, len, pieces: &pieces[..count], fences, like };
            out.push((front, self.maker.build(&blueprint, self.pool)));
            (front, pieces) = (back, &mut pieces[count - usize::from(excess.is_some())..]);
            excess.into_iter().for_each(|excess| pieces[0] = excess);
        }
    }
}
