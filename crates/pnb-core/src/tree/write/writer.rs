//! One attempt at a write to one leaf: find it, build its successor, and install that with Execute.

use std::ptr::NonNull;

use smallvec::SmallVec;

use super::reshape::{self, Edit, Sites};
use crate::memory::{Intent, prefetch};
use crate::probe::reached;
use crate::tree::Tree;
use crate::tree::node::{
    Builder, Change, Departure, End, Form, Kind, Leaf, NewEntry, Target, Witness,
};
use crate::tree::protocol::{Config, Lost, Present, Step, prefetch_child};
use crate::tree::reclaim::Workspace;

/// One attempt, with its reservation.
pub(super) struct Writer<'g, K, V> {
    pub(super) present: Present<'g, K, V>,
    pub(super) config: Config<K>,
    pub(super) workspace: &'g mut Workspace,
    /// The way to the leaf that was sought last, from the root down.
    pub(super) path: SmallVec<[Step<'g, K, V>; 6]>,
}

/// Where a key stands, or would stand.
pub(super) struct Position<'g, K, V> {
    pub(super) leaf: Leaf<'g, K, V>,
    pub(super) found: Result<usize, usize>,
}

impl<'g, K, V> Position<'g, K, V> {
    #[inline]
    pub(super) fn entry(&self) -> Option<(&'g K, &'g V)> {
        self.leaf.entries().get(self.found.ok()?)
    }

    #[inline]
    pub(super) fn value(&self) -> Option<&'g V> {
        self.leaf.entries().value(self.found.ok()?)
    }

    #[inline]
    pub(super) fn witness(&self) -> Witness {
        Witness::of(self.leaf, self.found)
    }
}

impl<K, V> Tree<K, V> {
    /// Repeats an attempt until it is not lost.
    #[inline]
    pub(super) fn write<T>(
        &self,
        mut attempt: impl FnMut(&mut Writer<'_, K, V>) -> Result<T, Lost>,
    ) -> T {
        self.until_done(0, |present, workspace| {
            attempt(&mut Writer { present, config: self.config, workspace, path: SmallVec::new() })
        })
    }
}

impl<'g, K, V> Writer<'g, K, V> {
    #[inline]
    pub(super) fn seek(&mut self, target: &impl Target<K>) -> Position<'g, K, V> {
        self.seek_near(target, None)
    }

    /// As `seek`, but tries one end of each branch first, for as long as that is right.
    #[inline]
    pub(super) fn seek_near(
        &mut self,
        target: &impl Target<K>,
        mut end: Option<End>,
    ) -> Position<'g, K, V> {
        self.path.clear();
        let mut node = self.present.settled_root();
        loop {
            let branch = match node.kind() {
                Kind::Leaf(leaf) => return Position { leaf, found: target.locate(leaf) },
                Kind::Branch(branch) => branch,
            };
            end = end.filter(|&end| target.is_toward(end, branch));
            let step = Step {
                branch,
                index: end.map_or_else(|| target.route(branch), |end| end.of(branch.len())),
            };
            if node.height() == 1 {
                // The line that the write will change comes in while the leaf does.
                prefetch(NonNull::from(step.slot()), 1, Intent::Write);
            }
            node = self.present.settled_child(step);
            if end.is_none() {
                prefetch_child(branch, node.pointer());
            }
            self.path.push(step);
        }
    }

    /// The end of the tree at which the leaf that was sought last stands, if at either.
    #[inline]
    pub(super) fn end(&self) -> Option<End> {
        let is_at =
            |end: End| self.path.iter().rev().all(|step| step.index == end.of(step.branch.len()));
        [End::Back, End::Front].into_iter().find(|&end| is_at(end))
    }
}

impl<'g, K: Clone, V: Clone> Writer<'g, K, V> {
    /// Stores the value of `entry` at the position that was sought last, with its key if that is vacant.
    /// `then` is shown the value once it is in the tree.
    #[inline]
    pub(super) fn put<T>(
        &mut self,
        position: &Position<'g, K, V>,
        entry: &mut NewEntry<K, V>,
        then: impl FnOnce(Option<&V>) -> T,
    ) -> Result<T, Lost> {
        let change =
            [Change::put(position.leaf, position.found, entry, self.present.shared.counter())];
        self.rewrite(position.leaf, &change)?;
        Ok(then(change[0].value()))
    }

    /// Makes the position that was sought last vacant.
    #[inline]
    pub(super) fn vacate(&mut self, position: &Position<'g, K, V>) -> Result<(), Lost> {
        let Ok(index) = position.found else { return Ok(()) };
        self.rewrite(position.leaf, &[Change::remove(index..index + 1)])
    }

    /// Replaces the leaf that was sought last, splitting or merging as that requires. The changes were
    /// made for that leaf, and are in order.
    pub(super) fn rewrite(
        &mut self,
        leaf: Leaf<'g, K, V>,
        changes: &[Change<'_, K, V>],
    ) -> Result<(), Lost> {
        let growth = changes.iter().map(Change::growth).sum();
        let (len, width) = (leaf.len().wrapping_add_signed(growth), self.config.shape.leaves());
        let step = self.path.last().copied().unwrap_or(self.present.anchor());
        let fits = len <= width.max
            && (self.path.is_empty() || !width.is_short(len, || self.end().is_some()));
        let edit = Edit { leaf, changes };
        loop {
            if !fits || !self.present.shared.is_writable(step.branch.node().header()) {
                return self.reshape(edit);
            }
            let mut form = Form { has_tokens: edit.has_tokens(), ..leaf.node().form() };
            if leaf.len() == 0 {
                form.prefix = self.config.key_bytes.prefix(|| None, || None);
            }
            let limbo = &mut self.workspace.limbo;
            let (mut builder, mut next) =
                (Builder::new(limbo.pool(), 0, len, form, self.config.key_bytes), 0);
            for change in changes {
                assert!(next <= change.gap().start);
                builder.copy_entries(leaf, next..change.gap().start);
                builder.push_entry(change);
                next = change.gap().end;
            }
            builder.copy_entries(leaf, next..leaf.len());
            // SAFETY: the new leaf takes the old one's place, and no branch leaves.
            if unsafe { self.present.execute_leaf(step, leaf, builder.finish(), limbo) }? {
                break;
            }
            reached!(Retry);
        }
        self.workspace.count(growth);
        let death = self.present.shared.counter().current();
        // SAFETY: the commit has unlinked the leaf, and the entries in the gaps, which do not overlap.
        unsafe {
            let discard = |garbage, life| self.workspace.limbo.retire(garbage, life);
            let mut departure = Departure { death, discard };
            changes.iter().for_each(|change| change.hand_over(leaf, &mut departure));
            departure.node(leaf.node());
        }
        Ok(())
    }

    #[inline(never)]
    fn reshape(&mut self, edit: Edit<'_, K, V>) -> Result<(), Lost> {
        let mut sites = Sites::new(self.present);
        let site = sites.add_path(&self.path, edit.leaf);
        reshape::commit(sites, &[(site, edit)], self.config, self.workspace)
    }
}
