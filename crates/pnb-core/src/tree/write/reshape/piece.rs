//! The parts from which new nodes are put together.
#![forbid(unsafe_code)]

use std::iter;

use super::{Site, Sites};
use crate::tree::node::{Change, End, Key, Kind, Node, copy_handle};

/// Some entries or children in a row. It is never empty.
pub(super) enum Piece<'a, K, V> {
    /// Those of an old node from `start` on.
    Old { site: Site, start: usize, len: usize },
    /// The entries of changes that all have one.
    Entries(&'a [Change<'a, K, V>]),
    /// A new child, with the separator before it.
    Child { fence: Option<Key<'a, K, V>>, node: Node<'a, K, V> },
}

/// A place in a list of pieces.
pub(super) struct Pieces<'p, 'a, K, V> {
    list: &'p [Piece<'a, K, V>],
    /// The items of the first piece that have been passed.
    passed: usize,
}

copy_handle!(Piece);

impl<K, V> Clone for Pieces<'_, '_, K, V> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<'a, K, V> Piece<'a, K, V> {
    #[inline]
    pub(super) fn len(self) -> usize {
        match self {
            Self::Old { len, .. } => len,
            Self::Entries(changes) => changes.len(),
            Self::Child { .. } => 1,
        }
    }

    #[inline]
    fn part(self, from: usize, len: usize) -> Self {
        match self {
            Self::Old { site, start, .. } => Self::Old { site, start: start + from, len },
            Self::Entries(changes) => Self::Entries(&changes[from..from + len]),
            Self::Child { .. } => self,
        }
    }

    /// The key of its first entry, or the separator before its first child. Only the tree's first child
    /// has none.
    pub(super) fn first_key(self, sites: &Sites<'a, K, V>) -> Option<Key<'a, K, V>> {
        match self {
            Self::Old { site, start, .. } => match sites.node(site).kind() {
                Kind::Leaf(leaf) => leaf.entries().keys().key(start),
                Kind::Branch(_) if start == 0 => sites.fence(site, End::Front),
                Kind::Branch(branch) => branch.separators().key(start - 1),
            },
            Self::Entries(changes) => changes[0].key(),
            Self::Child { fence, .. } => fence,
        }
    }

    #[inline]
    pub(super) fn has_tokens(self, sites: &Sites<'a, K, V>) -> bool {
        match self {
            Self::Old { site, start, len } => match sites.node(site).kind() {
                Kind::Leaf(leaf) => leaf.tokens().iter().skip(start).take(len).any(Option::is_some),
                Kind::Branch(_) => false,
            },
            Self::Entries(changes) => changes.iter().any(Change::has_token),
            Self::Child { .. } => false,
        }
    }
}

impl<'p, 'a, K, V> Pieces<'p, 'a, K, V> {
    pub(super) fn new(list: &'p [Piece<'a, K, V>]) -> Self {
        Self { list, passed: 0 }
    }

    /// Passes the next `count` items, as the iterator is used.
    #[inline]
    pub(super) fn take(&mut self, mut count: usize) -> impl Iterator<Item = Piece<'a, K, V>> {
        iter::from_fn(move || {
            let (&first, rest) = self.list.split_first().filter(|_| count > 0)?;
            let part = first.part(self.passed, count.min(first.len() - self.passed));
            count -= part.len();
            self.passed += part.len();
            if self.passed == first.len() {
                *self = Self::new(rest);
            }
            Some(part)
        })
    }

    /// The first key of the item that comes after `count` more.
    pub(super) fn key_after(&self, count: usize, sites: &Sites<'a, K, V>) -> Option<Key<'a, K, V>> {
        let mut rest = self.clone();
        rest.take(count).for_each(drop);
        rest.take(1).next()?.first_key(sites)
    }
}
