//! One call in a history, and what its reply shows.

use std::ops::{Bound, RangeBounds};

use crate::op::{Batch, Call, EVERYTHING, Entry, Key, Keys, Op, Plan, Reply, Span, Value};

/// One call. No two instants of a history are equal, but for those of the parts of one call.
#[derive(Clone, Debug)]
pub struct Record {
    pub thread: usize,
    pub op: Op,
    pub reply: Reply,
    pub called: u64,
    pub returned: u64,
}

impl Record {
    /// A record for each thing that the call does at an instant of its own.
    pub(super) fn parts(self) -> Vec<Self> {
        let Reply::Parts(parts) = self.reply else { return vec![self] };
        parts.into_iter().map(|(call, reply)| Self { op: Op::Call(call), reply, ..self }).collect()
    }

    /// The call that the record must be equivalent to.
    pub(super) fn meaning(&self) -> Call {
        match self.op {
            Op::Call(call) => call,
            Op::Range(span, _) | Op::Live(span, _) => Call::Scan(span),
            _ => Call::Duplicate,
        }
    }

    /// Whether the reply shows that the call changed nothing.
    pub(super) fn only_reads(&self) -> bool {
        use Call::*;
        match (self.meaning(), &self.reply) {
            (Contains(_) | Get(_) | First | Last | LowerBound(_) | UpperBound(_), _)
            | (GetOrFail(_) | IsEmpty | Scan(_) | Duplicate | Reclaim, _)
            | (Remove(_) | RemoveIf(_) | Add(..), Reply::Value(None))
            | (_, Reply::Swapped(Err(_)) | Reply::Entry(None) | Reply::Count(0)) => true,
            (GetOrInsert(_, offered), Reply::Value(found)) => *found != Some(offered),
            (Transact(plan), _) => plan.writes.removed.is_empty() && plan.writes.stored.is_empty(),
            (_, Reply::Removed(entries)) => entries.is_empty(),
            _ => false,
        }
    }

    /// The keys to which the call may have given a value, and that value.
    fn written(&self) -> (Keys, Option<Value>) {
        use Call::*;
        match (self.meaning(), &self.reply) {
            _ if self.only_reads() => (Keys::default(), None),
            (Insert(key, new) | TryInsert(key, new) | GetOrInsert(key, new), _) => {
                (Keys::of([key]), Some(new))
            }
            (CompareExchange(key, _, new), _)
            | (Add(key, _) | Compute(key, _), &Reply::Value(new)) => (Keys::of([key]), new),
            (Apply(batch) | Transact(Plan { writes: batch, .. }), _) => {
                (batch.stored, Some(batch.value))
            }
            _ => (Keys::default(), None),
        }
    }

    pub(super) fn written_keys(&self) -> impl Iterator<Item = Key> {
        self.written().0.iter()
    }

    pub(super) fn may_write(&self, (key, value): Entry) -> bool {
        let (keys, new) = self.written();
        keys.contains(key) && new == Some(value)
    }

    /// Entries that the reply shows to have been there before the call changed them, if it did.
    pub(super) fn found(&self) -> Vec<Entry> {
        use Call::*;
        match (self.meaning(), &self.reply) {
            (_, Reply::Entries(entries) | Reply::Removed(entries)) => entries.clone(),
            (_, &Reply::Entry(Some(entry))) => vec![entry],
            (Get(key) | Insert(key, _) | Remove(key), &Reply::Value(Some(old))) => vec![(key, old)],
            _ => Vec::new(),
        }
    }

    pub(super) fn may_remove(&self, key: Key) -> bool {
        use Call::*;
        match (self.meaning(), &self.reply) {
            _ if self.only_reads() => false,
            (Remove(own) | RemoveIf(own) | Compute(own, _) | CompareExchange(own, _, None), _)
            | (PopFirst | PopLast, &Reply::Entry(Some((own, _)))) => own == key,
            (Apply(Batch { removed, .. }), _) => removed.contains(key),
            (Transact(plan), _) => plan.writes.removed.contains(key),
            _ => self.swept().is_some_and(|span| span.contains(&key)),
        }
    }

    /// The span of a scan, and what it found there.
    pub(super) fn scanned(&self) -> Option<(Span, &[Entry])> {
        match (self.meaning(), &self.reply) {
            (Call::Scan(span), Reply::Entries(entries)) => Some((span, entries)),
            (Call::Duplicate, Reply::Entries(entries)) => Some((EVERYTHING, entries)),
            _ => None,
        }
    }

    /// The span of a bulk removal.
    pub(super) fn swept(&self) -> Option<Span> {
        match self.meaning() {
            Call::RemoveRange(span) | Call::Extract(span) => Some(span),
            Call::SplitOff(key) => Some((Bound::Included(key), Bound::Unbounded)),
            Call::Retain | Call::Clear => Some(EVERYTHING),
            _ => None,
        }
    }

    /// Whether both are runs of the body of one transaction.
    pub(super) fn shares_a_transaction(&self, other: &Self) -> bool {
        matches!(self.op, Op::Call(Call::Transact(_))) && self.called == other.called
    }

    pub(super) fn precedes(&self, other: &Self) -> bool {
        self.returned < other.called
    }
}
