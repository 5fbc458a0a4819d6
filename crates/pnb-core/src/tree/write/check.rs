//! Whether what a transaction has read still holds.
//!
//! A leaf never changes and keeps its range, so the same leaf is proof enough. Where a leaf has been replaced,
//! only the keys that were read are compared, each by its [`Witness`] or, if the value lives in the leaf, by its
//! bytes.
#![forbid(unsafe_code)]

use std::ops::Range;

use super::descent::Share;
use super::reads::Read;
use super::reshape::Sites;
use crate::memory::have_same_bytes;
use crate::probe::mutant;
use crate::tree::node::{End, Kind, Leaf, Node, Query, Target, Witness};
use crate::tree::protocol::Version;
use crate::tree::request::Cut;

/// Some entries of one leaf, in a row.
pub(super) type Run<'a, K, V> = (Leaf<'a, K, V>, Range<usize>);

impl<'v, K: Ord, V> Read<'v, K, V> {
    /// Whether `shares`, the leaves that hold the read's keys now, show what `version` did.
    #[inline]
    pub(super) fn holds(
        &self,
        version: Version<'v, K, V>,
        sites: &Sites<'_, K, V>,
        shares: &[Share],
    ) -> bool {
        let is_same_leaf = |leaf: Leaf<'_, K, V>| leaf.node() == sites.node(shares[0].site);
        matches!(*self, Self::Entry(leaf, ..) if is_same_leaf(leaf))
            || self.holds_by_key(version, sites, shares)
    }

    #[inline(never)]
    fn holds_by_key(
        &self,
        version: Version<'v, K, V>,
        sites: &Sites<'_, K, V>,
        shares: &[Share],
    ) -> bool {
        // This also ends the runs of a body whose `Ord` lies: it runs again only after another write.
        let is_of_version = |share: &Share| {
            let old = sites.counterpart(share.site, version);
            old.is_some_and(|old| old.pointer() == sites.node(share.site).pointer())
        };
        if shares.iter().all(is_of_version) || mutant!(UncheckedRead) {
            return true;
        }
        let cuts = [self.cut(End::Front), self.cut(End::Back)];
        let now = runs(shares.iter().map(|share| sites.node(share.site).expect_leaf()), cuts);
        match *self {
            Self::Entry(leaf, index, _) => are_same([(leaf, index..index + 1)].into_iter(), now),
            _ if mutant!(UncheckedRange) => true,
            Self::Absent(_) => are_same([].into_iter(), now),
            Self::Range(_) => {
                let mut then = Vec::new();
                visit_runs(version, cuts, End::Front, &mut |run| (then.push(run), true).1);
                are_same(then.into_iter(), now)
            }
        }
    }
}

/// The number of a leaf's entries that come before `cut`.
fn index_of<K: Ord, V>(leaf: Leaf<'_, K, V>, cut: Cut<&K>) -> usize {
    match cut {
        Cut::Start => 0,
        Cut::Before(key) => leaf.entries().search(key).unwrap_or_else(|index| index),
        Cut::After(key) => leaf.entries().search(key).map_or_else(|index| index, |index| index + 1),
        Cut::End => leaf.len(),
    }
}

/// The cuts as the item at `index` of `indices` sees them: only the first and the last are cut.
fn narrow<'k, K>(cuts: [Cut<&'k K>; 2], index: usize, indices: &Range<usize>) -> [Cut<&'k K>; 2] {
    let from = if index == indices.start { cuts[0] } else { Cut::Start };
    [from, if index + 1 == indices.end { cuts[1] } else { Cut::End }]
}

fn run_of<'a, K: Ord, V>(leaf: Leaf<'a, K, V>, [from, to]: [Cut<&K>; 2]) -> Run<'a, K, V> {
    (leaf, index_of(leaf, from)..index_of(leaf, to))
}

/// The entries between `cuts`, of neighbouring leaves from that of one cut to that of the other.
fn runs<'a, K: Ord + 'a, V: 'a>(
    leaves: impl ExactSizeIterator<Item = Leaf<'a, K, V>>,
    cuts: [Cut<&K>; 2],
) -> impl Iterator<Item = Run<'a, K, V>> {
    let indices = 0..leaves.len();
    leaves.enumerate().map(move |(index, leaf)| run_of(leaf, narrow(cuts, index, &indices)))
}

/// Shows `visit` the entries of `version` between `cuts`, from one end, for as long as it returns `true`.
pub(super) fn visit_runs<'v, K: Ord, V>(
    version: Version<'v, K, V>,
    cuts: [Cut<&K>; 2],
    from: End,
    visit: &mut dyn FnMut(Run<'v, K, V>) -> bool,
) {
    fn under<'v, K: Ord, V>(
        (version, node): (Version<'v, K, V>, Node<'v, K, V>),
        cuts: [Cut<&K>; 2],
        from: End,
        visit: &mut dyn FnMut(Run<'v, K, V>) -> bool,
    ) -> bool {
        let branch = match node.kind() {
            Kind::Leaf(leaf) => return visit(run_of(leaf, cuts)),
            Kind::Branch(branch) => branch,
        };
        let child = |end: End| match cuts[end as usize].key() {
            Some(key) => Query::new(key, version.config.key_bytes).route(branch),
            None => end.of(branch.len()),
        };
        let indices = child(End::Front)..child(End::Back) + 1;
        let mut enter = |index| {
            let child = (version, version.child(branch, index));
            under(child, narrow(cuts, index, &indices), from, visit)
        };
        match from {
            End::Front => indices.clone().all(&mut enter),
            End::Back => indices.clone().rev().all(&mut enter),
        }
    }
    under((version, version.root()), cuts, from, visit);
}

fn is_same_entry<K: Ord, V>(
    (old, at): (Leaf<'_, K, V>, usize),
    (new, to): (Leaf<'_, K, V>, usize),
) -> bool {
    let (Some((old_key, old_value)), Some((new_key, new_value))) =
        (old.entries().get(at), new.entries().get(to))
    else {
        return false;
    };
    let has_same_value = Witness::of(old, Ok(at)) == Witness::of(new, Ok(to))
        || Witness::needs_tokens::<K, V>() && have_same_bytes(old_value, new_value);
    has_same_value && old_key.cmp(new_key).is_eq()
}

/// Whether two lists of runs have equal keys with the same values. A leaf that both have is passed whole.
fn are_same<'a, 'b, K: Ord + 'a + 'b, V: 'a + 'b>(
    old: impl Iterator<Item = Run<'a, K, V>>,
    new: impl Iterator<Item = Run<'b, K, V>>,
) -> bool {
    let mut old = old.filter(|(_, run)| !run.is_empty()).peekable();
    let mut new = new.filter(|(_, run)| !run.is_empty()).peekable();
    loop {
        let (Some((old_leaf, old_run)), Some((new_leaf, new_run))) =
            (old.peek_mut(), new.peek_mut())
        else {
            return old.peek().is_none() && new.peek().is_none();
        };
        let is_same = |(at, to)| is_same_entry((*old_leaf, at), (*new_leaf, to));
        let is_shared = old_leaf.node().pointer() == new_leaf.node().pointer()
            && old_run.start == new_run.start;
        if !is_shared && !old_run.clone().zip(new_run.clone()).all(is_same) {
            return false;
        }
        let passed = old_run.len().min(new_run.len());
        old_run.start += passed;
        new_run.start += passed;
        old.next_if(|(_, run)| run.is_empty());
        new.next_if(|(_, run)| run.is_empty());
    }
}
