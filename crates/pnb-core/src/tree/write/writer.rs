//! One attempt at a write to one leaf: find it, build its successor, and install that with Execute.

use super::edit::Edit;
use super::reshape::{self, Sites};
use crate::probe::reached;
use crate::tree::Tree;
use crate::tree::node::{Change, Departure, End, Leaf, NewEntry, Storage, Target, Witness};
use crate::tree::protocol::{Config, Lost, Offer, Path, Position, Present};
use crate::tree::reclaim::{Extent, Workspace};
use crate::tree::request::{Requests, Waiter};

/// One attempt, with its reservation.
pub(super) struct Writer<'w, 'g, K, V> {
    pub(super) present: Present<'g, K, V>,
    pub(super) config: Config<K>,
    pub(super) workspace: &'g mut Workspace,
    pub(super) requests: &'g Requests<K>,
    waiter: &'g mut Waiter,
    /// The way to the leaf that was sought last, from the root down.
    pub(super) path: &'w mut Path<'g, K, V>,
}

impl<'g, K, V> Position<'g, K, V> {
    #[inline]
    pub(super) fn value(&self) -> Option<&'g V> {
        self.entries.value(self.found.ok()?)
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
        attempt: impl FnMut(&mut Writer<'_, '_, K, V>) -> Result<T, Lost>,
    ) -> T {
        self.write_in(Extent::Point, attempt)
    }

    /// As `write`. A point may read only the entry that it has sought, and a version its whole way there.
    #[inline]
    pub(super) fn write_in<T>(
        &self,
        extent: Extent,
        mut attempt: impl FnMut(&mut Writer<'_, '_, K, V>) -> Result<T, Lost>,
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
                    path: &mut Path::new(),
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

impl<'g, K, V> Writer<'_, 'g, K, V> {
    #[inline]
    pub(super) fn seek(&mut self, target: &impl Target<K>) -> Result<Position<'g, K, V>, Lost> {
        let position = self.present.descend(target, Some(self.path))?;
        self.present.name_entry(position.entries, position.found.ok())?;
        Ok(position)
    }
}

impl<'g, K: Ord + Clone, V: Clone> Writer<'_, 'g, K, V> {
    /// Stores the value of `entry` at the position that was sought last, with its key if that is vacant.
    #[inline]
    pub(super) fn put(
        &mut self,
        position: &Position<'g, K, V>,
        entry: &mut NewEntry<K, V>,
    ) -> Result<(), Lost> {
        let counter = self.present.shared.counter();
        let Position { leaf, found, .. } = *position;
        // Each arm is compiled with its kind of change known.
        match found {
            Ok(index) => self.change_one(position, Change::put(leaf, Ok(index), entry, counter)),
            Err(index) => self.change_one(position, Change::put(leaf, Err(index), entry, counter)),
        }
    }

    /// Makes the position that was sought last vacant.
    #[inline]
    pub(super) fn vacate(&mut self, position: &Position<'g, K, V>) -> Result<(), Lost> {
        let Ok(index) = position.found else { return Ok(()) };
        self.change_one(position, Change::remove(index..index + 1))
    }

    /// As `rewrite`. Nearly every write ends here: one leaf takes the place of another.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn change_one(
        &mut self,
        position: &Position<'g, K, V>,
        change: Change<'_, K, V>,
    ) -> Result<(), Lost> {
        let (&Position { leaf, entries, .. }, width) = (position, self.config.shape.leaves());
        let step = self.path.last().copied().unwrap_or(self.present.anchor());
        let len = entries.len().wrapping_add_signed(change.growth());
        let is_simple = len <= width.max
            && (!width.is_short(len, || self.path.end().is_some()) || self.path.is_empty())
            && !leaf.node().form().has_tokens
            && self.present.shared.is_writable(step.branch.node().header());
        if is_simple && !self.requests.has_any() {
            let room = self.note_end(&change, entries.len()).map(|end| (width.max, end));
            let limbo = &mut self.workspace.limbo;
            let new = change.splice((leaf, entries), self.config.key_bytes, room, limbo.pool());
            let gain = (change.growth(), change.box_bytes());
            // SAFETY: the new leaf takes the old one's place, and no branch leaves.
            match unsafe { self.present.execute_leaf(step, (leaf, new), gain, limbo) } {
                Offer::Committed { death } => {
                    // SAFETY: the commit has unlinked the entry in the gap.
                    unsafe {
                        let discard = |garbage, life| limbo.retire_unlinked(garbage, life);
                        change.hand_over(entries, &mut Departure { death, discard });
                    }
                    return Ok(());
                }
                Offer::Lost => return Err(Lost),
                // A record can be stamped anew after an abort, where a leaf must be built anew.
                Offer::Aborted => {
                    reached!(Retry);
                }
            }
        }
        self.rewrite(leaf, &[change])
    }

    /// Notes whether an insert or a removal, in a leaf of `len` entries, is at the very end of the tree. Returns
    /// the leaf's end if more are likely to follow there.
    #[inline]
    fn note_end(&mut self, change: &Change<'_, K, V>, len: usize) -> Option<End> {
        let end = self.path.end()?;
        let habit = match change.growth() {
            0 => return None,
            1 => &mut self.workspace.insert_end,
            _ => &mut self.workspace.remove_end,
        };
        let beyond = if end == End::Front { change.gap().start } else { len - change.gap().end };
        if beyond == 0 {
            habit.note(end);
        }
        habit.is(end).then_some(end)
    }

    /// Replaces the leaf that was sought last, splitting or merging as that requires. The changes were
    /// made for that leaf, and are in order.
    #[inline(never)]
    pub(super) fn rewrite(
        &mut self,
        leaf: Leaf<'g, K, V>,
        changes: &[Change<'_, K, V>],
    ) -> Result<(), Lost> {
        let edit = Edit { leaf, changes };
        self.requests.give_way(self.waiter, move || edit.keys())?;
        // A panic in an earlier write may have left its list.
        self.present.unlist();
        let mut sites = Sites::new(self.present);
        let result = sites
            .add_path(self.path, edit.leaf)
            .and_then(|site| reshape::commit_one(sites, (site, edit), self.config, self.workspace));
        self.present.unlist();
        result
    }
}
