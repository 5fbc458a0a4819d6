//! What a transaction has read, and whether that still holds.
#![forbid(unsafe_code)]

use super::reshape::{Site, Sites};
use crate::probe::mutant;
use crate::tree::node::{End, KeyBytes, Kind, Leaf, Query, Target, Witness};
use crate::tree::protocol::{Version, prefetch_child};

/// One fact about one leaf of a transaction's version.
pub(super) struct Read<'v, K, V> {
    leaf: Leaf<'v, K, V>,
    /// A key that leads to the leaf, or `None` for the tree's first leaf.
    pub(super) key: Option<&'v K>,
    fact: Fact<'v, K>,
}

enum Fact<'v, K> {
    /// The entry of `key` is this one.
    Entry(Witness),
    /// There is no entry from `key` on, or after it if it is an entry's, and before `end`.
    Gap { is_after_entry: bool, end: Option<&'v K> },
    /// The leaf is as it was.
    Leaf,
}

impl<'v, K, V> Read<'v, K, V> {
    /// Looks up an entry, and says what that has shown.
    #[inline]
    pub(super) fn look_up(
        version: Version<'v, K, V>,
        target: &impl Target<K>,
    ) -> (Option<(&'v K, &'v V)>, Self) {
        let (mut node, mut low, mut high) = (version.root(), None, None);
        let leaf = loop {
            let branch = match node.kind() {
                Kind::Leaf(leaf) => break leaf,
                Kind::Branch(branch) => branch,
            };
            let (index, separators) = (target.route(branch), branch.separators());
            prefetch_child(branch, branch.slots()[index].load().guess());
            low = separators.get(index.wrapping_sub(1)).or(low);
            high = separators.get(index).or(high);
            node = version.child(branch, index);
        };
        let entries = leaf.entries();
        match target.locate(leaf) {
            Ok(index) => {
                let (key, fact) =
                    (entries.keys().get(index), Fact::Entry(Witness::of(leaf, Ok(index))));
                (entries.get(index), Self { leaf, key, fact })
            }
            // The key that was asked for is only borrowed, so the whole gap around it counts as read.
            Err(index) => {
                let key = entries.keys().get(index.wrapping_sub(1)).or(low);
                let fact = Fact::Gap {
                    is_after_entry: index > 0,
                    end: entries.keys().get(index).or(high),
                };
                (None, Self { leaf, key, fact })
            }
        }
    }

    pub(super) fn whole(leaf: Leaf<'v, K, V>) -> Self {
        Self { leaf, key: leaf.entries().keys().get(0), fact: Fact::Leaf }
    }

    pub(super) fn is_whole(&self, leaf: Leaf<'_, K, V>) -> bool {
        matches!(self.fact, Fact::Leaf) && self.leaf.node() == leaf.node()
    }

    /// Whether the fact is true of the leaf that its key leads to now.
    pub(super) fn holds(&self, sites: &Sites<'_, K, V>, site: Site, key_bytes: KeyBytes<K>) -> bool
    where
        K: Ord,
    {
        let leaf = sites.node(site).expect_leaf();
        if leaf.node() == self.leaf.node() || mutant!(UncheckedRead) {
            return true;
        }
        let found = self.key.map_or(Err(0), |key| Query::new(key, key_bytes).locate(leaf));
        match self.fact {
            Fact::Entry(witness) => Witness::of(leaf, found) == witness,
            Fact::Gap { is_after_entry, end } => {
                let next =
                    found.map_or_else(|index| index, |index| index + usize::from(is_after_entry));
                let next = leaf.entries().keys().key(next).or_else(|| sites.fence(site, End::Back));
                next.is_none_or(|next| end.is_some_and(|end| next.get() >= end))
            }
            Fact::Leaf => false,
        }
    }
}
