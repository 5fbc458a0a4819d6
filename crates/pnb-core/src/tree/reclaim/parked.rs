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

struct Group {
    /// Spans the lives of all its pieces.
    life: Life,
    garbage: Vec<Garbage>,
}

impl Group {
    fn widen(&mut self, life: Life) {
        self.life =
            Life { birth: self.life.birth.min(life.birth), death: self.life.death.max(life.death) };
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

    fn group(&mut self, holders: Holders, life: Life) -> &mut Vec<Garbage> {
        let group = self.0.entry(holders).or_insert(Group { life, garbage: Vec::new() });
        group.widen(life);
        &mut group.garbage
    }

    pub(super) fn park(&mut self, holders: Holders, life: Life, garbage: Garbage) {
        let pieces = self.group(holders, life);
        // Among many snapshots most groups have one piece, and the largest should not double.
        if pieces.len() == pieces.capacity() {
            pieces.reserve_exact(1 + pieces.len() / 2);
        }
        pieces.push(garbage);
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
            let Some(Group { life, mut garbage }) = self.0.remove(&holders) else { continue };
            let Some(holders) = coverage.holders(life) else {
                release(garbage);
                continue;
            };
            let other = self.group(holders, life);
            // The smaller list joins the larger, so that a piece moves seldom.
            if other.len() < garbage.len() {
                mem::swap(other, &mut garbage);
            }
            other.append(&mut garbage);
        }
        if self.0.is_empty() {
            // An emptied `BTreeMap` keeps a node.
            self.0 = BTreeMap::new();
        }
    }

    pub(super) fn shrink(&mut self) {
        self.0.values_mut().for_each(|group| group.garbage.shrink_to_fit());
    }

    pub(super) fn take_all(&mut self) -> impl Iterator<Item = Garbage> + use<> {
        mem::take(&mut self.0).into_values().flat_map(|group| group.garbage)
    }
}
