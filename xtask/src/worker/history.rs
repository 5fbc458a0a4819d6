//! A record of concurrent calls.

mod checker;
mod outlook;
mod record;
mod shrink;
mod sightings;
mod sweep;
#[cfg(test)]
mod tests;
mod world;

use std::fmt;

use crate::fault::{Broken, Fault};
use crate::op::{Call, Op};
use crate::runner;
use crate::spec::Contents;
use checker::Budget;
pub use checker::Verdict;
pub use record::Record;

#[derive(Clone, Debug)]
pub struct History {
    initial: Contents,
    /// In the order of their calls.
    records: Vec<Record>,
    /// The commits that have failed, which take no effect.
    conflicts: Vec<Record>,
}

impl History {
    pub fn new(initial: Contents, records: Vec<Record>) -> Self {
        let parts = records.into_iter().flat_map(Record::parts);
        let (conflicts, mut records): (Vec<_>, Vec<_>) =
            parts.partition(|part| matches!(part.op, Op::Call(Call::Conflict(_))));
        records.sort_by_key(|record| record.called);
        Self { initial, records, conflicts }
    }

    /// Lets commits fail for any cause.
    pub fn without_conflicts(self) -> Self {
        Self { conflicts: Vec::new(), ..self }
    }

    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// The calls that began while an earlier one was in flight.
    pub fn overlaps(&self) -> usize {
        let mut busy_until = 0;
        let overlapping = self.records.iter().filter(|record| {
            // The parts of one call do not overlap each other.
            let overlaps = record.called < busy_until && record.returned != busy_until;
            busy_until = busy_until.max(record.returned);
            overlaps
        });
        overlapping.count()
    }

    pub fn verdict(&self) -> Verdict {
        self.verdict_within(Budget::default())
    }

    /// Each of the two searches gets the whole budget.
    fn verdict_within(&self, budget: Budget) -> Verdict {
        match checker::judge(self, &budget.clone()) {
            Verdict::Undecided if checker::has_a_plain_order(self, &budget) => {
                Verdict::Linearizable
            }
            verdict => verdict,
        }
    }

    /// Fails, with the smallest history found, if this one is not linearizable. Otherwise it counts
    /// the calls as checked, or the history as undecided.
    pub fn check(&self) -> Result<(), Fault> {
        match self.verdict() {
            Verdict::Linearizable => runner::checked(self.len()),
            Verdict::Undecided => runner::undecided(self),
            Verdict::Illegal => {
                let smallest = self.clone().shrink();
                let (kept, all, overlaps) = (smallest.len(), self.len(), smallest.overlaps());
                return Err(Broken::Linearizability.because(format!(
                    "{kept} of {all} calls show it, with {overlaps} overlapping\n{smallest}"
                )));
            }
        }
        self.conflicts.iter().try_for_each(|conflict| self.find_cause(conflict))
    }

    /// A commit may fail only if somebody has written a key that it has read.
    fn find_cause(&self, conflict: &Record) -> Result<(), Fault> {
        let Op::Call(Call::Conflict(keys)) = conflict.op else { unreachable!("it is a conflict") };
        let has_cause = self.records.iter().any(|other| other.may_disturb(conflict, keys));
        Broken::Progress.unless(has_cause, || {
            let thread = conflict.thread;
            format!("a commit of thread {thread} failed, and nobody wrote any of {keys:?}\n{self}")
        })
    }
}

impl fmt::Display for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "  from {:?}", self.initial)?;
        let origin = self.records.first().map_or(0, |first| first.called);
        self.records.iter().try_for_each(|Record { thread, op, reply, called, returned }| {
            let (from, to) = (called - origin, returned - origin);
            write!(f, "\n  {from:>4}..{to:<4} thread {thread}: {op:?} -> {reply:?}")
        })
    }
}
