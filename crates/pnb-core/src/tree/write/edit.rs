//! The changes to one leaf, and its successor in the usual case that this is one leaf again.
#![forbid(unsafe_code)]

use crate::memory::Pool;
use crate::tree::node::{Builder, Change, Form, Leaf, copy_handle};
use crate::tree::protocol::Config;

/// The changes were made for the leaf, and are in order. With none, the leaf must only stay as it is.
pub(super) struct Edit<'a, K, V> {
    pub(super) leaf: Leaf<'a, K, V>,
    pub(super) changes: &'a [Change<'a, K, V>],
}

copy_handle!(Edit);

impl<'a, K, V> Edit<'a, K, V> {
    #[inline]
    pub(super) fn growth(self) -> isize {
        self.changes.iter().map(Change::growth).sum()
    }

    #[inline]
    pub(super) fn box_bytes(self) -> usize {
        self.changes.iter().map(Change::box_bytes).sum()
    }

    /// The keys whose entries it adds, changes or removes.
    #[cold]
    pub(super) fn keys(self) -> Vec<&'a K> {
        let (old, mut keys) = (self.leaf.entries().keys(), Vec::new());
        for change in self.changes.iter().filter(|change| !change.has_token()) {
            match change.key() {
                Some(key) => keys.push(key.get()),
                None => change.gap().filter_map(|at| old.get(at)).for_each(|key| keys.push(key)),
            }
        }
        keys
    }

    #[inline]
    fn len(self) -> usize {
        self.leaf.len().wrapping_add_signed(self.growth())
    }

    /// Whether `successor` can make the result: it needs no split, no merge and no tokens.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn is_simple(
        self,
        config: Config<K>,
        is_root: bool,
        on_edge: impl FnOnce() -> bool,
    ) -> bool {
        let (len, width) = (self.len(), config.shape.leaves());
        len <= width.max
            && (!width.is_short(len, on_edge) || is_root)
            && !self.leaf.node().form().has_tokens
            && !self.changes.iter().any(Change::has_token)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn successor(self, config: Config<K>, pool: &mut Pool) -> Builder<K, V>
    where
        K: Clone,
        V: Clone,
    {
        let Self { leaf, changes } = self;
        // The leaf of a tree that has never been written knows nothing of its keys.
        let prefix = if leaf.len() == 0 {
            config.key_bytes.prefix(|| None, || None)
        } else {
            leaf.node().form().prefix
        };
        let form = Form { prefix, has_tokens: false };
        let (mut builder, mut next) =
            (Builder::new(pool, 0, self.len(), form, config.key_bytes), 0);
        for change in changes {
            assert!(next <= change.gap().start);
            builder.copy_entries(leaf, next..change.gap().start);
            builder.push_entry(change);
            next = change.gap().end;
        }
        builder.copy_entries(leaf, next..leaf.len());
        builder
    }
}
