//! The phases that snapshots, and capped or halted reservations, held at one time.
#![forbid(unsafe_code)]

use std::collections::BTreeSet;

use pnb_atomics::Phase;

use super::Registration;
use crate::tree::node::Life;

/// A set of closed intervals of phases, its *holders*.
#[derive(Default)]
pub(super) struct Coverage {
    /// Each first phase, ascending, with the greatest last phase up to there.
    firsts: Vec<(Phase, Phase)>,
    /// Each last phase, ascending.
    lasts: Vec<Phase>,
}

/// Names the holders that a life meets. Lives with equal names are freed together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Holders {
    /// The first phase of the newest.
    pub(super) newest: Phase,
    /// The last phase of the oldest.
    pub(super) oldest: Phase,
}

impl Coverage {
    pub(super) fn new(mut intervals: Vec<(Phase, Phase)>) -> Self {
        if intervals.is_empty() {
            return Self::default();
        }
        intervals.sort();
        let mut lasts = Vec::from_iter(intervals.iter().map(|&(_, last)| last));
        lasts.sort();
        let mut reach = Phase::ZERO;
        for (_, last) in &mut intervals {
            reach = reach.max(*last);
            *last = reach;
        }
        Self { firsts: intervals, lasts }
    }

    /// `None` if no holder began before the life's end and ended after its start.
    #[inline]
    pub(super) fn holders(&self, life: Life) -> Option<Holders> {
        let before_death = self.firsts.partition_point(|&(first, _)| first < life.death);
        let &(newest, _) =
            self.firsts[..before_death].last().filter(|(_, reach)| *reach >= life.birth)?;
        Some(Holders {
            newest,
            oldest: self.lasts[self.lasts.partition_point(|&last| last < life.birth)],
        })
    }
}

/// As a [`Coverage`] of snapshots alone, from which one can be taken away.
#[derive(Default)]
pub(super) struct Remains(BTreeSet<Registration>);

impl Remains {
    pub(super) fn insert(&mut self, snapshot: Registration) {
        self.0.insert(snapshot);
    }

    pub(super) fn remove(&mut self, snapshot: Registration) {
        self.0.remove(&snapshot);
    }

    pub(super) fn holders(&self, Life { birth, death }: Life) -> Option<Holders> {
        let mut holders = self.0.range(Registration::before(birth)..Registration::before(death));
        let oldest = holders.next()?.phase;
        Some(Holders { newest: holders.next_back().map_or(oldest, |newest| newest.phase), oldest })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_life_is_held_exactly_if_it_meets_an_interval() {
        let intervals = [(9, 9), (2, 6), (3, 3), (12, 13)];
        let phase = Phase::from_bits;
        let coverage =
            Coverage::new(intervals.map(|(first, last)| (phase(first), phase(last))).into());
        for (birth, death) in (0..16).flat_map(|birth| (birth..16).map(move |death| (birth, death)))
        {
            let meets = intervals.iter().any(|&(first, last)| first < death && last >= birth);
            let holders = coverage.holders(Life { birth: phase(birth), death: phase(death) });
            assert_eq!(holders.is_some(), meets, "{birth}..{death}");
        }
    }
}
