//! A live range that a thread holds. Each step is recorded as a scan of the keys that it has passed.

use std::ops::Bound::Excluded;

use super::Round;
use crate::history::Record;
use crate::op::{Op, Order, Reply, Span, passed};
use crate::subject::Entries;

/// Enough to cross from one leaf of 4 to the next.
const CLOSING_STEPS: usize = 4;

pub struct HeldLive<'a> {
    round: &'a Round,
    thread: usize,
    order: Order,
    entries: Entries<'a>,
    /// What is left of the range.
    rest: Span,
    records: Vec<Record>,
}

impl<'a> HeldLive<'a> {
    pub fn open(round: &'a Round, thread: usize, rest: Span, order: Order) -> Self {
        let entries = round.subject.live_range(rest);
        let mut live = Self { round, thread, order, entries, rest, records: Vec::new() };
        live.step();
        live
    }

    pub fn step(&mut self) {
        let is_backward = self.order.is_backward(self.records.len());
        let (record, entry) = self.round.time(self.thread, Op::Peek, || {
            if is_backward { self.entries.next_back() } else { self.entries.next() }
        });
        let key = entry.map(|(key, _)| key);
        let op = Op::Live(passed(self.rest, is_backward, key), self.order);
        let reply = Reply::Entries(Vec::from_iter(entry));
        self.records.push(Record { op, reply, ..record });
        let near = if is_backward { &mut self.rest.1 } else { &mut self.rest.0 };
        *near = key.map_or(*near, Excluded);
    }

    pub fn close(mut self) -> Vec<Record> {
        (0..CLOSING_STEPS).for_each(|_| self.step());
        self.records
    }
}
