//! One attempt at a write to one leaf: find it, build its successor, and install that with Execute.

use std::ptr::NonNull;

use smallvec::SmallVec;

use super::edit::Edit;
use super::reshape::{self, Sites};
use crate::memory::{Intent, prefetch};
use crate::probe::reached;
use crate::tree::Tree;
use crate::tree::node::{Change, Departure, End, Kind, Leaf, NewEntry, Storage, Target, Witness};
use crate::tree::protocol::{Config, Lost, Offer, Present, Purpose, Step, prefetch_child};
use crate::tree::reclaim::{Extent, Name, Workspace};
use crate::tree::request::{Requests, Waiter};

/// One attempt, with its reservation.
pub(super) struct Writer<'g, K, V> {
    pub(super) present: Present<'g, K, V>,
    pub(super) config: Config<K>,
    pub(super) workspace: &'g mut Workspace,
    requests: &'g Requests<K>,
    waiter: &'g mut Waiter,
    /// The way to the leaf that was sought last, from the root down.
    pub(super) path: SmallVec<[Step<'g, K, V>; 6]>,
    /// The end of the tree at which that leaf stands, if at either.
    pub(super) end: Option<End>,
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
    /// Repeats an attempt until it is not lost. If it must give way, it waits with no reservation.
    #[inline]
    pub(super) fn write<T>(
        &self,
        attempt: impl FnMut(&mut Writer<'_, K, V>) -> Result<T, Lost>,
    ) -> T {
        self.write_in(Extent::Point, attempt)
    }

    /// As `write`. A point may read only the entry that it has sought, and a version its whole way there.
    #[inline]
    pub(super) fn write_in<T>(
        &self,
        extent: Extent,
        mut attempt: impl FnMut(&mut Writer<'_, K, V>) -> Result<T, Lost>,
    ) -> T {
        let mut waiter = Waiter::default();
        loop {
            let done = self.until_written(extent, |present, workspace| {
                let result = attempt(&mut Writer {
                    present,
                    config: self.config,
                    workspace,
                    requests: &self.requests,
                    waiter: &mut waiter,
                    path: SmallVec::new(),
                    end: None,
                });
                if result.is_err() && waiter.must_wait() {
                    // The write's witnesses must outlast this reservation.
                    _ = present.shared.counter().close();
                    return Ok(None);
                }
                result.map(Some)
            });
            match done {
                Some(result) => return result,
                None => waiter.wait(),
            }
        }
    }
}

/// A clone of what a write is about to replace or remove. It is made before the commit, so that a panic in
/// `Clone` loses no entry.
pub(super) struct Receipt<T> {
    pub(super) clone: Option<T>,
    of: Witness,
}

impl<T> Receipt<T> {
    #[inline]
    pub(super) fn new() -> Self {
        Self { clone: None, of: Witness::Absent }
    }

    /// A value in a box may be slow to clone, so the clone of an earlier attempt is kept if it is of the
    /// same box.
    #[inline]
    pub(super) fn fill<K, V>(
        &mut self,
        position: &Position<'_, K, V>,
        clone: impl FnOnce() -> Option<T>,
    ) {
        let of = if Storage::<K, V>::VALUE_INLINE { Witness::Absent } else { position.witness() };
        if of == Witness::Absent || of != self.of {
            (self.clone, self.of) = (clone(), of);
        }
    }
}

impl<'g, K, V> Writer<'g, K, V> {
    #[inline]
    pub(super) fn seek(&mut self, target: &impl Target<K>) -> Result<Position<'g, K, V>, Lost> {
        self.seek_near(target, None)
    }

    /// As `seek`, but tries one end of each branch first, for as long as that is right.
    #[inline]
    pub(super) fn seek_near(
        &mut self,
        target: &impl Target<K>,
        likely: Option<End>,
    ) -> Result<Position<'g, K, V>, Lost> {
        self.path.clear();
        let (present, shield) = (self.present, self.present.shield());
        let (mut node, mut name) = (present.named_root(Purpose::Write)?, Name::EvenNode);
        if let Some(end) = likely {
            while let Kind::Branch(branch) = node.kind() {
                if !target.is_toward(end, branch, shield) {
                    break;
                }
                let step = Step { branch, index: end.of(branch.len()) };
                name = name.below();
                node = present.named_child(step, name, Purpose::Write)?;
                self.path.push(step);
            }
        }
        // A leaf that is the root is at both ends, and at neither for the next write.
        self.end = likely.filter(|_| node.height() == 0 && !self.path.is_empty());
        while let Kind::Branch(branch) = node.kind() {
            let step = Step { branch, index: target.route_under(branch, shield) };
            if node.height() == 1 {
                // The line that the write will change comes in while the leaf does.
                prefetch(NonNull::from(step.slot()), 1, Intent::Write);
            }
            name = name.below();
            node = present.named_child(step, name, Purpose::Write)?;
            prefetch_child(branch, node.pointer());
            self.path.push(step);
            if branch.node().height() == 1 && (step.index == 0 || step.index + 1 == branch.len()) {
                let end = if step.index == 0 { End::Front } else { End::Back };
                self.end = self
                    .path
                    .iter()
                    .all(|step| step.index == end.of(step.branch.len()))
                    .then_some(end);
            }
        }
        let leaf = node.expect_leaf();
        let found = match self.end.filter(|&end| target.is_beyond(end, leaf, shield)) {
            Some(End::Front) => Err(0),
            Some(End::Back) => Err(leaf.len()),
            None => target.locate_under(leaf, shield),
        };
        present.name_entry(leaf, found.ok())?;
        Ok(Position { leaf, found })
    }
}

impl<'g, K: Ord + Clone, V: Clone> Writer<'g, K, V> {
    /// Stores the value of `entry` at the position that was sought last, with its key if that is vacant.
    #[inline]
    pub(super) fn put(
        &mut self,
        position: &Position<'g, K, V>,
        entry: &mut NewEntry<K, V>,
    ) -> Result<(), Lost> {
        let change =
            [Change::put(position.leaf, position.found, entry, self.present.shared.counter())];
        self.rewrite(position.leaf, &change)
    }

    /// Makes the position that was sought last vacant.
    #[inline]
    pub(super) fn vacate(&mut self, position: &Position<'g, K, V>) -> Result<(), Lost> {
        let Ok(index) = position.found else { return Ok(()) };
        self.rewrite(position.leaf, &[Change::remove(index..index + 1)])
    }

    /// Replaces the leaf that was sought last, splitting or merging as that requires. The changes were
    /// made for that leaf, and are in order.
    pub(super) fn rewrite<'c>(
        &mut self,
        leaf: Leaf<'g, K, V>,
        changes: &impl AsRef<[Change<'c, K, V>]>,
    ) -> Result<(), Lost>
    where
        K: 'c,
        V: 'c,
    {
        let edit = Edit { leaf, changes: changes.as_ref() };
        self.requests.give_way(self.waiter, move || edit.keys())?;
        let step = self.path.last().copied().unwrap_or(self.present.anchor());
        if !edit.is_simple(self.config, self.path.is_empty(), || self.end.is_some())
            || !self.present.shared.is_writable(step.branch.node().header())
        {
            return self.reshape(edit);
        }
        let limbo = &mut self.workspace.limbo;
        limbo.enter(self.present.era_of(leaf));
        let new = edit.successor(self.config, limbo.pool()).finish();
        let bytes = new.bytes() + edit.box_bytes();
        // SAFETY: the new leaf takes the old one's place, and no branch leaves.
        match unsafe { self.present.execute_leaf(step, leaf, new, limbo) } {
            Offer::Committed => limbo.count(edit.growth(), bytes),
            Offer::Aborted => {
                // A record can be stamped anew after an abort, where a leaf must be built anew.
                reached!(Retry);
                return self.reshape(edit);
            }
            Offer::Lost => return Err(Lost),
        }
        let death = self.present.shared.counter().current();
        // SAFETY: the commit has unlinked the leaf, and the entries in the gaps, which do not overlap.
        unsafe {
            let discard = |garbage, life| self.workspace.limbo.retire_unlinked(garbage, life);
            let mut departure = Departure { death, discard };
            edit.changes.iter().for_each(|change| change.hand_over(leaf, &mut departure));
            departure.node(leaf.node());
        }
        Ok(())
    }

    #[inline(never)]
    fn reshape(&mut self, edit: Edit<'_, K, V>) -> Result<(), Lost> {
        let mut sites = Sites::new(self.present);
        let result = sites.add_path(&self.path, edit.leaf).and_then(|site| {
            reshape::commit(sites, &[(site, edit)], self.config, self.workspace, None)
                .map_err(|_| Lost)
        });
        self.present.unlist();
        result
    }
}
