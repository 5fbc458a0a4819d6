//! A record of concurrent calls, and the smallest part of it that shows a fault.

mod checker;
mod sweep;
#[cfg(test)]
mod tests;

use std::fmt;

use crate::fault::{Broken, Fault};
use crate::op::{Call, Op, Reply};
use crate::spec::{self, Contents};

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
            | (Scan(_) | Duplicate | Reclaim, _)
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

    /// Every cut keeps a linearizable history linearizable, so what remains is still a proof.
    fn shrink(mut self) -> Self {
        loop {
            let cuts = (1..self.len()).filter_map(|length| self.prefix(length));
            let cuts = cuts.chain(self.without_first());
            let cuts = cuts.chain((0..self.len()).rev().filter_map(|at| self.without_read(at)));
            let smaller = cuts.into_iter().find(|smaller| !checker::accepts(smaller));
            match smaller {
                Some(smaller) => self = smaller,
                None => return self,
            }
        }
    }

    /// The first calls, if they all return before the next begins.
    fn prefix(&self, length: usize) -> Option<Self> {
        let (kept, cut) = self.records.split_at(length);
        let quiet = kept.iter().all(|record| record.precedes(&cut[0]));
        quiet.then(|| Self { initial: self.initial.clone(), records: kept.to_vec() })
    }

    /// Moves the first call into the initial contents, if it ran alone and replied rightly.
    fn without_first(&self) -> Option<Self> {
        let (first, rest) = self.records.split_first()?;
        let mut initial = self.initial.clone();
        let right = spec::apply(&mut initial, first.meaning()) == first.reply;
        (right && first.precedes(rest.first()?)).then(|| Self { initial, records: rest.to_vec() })
    }

    fn without_read(&self, at: usize) -> Option<Self> {
        self.records[at].only_reads().then(|| {
            let mut smaller = self.clone();
            smaller.records.remove(at);
            smaller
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
