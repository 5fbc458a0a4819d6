//! Appends and pops, which are made in place while the leaf at that end of the tree allows it.
//!
//! Each of these either commits, or changes nothing and leaves the write to the ordinary way.

use equivalent::Comparable;
use pnb_atomics::Phase;
use smallvec::SmallVec;

use super::writer::Writer;
use crate::tree::node::{Change, Claim, Departure, End, Entries, Leaf, Life, NewEntry, Storage};

impl<'g, K: Ord + Clone, V: Clone> Writer<'_, 'g, K, V> {
    /// The claim on the leaf at `end`, and the index of its entry there. That entry may be read.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn claim<Q: Comparable<K> + ?Sized>(
        &self,
        end: End,
        key: Option<&Q>,
    ) -> Option<(Claim<'g, K, V>, usize)> {
        // Only the ordinary way knows how to give way.
        let claim = (!self.requests.has_any()).then(|| self.present.claim(end, key))??;
        let index = end.of(claim.entries().len());
        self.present.name_entry(claim.entries(), Some(index)).ok()?;
        Some((claim, index))
    }

    /// Inserts `entry` if its key lies beyond all others, at the end where the last insert went.
    #[inline]
    pub(super) fn push(&mut self, entry: &mut NewEntry<K, V>) -> Option<()> {
        let end = self.workspace.insert_end.try_end()?;
        let (mut claim, index) = self.claim(end, entry.key.as_ref())?;
        let order = entry.key.as_ref()?.cmp(claim.entries().keys().get(index)?);
        claim.room(end).filter(|_| order == end.order())?;
        let change = Change::put(Leaf::empty(), Err(0), entry, self.present.shared.counter());
        claim.grow(end, &change, self.config.key_bytes);
        let gain = (1, change.box_bytes());
        self.present.commit_in_place(claim, gain, &mut self.workspace.limbo).then_some(())?;
        let nothing_leaves = &mut Departure { death: Phase::NEVER, discard: |_, _| () };
        // SAFETY: the change replaces nothing, and has committed.
        unsafe { change.hand_over(Entries::none(), nothing_leaves) };
        self.workspace.insert_end.note(end);
        Some(())
    }

    /// Removes the entry at `end`, if `read` makes something of it. `key` is what that looks for.
    #[inline]
    pub(super) fn pop<Q: Comparable<K> + ?Sized, T>(
        &mut self,
        end: End,
        key: Option<&Q>,
        read: impl FnOnce(Entries<'_, K, V>, usize) -> Option<T>,
    ) -> Option<T> {
        let (mut claim, index) = self.claim(end, key)?;
        let result = claim.shrink(end).then(|| read(claim.entries(), index))??;
        // The next claim may overwrite the cell, so its boxes are listed before the commit.
        let mut boxes = SmallVec::<[_; 2]>::new();
        if Storage::<K, V>::BOXES > 0 {
            let discard = |garbage, life: Life| boxes.push((garbage, life.birth));
            let departure = &mut Departure { death: Phase::NEVER, discard };
            // SAFETY: a removal hands over nothing, and what it lists is retired only after the commit.
            unsafe { Change::remove(index..index + 1).hand_over(claim.entries(), departure) };
        }
        let limbo = &mut self.workspace.limbo;
        self.present.commit_in_place(claim, (-1, 0), limbo).then_some(())?;
        for &(garbage, birth) in &boxes {
            let death = self.present.shared.counter().current();
            // SAFETY: the commit has unlinked it.
            unsafe { limbo.retire_unlinked(garbage, Life { birth, death }) };
        }
        Some(result)
    }

    /// As `pop`, if that entry has `key`, at the end where the last removal went.
    #[inline]
    pub(super) fn pop_key<Q: Comparable<K> + ?Sized, T>(
        &mut self,
        key: &Q,
        read: impl FnOnce(Entries<'_, K, V>, usize) -> Option<T>,
    ) -> Option<T> {
        let end = self.workspace.remove_end.try_end()?;
        let result = self.pop(end, Some(key), |entries, index| {
            key.compare(entries.keys().get(index)?).is_eq().then(|| read(entries, index))?
        })?;
        self.workspace.remove_end.note(end);
        Some(result)
    }
}
