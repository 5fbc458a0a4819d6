//! Garbage that only snapshots, and capped or halted reservations, hold.
//!
//! It lies in groups that have the same holders, so the end of a holder costs a look at each group and
//! not at each piece.
#![forbid(unsafe_code)]

use std::collections::BTreeMap;
use std::mem;

use pnb_atomics::Phase;

use super::coverage::Holders;
use crate::memory::Pile;
use crate::tree::node::{Garbage, Life};

struct Group {
    /// Spans the lives of all its pieces.
    life: Life,
    pieces: Pile<Garbage>,
    bytes: usize,
}

/// Which groups a review looks at.
#[derive(Clone, Copy)]
pub(super) enum Scope {
    All,
    /// This many, from where the last such review ended.
    Next(usize),
    /// Those whose newest holder was a snapshot of this phase.
    HeldBy(Phase),
}

#[derive(Default)]
pub(super) struct Parked {
    groups: BTreeMap<Holders, Group>,
    pieces: usize,
    garbage_bytes: usize,
    next: Option<Holders>,
}

impl Parked {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// About how much heap its lists have.
    pub(super) fn bytes(&self) -> usize {
        // A node of the map has room for eleven groups, and is about two thirds full.
        let groups = if self.is_empty() { 0 } else { (self.groups.len() * 3 / 2).max(11) };
        self.pieces * size_of::<Garbage>() + groups * size_of::<(Holders, Group)>()
    }

    fn group(&mut self, holders: Holders, life: Life) -> &mut Group {
        let new = Group { life, pieces: Pile::default(), bytes: 0 };
        let group = self.groups.entry(holders).or_insert(new);
        let (birth, death) = (group.life.birth.min(life.birth), group.life.death.max(life.death));
        group.life = Life { birth, death };
        group
    }

    pub(super) fn park(&mut self, holders: Holders, life: Life, garbage: Garbage) {
        let group = self.group(holders, life);
        group.pieces.push(garbage);
        group.bytes += garbage.bytes();
        self.pieces += 1;
        self.garbage_bytes += garbage.bytes();
    }

    /// The smaller joins the larger, so that a piece moves seldom.
    fn join(&mut self, holders: Holders, Group { life, mut pieces, bytes }: Group) {
        self.pieces += pieces.len();
        self.garbage_bytes += bytes;
        let own = self.group(holders, life);
        if own.pieces.len() < pieces.len() {
            mem::swap(&mut own.pieces, &mut pieces);
        }
        own.pieces.append(pieces);
        own.bytes += bytes;
    }

    pub(super) fn garbage_bytes(&self) -> usize {
        self.garbage_bytes
    }

    fn remove(&mut self, holders: Holders) -> Option<Group> {
        let group = self.groups.remove(&holders)?;
        self.pieces -= group.pieces.len();
        self.garbage_bytes -= group.bytes;
        Some(group)
    }

    /// Takes over `most` groups of another, at most.
    pub(super) fn adopt(&mut self, other: &mut Self, most: usize) {
        for holders in Vec::from_iter(other.groups.keys().copied().take(most)) {
            other.remove(holders).into_iter().for_each(|group| self.join(holders, group));
        }
        other.free_if_empty();
    }

    fn in_scope(&self, scope: Scope) -> impl Iterator<Item = (&Holders, &Group)> {
        let from = |newest| Holders { newest, oldest: Phase::ZERO };
        let (first, last, most) = match scope {
            Scope::All => (from(Phase::ZERO), Phase::NEVER, usize::MAX),
            Scope::Next(most) => (self.next.unwrap_or(from(Phase::ZERO)), Phase::NEVER, most),
            Scope::HeldBy(phase) => (from(phase), phase, usize::MAX),
        };
        self.groups.range(first..=Holders { newest: last, oldest: Phase::NEVER }).take(most)
    }

    pub(super) fn has_any(&self, scope: Scope) -> bool {
        self.in_scope(scope).next().is_some()
    }

    /// Files groups under the holders that they have now, and moves those that have none to `released`.
    pub(super) fn review(
        &mut self,
        scope: Scope,
        holders_of: &dyn Fn(Life) -> Option<Holders>,
        released: &mut Pile<Garbage>,
    ) {
        let stale = self.in_scope(scope).filter(|(key, it)| holders_of(it.life) != Some(**key));
        let stale = Vec::from_iter(stale.map(|(&holders, _)| holders));
        if let Scope::Next(most) = scope {
            let next = self.in_scope(Scope::Next(most + 1)).nth(most).map(|(&holders, _)| holders);
            self.next = next;
        }
        for holders in stale {
            let Some(group) = self.remove(holders) else { continue };
            match holders_of(group.life) {
                Some(holders) => self.join(holders, group),
                None => released.append(group.pieces),
            }
        }
        self.free_if_empty();
    }

    /// An emptied `BTreeMap` keeps a node.
    fn free_if_empty(&mut self) {
        if self.is_empty() {
            *self = Self::default();
        }
    }

    pub(super) fn shrink(&mut self) {
        self.groups.values_mut().for_each(|group| group.pieces.shrink());
    }

    pub(super) fn into_garbage(self) -> impl Iterator<Item = Garbage> {
        self.groups.into_values().flat_map(|group| group.pieces.into_items())
    }
}
