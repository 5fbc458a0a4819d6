//! Cutting drafts into new nodes.
#![forbid(unsafe_code)]

use std::ops::Range;

use smallvec::SmallVec;

use super::level::{Draft, Level};
use super::piece::{Piece, Pieces};
use super::{Site, Sites};
use crate::memory::Pool;
use crate::tree::node::{Arena, Builder, End, Form, Key, Kind, Node};
use crate::tree::protocol::Config;

/// The old nodes of a draft, and those that take their place.
pub(super) struct Replacement {
    pub(super) olds: Range<usize>,
    pub(super) news: Range<usize>,
}

/// A new node, and the separator before it unless it is the first of its replacement.
type Fenced<'a, K, V> = (Option<Key<'a, K, V>>, Node<'a, K, V>);

pub(super) struct Replacements<'a, K, V> {
    pub(super) list: SmallVec<[Replacement; 2]>,
    pub(super) nodes: SmallVec<[Fenced<'a, K, V>; 4]>,
}

impl<K, V> Default for Replacements<'_, K, V> {
    fn default() -> Self {
        Self { list: SmallVec::new(), nodes: SmallVec::new() }
    }
}

/// What is to be cut: `len` items for nodes of `height`, in the place of `olds`.
struct Contents<'p, 'a, K, V> {
    height: u8,
    pieces: &'p [Piece<'a, K, V>],
    len: usize,
    olds: &'p [Site],
}

pub(super) struct Cutter<'c, 'a, K, V> {
    pub(super) sites: &'c Sites<'a, K, V>,
    pub(super) arena: &'a Arena<K, V>,
    pub(super) config: Config<K>,
    pub(super) pool: &'c mut Pool,
}

impl<'a, K: Clone, V: Clone> Cutter<'_, 'a, K, V> {
    /// Fills `out` with a replacement for each draft. That of the root is one node, however many levels
    /// that takes.
    pub(super) fn cut(&mut self, level: &Level<'a, K, V>, out: &mut Replacements<'a, K, V>) {
        out.list.clear();
        out.nodes.clear();
        for Draft { olds: range, pieces, len, is_unchanged } in &level.drafts {
            let (olds, pieces, start) =
                (&level.olds[range.clone()], &level.pieces[pieces.clone()], out.nodes.len());
            match *pieces {
                _ if *is_unchanged => out.nodes.push((None, self.sites.node(olds[0]))),
                // Only a whole level is this short. It gives way to its child, which is new.
                [Piece::Child { node, .. }] => out.nodes.push((None, node)),
                _ => self.cut_draft(
                    &Contents { height: level.height, pieces, len: *len, olds },
                    &mut out.nodes,
                ),
            }
            while self.sites.parent(olds[0]) == Site::ANCHOR && out.nodes.len() > start + 1 {
                let height = out.nodes[start].1.height() + 1;
                let pieces = Vec::from_iter(
                    out.nodes.drain(start..).map(|(fence, node)| Piece::Child { fence, node }),
                );
                self.cut_draft(
                    &Contents { height, pieces: &pieces, len: pieces.len(), olds },
                    &mut out.nodes,
                );
            }
            out.list.push(Replacement { olds: range.clone(), news: start..out.nodes.len() });
        }
    }

    fn cut_draft(
        &mut self,
        contents: &Contents<'_, 'a, K, V>,
        out: &mut SmallVec<[Fenced<'a, K, V>; 4]>,
    ) {
        let (&Contents { height, pieces, len, olds }, sites) = (contents, self.sites);
        let outer_fence = |end: End| sites.fence(olds[end.of(olds.len())], end);
        let width = self.config.shape.at(height);
        let is_growing_at = |&end: &End| {
            len > width.max
                && !matches!(pieces[end.of(pieces.len())], Piece::Old { .. })
                && outer_fence(end).is_none()
        };
        // A node with the range of the old one has its prefix, unless that came from its contents.
        let keeps_range =
            olds.len() == 1 && len <= width.max && sites.node(olds[0]).height() == height;
        let same_prefix = keeps_range.then(|| sites.node(olds[0]).form().prefix).flatten();
        let same_prefix = same_prefix.filter(|prefix| height == 0 || prefix.is_from_range());

        let (mut rest, mut fence) = (Pieces::new(pieces), None);
        for len in width.cut(len, [End::Back, End::Front].into_iter().find(is_growing_at)) {
            let mut window = rest.clone();
            let has_tokens = rest.take(len).fold(false, |any, piece| any | piece.has_tokens(sites));
            let mut next_fence = rest.key_after(0, sites);
            if height == 0 {
                next_fence = next_fence.map(|key| {
                    self.arena.separator(key, || sites.present.shared.counter().current())
                });
            }
            let fences = || {
                let low = Option::or_else(fence, || outer_fence(End::Front))?;
                Some([low, next_fence.or_else(|| outer_fence(End::Back))?].map(Key::get))
            };
            let separators = || {
                let separator =
                    |after| window.key_after(after, sites).filter(|_| height > 0).map(Key::get);
                Some([separator(1)?, separator(len - 1)?])
            };
            let prefix = same_prefix.or_else(|| self.config.key_bytes.prefix(fences, separators));
            let mut builder = Builder::new(
                self.pool,
                height,
                len,
                Form { prefix, has_tokens },
                self.config.key_bytes,
            );
            window
                .take(len)
                .enumerate()
                .for_each(|(at, piece)| self.fill(&mut builder, piece, at == 0));
            out.push((fence, self.arena.adopt(builder)));
            fence = next_fence;
        }
    }

    #[inline]
    fn fill(&self, builder: &mut Builder<K, V>, piece: Piece<'a, K, V>, is_first: bool) {
        let separate = |builder: &mut Builder<K, V>| {
            if !is_first {
                builder.push_separator(
                    piece.first_key(self.sites).expect("a later child has a separator"),
                );
            }
        };
        match piece {
            Piece::Entries(changes) => changes.iter().for_each(|change| builder.push_entry(change)),
            Piece::Child { node, .. } => {
                separate(builder);
                builder.push_children([node.pointer()].into_iter());
            }
            Piece::Old { site, start, len } => match self.sites.node(site).kind() {
                Kind::Leaf(leaf) => builder.copy_entries(leaf, start..start + len),
                Kind::Branch(branch) => {
                    // A separator that is copied within its run keeps its head.
                    let before = usize::from(!is_first && start > 0);
                    if before == 0 {
                        separate(builder);
                    }
                    builder.copy_separators(branch, start - before..start + len - 1);
                    builder.push_children(
                        self.sites.present.last_children(branch, start..start + len),
                    );
                }
            },
        }
    }
}
