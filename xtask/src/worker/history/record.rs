//! One call in a history, and what its reply shows.

use std::ops::{Bound, RangeBounds};

use crate::op::{Call, EVERYTHING, Entry, Key, Keys, Op, Reply, Span, Value, quartet};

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
            Op::Call(Call::ScanBack(span)) | Op::Range(span, _) | Op::Live(span, _) => {
                Call::Scan(span)
            }
            Op::Call(Call::Prefix(key)) => Call::Scan(quartet(key)),
            Op::Call(call) => call,
            Op::Take => Call::Take,
            _ => Call::Duplicate,
        }
    }

    /// Whether the reply shows that the call changed nothing.
    pub(super) fn only_reads(&self) -> bool {
        use Call::*;
        match (self.meaning(), &self.reply) {
            (Contains(_) | Get(_) | First | Last | LowerBound(_) | UpperBound(_), _)
            | (Rank(_) | GetIndex(_) | CountRange(_), _)
            | (GetOrFail(_) | IsEmpty | Scan(_) | Duplicate | Reclaim, _)
            | (Remove(_) | RemoveIf(_) | Add(..), Reply::Value(None))
            | (_, Reply::Swapped(Err(_)) | Reply::Entry(None) | Reply::Count(0)) => true,
            (GetOrInsert(_, offered), Reply::Value(found)) => *found != Some(offered),
            (Commit(_, batch), _) => batch.removed.is_empty() && batch.stored.is_empty(),
            (Take, Reply::Entries(entries)) | (_, Reply::Removed(entries)) => entries.is_empty(),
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
            (Apply(batch) | Commit(_, batch), _) => (batch.stored, Some(batch.value)),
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
            (Apply(batch) | Commit(_, batch), _) => batch.removed.contains(key),
            (Take, Reply::Entries(taken)) => taken.iter().any(|entry| entry.0 == key),
            (Clear, _) => true,
            _ => self.swept().is_some_and(|span| span.contains(&key)),
        }
    }

    /// Whether the call may have changed one of `keys` while `other` was in flight.
    pub(super) fn may_disturb(&self, other: &Self, keys: Keys) -> bool {
        let overlaps =
            !self.precedes(other) && !other.precedes(self) && self.called != other.called;
        overlaps && keys.iter().any(|key| self.written().0.contains(key) || self.may_remove(key))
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
            Call::Retain => Some(EVERYTHING),
            _ => None,
        }
    }

    /// Whether both are parts of one call that take effect in order. Only those of `get_many` need not.
    pub(super) fn follows_in_a_call(&self, other: &Self) -> bool {
        self.called == other.called
            && !matches!(self.op, Op::Call(Call::Get(_) | Call::Contains(_)))
    }

    pub(super) fn precedes(&self, other: &Self) -> bool {
        self.returned < other.called
    }
}
