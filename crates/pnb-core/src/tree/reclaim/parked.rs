//! Garbage that only snapshots and capped reservations hold.
//!
//! It lies in groups that have the same holders, so the end of a holder costs a look at each group and
//! not at each piece.
#![forbid(unsafe_code)]

use std::collections::BTreeMap;
use std::mem;

use pnb_atomics::Phase;

use super::coverage::{Coverage, Holders};
use crate::tree::node::{Garbage, Life};

/// The pieces in a full chunk. Those never move, so no list is copied whole when it grows or joins another.
const CHUNK: usize = 1024;

struct Group {
    /// Spans the lives of all its pieces.
    life: Life,
    full: Vec<Vec<Garbage>>,
    rest: Vec<Garbage>,
}

impl Group {
    fn widen(&mut self, life: Life) {
        self.life =
            Life { birth: self.life.birth.min(life.birth), death: self.life.death.max(life.death) };
    }

    fn push(&mut self, garbage: Garbage) {
        let len = self.rest.len();
        if len == CHUNK {
            self.full.push(mem::replace(&mut self.rest, Vec::with_capacity(CHUNK)));
        } else if len == self.rest.capacity() {
            // Among many snapshots most groups have one piece.
            self.rest.reserve_exact((1 + len / 2).min(CHUNK - len));
        }
        self.rest.push(garbage);
    }

    /// The smaller joins the larger, so that a piece moves seldom.
    fn join(&mut self, mut other: Self) {
        if (self.full.len(), self.rest.len()) < (other.full.len(), other.rest.len()) {
            mem::swap(&mut self.full, &mut other.full);
            mem::swap(&mut self.rest, &mut other.rest);
        }
        self.full.append(&mut other.full);
        other.rest.into_iter().for_each(|garbage| self.push(garbage));
    }

    fn into_chunks(self) -> impl Iterator<Item = Vec<Garbage>> {
        self.full.into_iter().chain([self.rest])
    }
}

/// Which groups a review looks at.
#[derive(Clone, Copy)]
pub(super) enum Scope {
    All,
    /// Those whose newest holder was a snapshot of this phase.
    HeldBy(Phase),
}

#[derive(Default)]
pub(super) struct Parked(BTreeMap<Holders, Group>);

impl Parked {
    /// The number of groups.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    fn group(&mut self, holders: Holders, life: Life) -> &mut Group {
        let group =
            self.0.entry(holders).or_insert(Group { life, full: Vec::new(), rest: Vec::new() });
        group.widen(life);
        group
    }

    pub(super) fn park(&mut self, holders: Holders, life: Life, garbage: Garbage) {
        self.group(holders, life).push(garbage);
    }

    fn in_scope(&self, scope: Scope) -> impl Iterator<Item = (&Holders, &Group)> {
        let (from, to) = match scope {
            Scope::All => (Phase::ZERO, Phase::NEVER),
            Scope::HeldBy(phase) => (phase, phase),
        };
        self.0.range(
            Holders { newest: from, oldest: Phase::ZERO }..=Holders {
                newest: to,
                oldest: Phase::NEVER,
            },
        )
    }

    pub(super) fn has_any(&self, scope: Scope) -> bool {
        self.in_scope(scope).next().is_some()
    }

    /// Files groups under the holders that they have now, and gives `release` those that have none.
    pub(super) fn review(
        &mut self,
        scope: Scope,
        coverage: &Coverage,
        mut release: impl FnMut(Vec<Garbage>),
    ) {
        let is_stale =
            |&(&holders, group): &(&Holders, &Group)| coverage.holders(group.life) != Some(holders);
        let stale =
            Vec::from_iter(self.in_scope(scope).filter(is_stale).map(|(&holders, _)| holders));
        for holders in stale {
            let Some(group) = self.0.remove(&holders) else { continue };
            match coverage.holders(group.life) {
                Some(holders) => self.group(holders, group.life).join(group),
                None => group.into_chunks().for_each(&mut release),
            }
        }
        if self.0.is_empty() {
            // An emptied `BTreeMap` keeps a node.
            self.0 = BTreeMap::new();
        }
    }

    pub(super) fn shrink(&mut self) {
        self.0.values_mut().for_each(|group| group.rest.shrink_to_fit());
    }

    pub(super) fn take_all(&mut self) -> impl Iterator<Item = Garbage> + use<> {
        mem::take(&mut self.0).into_values().flat_map(Group::into_chunks).flatten()
    }
}
