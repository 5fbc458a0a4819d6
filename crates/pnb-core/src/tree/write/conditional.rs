//! The one primitive under every write that depends on what is there.
//!
//! A closure's verdict stands for as long as its entry does, however often the leaf is replaced. Most
//! values can be recognized by their box or their bits. For any other, a write that has lost once gives
//! the entry a token, which a write to a neighbour carries along.
#![forbid(unsafe_code)]

use super::writer::Writer;
use crate::probe::mutant;
use crate::tree::node::{Change, NewEntry, Witness};
use crate::tree::protocol::Lost;
use crate::tree::protocol::Position;

/// What to do with an entry.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Keep,
    /// Store the value of the write's [`NewEntry`].
    Put,
    Remove,
}

/// What a conditional write remembers from one attempt to the next.
#[derive(Default)]
pub(super) struct Judgement {
    /// The verdict, and the entry that it is about.
    standing: Option<(Verdict, Witness)>,
    has_lost: bool,
}

impl Judgement {
    pub(super) fn of(verdict: Verdict, witness: Witness) -> Self {
        Self { standing: Some((verdict, witness)), has_lost: false }
    }

    /// Forgets a verdict about an entry that has changed, and returns it.
    #[inline]
    pub(super) fn review<K, V>(&mut self, position: &Position<'_, K, V>) -> Option<Verdict> {
        let is_stale =
            |(_, witness): &mut (_, _)| *witness != position.witness() && !mutant!(StaleVerdict);
        let (verdict, _) = self.standing.take_if(is_stale)?;
        self.has_lost = true;
        Some(verdict)
    }
}

impl<'g, K: Ord + Clone, V: Clone> Writer<'_, 'g, K, V> {
    /// The verdict on the position that was sought last: the one that stands, or a new one from `judge`.
    #[inline]
    pub(super) fn verdict(
        &mut self,
        position: &Position<'g, K, V>,
        judgement: &mut Judgement,
        judge: impl FnOnce(Option<&'g V>) -> Verdict,
    ) -> Result<Verdict, Lost> {
        judgement.review(position);
        if let Some((verdict, _)) = judgement.standing {
            return Ok(verdict);
        }
        let witness = position.witness();
        if let (true, Witness::Leaf(..), Ok(index)) = (judgement.has_lost, witness, position.found)
        {
            let token = self.present.shared.new_token();
            self.rewrite(position.leaf, &[Change::watch(position.leaf, index, token)])?;
            return Err(Lost);
        }
        let verdict = judge(position.value());
        judgement.standing = Some((verdict, witness));
        Ok(verdict)
    }

    /// Makes the position hold what `change` makes of its value. `entry` keeps the new value between
    /// attempts, and has a key if the position may be vacant. `result` keeps a clone, made before the commit.
    #[inline]
    pub(super) fn change(
        &mut self,
        position: &Position<'g, K, V>,
        judgement: &mut Judgement,
        entry: &mut NewEntry<K, V>,
        result: &mut Option<V>,
        change: impl FnOnce(Option<&V>) -> Option<V>,
    ) -> Result<(), Lost> {
        if judgement.review(position) == Some(Verdict::Put) && std::mem::needs_drop::<V>() {
            // The destructor may write to this leaf, so the position is sought again after it.
            (entry.value, *result) = (None, None);
            return Err(Lost);
        }
        let judge = |old: Option<&V>| {
            entry.value = change(old);
            *result = entry.value.clone();
            if entry.value.is_some() { Verdict::Put } else { Verdict::Remove }
        };
        match self.verdict(position, judgement, judge)? {
            Verdict::Put => self.put(position, entry),
            _ => self.vacate(position),
        }
    }

    /// Removes the entry at the position if `matches` accepts its value, and returns whether it has.
    /// `before` is called first, in each attempt.
    #[inline]
    pub(super) fn remove_if(
        &mut self,
        position: &Position<'g, K, V>,
        judgement: &mut Judgement,
        matches: impl FnOnce(&V) -> bool,
        before: impl FnOnce(),
    ) -> Result<bool, Lost> {
        let judge = |value: Option<&V>| {
            if value.is_some_and(matches) { Verdict::Remove } else { Verdict::Keep }
        };
        match self.verdict(position, judgement, judge)? {
            Verdict::Remove => {
                before();
                self.vacate(position).map(|()| true)
            }
            _ => Ok(false),
        }
    }
}
