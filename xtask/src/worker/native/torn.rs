//! A map that is wrong in one way, for the linearizability check to reject.

use std::ops::{Bound, RangeBounds};
use std::{iter, thread};

use crate::op::{Call, Reply, Span};
use crate::subject::{Entries, Frozen, Open, Subject};

/// Scans as most concurrent maps do: each step is atomic, and the whole is not.
pub struct TornScans(pub Box<dyn Subject>);

impl Subject for TornScans {
    fn call(&self, call: Call) -> Reply {
        let Call::Scan(span) = call else { return self.0.call(call) };
        let least = |bound| {
            thread::yield_now();
            match self.0.call(Call::LowerBound(bound)) {
                Reply::Entry(entry) => entry.filter(|(key, _)| span.contains(key)),
                reply => unreachable!("{reply:?} answers no bound"),
            }
        };
        let entries = iter::successors(least(span.0), |&(key, _)| least(Bound::Excluded(key)));
        Reply::Entries(entries.collect())
    }

    fn range(&self, span: Span) -> Entries<'_> {
        self.0.range(span)
    }

    fn live_range(&self, span: Span) -> Entries<'_> {
        self.0.live_range(span)
    }

    fn snapshot(&self) -> Option<Box<dyn Frozen>> {
        self.0.snapshot()
    }

    fn take_all(&self) -> Box<dyn Frozen> {
        self.0.take_all()
    }

    fn begin(&self) -> Box<dyn Open + '_> {
        self.0.begin()
    }

    fn check(&self) -> Result<(), String> {
        self.0.check()
    }
}
