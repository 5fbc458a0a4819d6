//! Building the nodes that have been planned, which is where keys and values are touched.
#![forbid(unsafe_code)]

use super::cut::{Blueprint, Maker};
use super::piece::{Fence, Piece, fence_at};
use super::sites::Sites;
use super::visits::{Site, Visits};
use crate::memory::Pool;
use crate::tree::node::{AnyNode, Arena, Builder, Change, Form, Key, KeyBytes};
use crate::tree::protocol::Lost;
use crate::tree::write::edit::Edit;

type FindParents<'a, K, V> = fn(&mut Sites<'a, K, V>, &[Site], KeyBytes<K>);

pub(super) struct Making<'m, 'a, K, V> {
    pub(super) sites: Sites<'a, K, V>,
    pub(super) edits: &'m [(Site, Edit<'a, K, V>)],
    pub(super) arena: &'a Arena<K, V>,
    pub(super) key_bytes: KeyBytes<K>,
    /// Those of [`Fence::New`].
    pub(super) separators: Vec<Key<'a, K, V>>,
    /// Only a batch needs this, so a program without one does not compile it.
    pub(super) find_parents: Option<FindParents<'a, K, V>>,
}

impl<'a, K: Clone, V: Clone> Making<'_, 'a, K, V> {
    #[inline(never)]
    fn key(&self, fence: Fence) -> Option<Key<'a, K, V>> {
        match fence {
            Fence::Beside(site, end) => self.sites.fence(site, end),
            Fence::Within(branch, index) => self.sites.separator(branch, index),
            Fence::New(number) => Some(self.separators[number]),
        }
    }

    fn form(&self, blueprint: &Blueprint<'_, 'a>, has_tokens: bool) -> Form {
        let &Blueprint { height, len, pieces, fences, like, .. } = blueprint;
        // A node with the range of the old one has its prefix, unless that came from its contents.
        let same = like.and_then(|old| self.sites.node(old).form().prefix);
        let same = same.filter(|prefix| height == 0 || prefix.is_from_range());
        let pair = |[low, high]: [Fence; 2]| Some([self.key(low)?.get(), self.key(high)?.get()]);
        let separators =
            || (height > 0).then(|| pair([fence_at(pieces, 1)?, fence_at(pieces, len - 1)?]))?;
        Form {
            prefix: same.or_else(|| self.key_bytes.prefix(|| pair(fences), separators)),
            has_tokens,
        }
    }

    fn changes(&self, edit: usize, start: usize, len: usize) -> &'a [Change<'a, K, V>] {
        &self.edits[edit].1.changes[start..start + len]
    }

    fn has_tokens(&self, piece: Piece<'a>) -> bool {
        match piece {
            Piece::Old { site, start, len } => {
                let tokens = self.sites.node(site).expect_leaf().tokens();
                tokens.iter().skip(start).take(len).any(Option::is_some)
            }
            Piece::Entries { edit, start, len } => {
                self.changes(edit, start, len).iter().any(Change::has_token)
            }
            Piece::Child { .. } => false,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn leaf(&self, blueprint: &Blueprint<'_, 'a>, form: Form, pool: &mut Pool) -> Builder<K, V> {
        let mut builder = Builder::new(pool, 0, blueprint.len, form, self.key_bytes);
        for &piece in blueprint.pieces {
            match piece {
                Piece::Old { site, start, len } => {
                    builder.copy_entries(self.sites.node(site).expect_leaf(), start..start + len)
                }
                Piece::Entries { edit, start, len } => {
                    self.changes(edit, start, len).iter().for_each(|it| builder.push_entry(it))
                }
                Piece::Child { .. } => unreachable!("a leaf has no children"),
            }
        }
        builder
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn branch(&self, blueprint: &Blueprint<'_, 'a>, form: Form, pool: &mut Pool) -> Builder<K, V> {
        let mut builder = Builder::new(pool, blueprint.height, blueprint.len, form, self.key_bytes);
        for (number, &piece) in blueprint.pieces.iter().enumerate() {
            // A separator that is copied within its run keeps its head.
            let is_in_run = number > 0 && matches!(piece, Piece::Old { start: 1.., .. });
            if number > 0 && !is_in_run {
                builder.push_separator(self.key(piece.fence()).expect("a later child has one"));
            }
            match piece {
                Piece::Old { site, start, len } => {
                    let old = self.sites.node(site).expect_branch();
                    builder.copy_separators(old, start - usize::from(is_in_run)..start + len - 1);
                    builder
                        .push_children(self.sites.present.last_children(old, start..start + len));
                }
                Piece::Child { node, .. } => builder.push_children([node.pointer()].into_iter()),
                Piece::Entries { .. } => unreachable!("a branch has no entries"),
            }
        }
        builder
    }
}

impl<'a, K: Clone, V: Clone> Maker<'a> for Making<'_, 'a, K, V> {
    fn visits(&mut self) -> &mut Visits<'a> {
        &mut self.sites.visits
    }

    fn name_keys(&self, olds: &[Site]) -> Result<(), Lost> {
        self.sites.name_keys(olds)
    }

    fn find_parents(&mut self, olds: &[Site]) {
        self.find_parents.into_iter().for_each(|find| find(&mut self.sites, olds, self.key_bytes));
    }

    fn separator(&mut self, piece: Piece<'a>) -> Fence {
        let key = match piece {
            Piece::Old { site, start, .. } => {
                self.sites.node(site).expect_leaf().entries().keys().key(start)
            }
            Piece::Entries { edit, start, .. } => self.changes(edit, start, 1)[0].key(),
            Piece::Child { .. } => None,
        };
        let now = || self.sites.present.shared.counter().current();
        self.separators.push(self.arena.separator(key.expect("a leaf's piece has an entry"), now));
        Fence::New(self.separators.len() - 1)
    }

    fn build(&self, blueprint: &Blueprint<'_, 'a>, pool: &mut Pool) -> AnyNode<'a> {
        let is_leaf = blueprint.height == 0;
        let has_tokens = is_leaf && blueprint.pieces.iter().any(|&piece| self.has_tokens(piece));
        let form = self.form(blueprint, has_tokens);
        let builder = match is_leaf {
            true => self.leaf(blueprint, form, pool),
            false => self.branch(blueprint, form, pool),
        };
        self.arena.adopt(builder).untyped()
    }
}
