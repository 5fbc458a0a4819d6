//! A record of concurrent calls.

mod checker;
mod shrink;
mod sweep;
#[cfg(test)]
mod tests;

use std::fmt;

use crate::fault::{Broken, Fault};
use crate::op::{Call, Op, Reply};
use crate::spec::Contents;

/// One call. No two instants of a history are equal.
#[derive(Clone, Debug)]
pub struct Record {
    pub thread: usize,
    pub op: Op,
    pub reply: Reply,
    pub called: u64,
    pub returned: u64,
}

impl Record {
    /// The call that the record must be equivalent to.
    fn meaning(&self) -> Call {
        match self.op {
            Op::Call(call) => call,
            Op::Range(span, _) => Call::Scan(span),
            _ => Call::Duplicate,
        }
    }

    /// Whether the reply shows that the call changed nothing.
    fn only_reads(&self) -> bool {
        use Call::*;
        match (self.meaning(), &self.reply) {
            (Contains(_) | Get(_) | First | Last | LowerBound(_) | UpperBound(_), _)
            | (IsEmpty | Scan(_) | Duplicate | Reclaim, _)
            | (Remove(_) | RemoveIf(_) | Add(..), Reply::Value(None))
            | (_, Reply::Swapped(Err(_)) | Reply::Entry(None) | Reply::Count(0)) => true,
            (GetOrInsert(_, offered), Reply::Value(found)) => *found != Some(offered),
            _ => false,
        }
    }

    fn precedes(&self, other: &Self) -> bool {
        self.returned < other.called
    }
}

#[derive(Clone, Debug)]
pub struct History {
    initial: Contents,
    /// In the order of their calls.
    records: Vec<Record>,
}

impl History {
    pub fn new(initial: Contents, mut records: Vec<Record>) -> Self {
        records.sort_by_key(|record| record.called);
        Self { initial, records }
    }

    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// The calls that began while an earlier one was in flight.
    pub fn overlaps(&self) -> usize {
        let mut busy_until = 0;
        let overlapping = self.records.iter().filter(|record| {
            let overlaps = record.called < busy_until;
            busy_until = busy_until.max(record.returned);
            overlaps
        });
        overlapping.count()
    }

    /// Fails, with the smallest history found, unless this one is linearizable.
    pub fn check(&self) -> Result<(), Fault> {
        Broken::Linearizability.unless(checker::accepts(self), || {
            let smallest = self.clone().shrink();
            let (kept, all, overlaps) = (smallest.len(), self.len(), smallest.overlaps());
            format!("{kept} of {all} calls show it, with {overlaps} overlapping\n{smallest}")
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
