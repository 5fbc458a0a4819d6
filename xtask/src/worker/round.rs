//! Plays a program, on whatever threads the caller provides, and records its history.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use crate::fault::{Broken, Fault};
use crate::history::{History, Record};
use crate::op::{Call, EVERYTHING, Entry, Op, Order, Reply};
use crate::spec::{self, Contents};
use crate::subject::{Entries, Frozen, Subject};

/// A tree with threads at work on it.
pub struct Round {
    subject: Box<dyn Subject>,
    initial: Contents,
    clock: AtomicU64,
}

/// What one thread leaves behind.
#[derive(Default)]
pub struct Part {
    records: Vec<Record>,
    /// The snapshots that it did not close. They will outlive the tree.
    snapshots: Vec<HeldSnapshot>,
}

impl Round {
    pub fn new(subject: Box<dyn Subject>, setup: &[Call]) -> Result<Self, Fault> {
        let mut initial = Contents::new();
        for &call in setup {
            let (got, right) = (subject.call(call), spec::apply(&mut initial, call));
            Broken::Linearizability
                .unless(got == right, || format!("{call:?} alone gave {got:?}, not {right:?}"))?;
        }
        Ok(Self { subject, initial, clock: AtomicU64::new(0) })
    }

    /// Performs `ops` as one thread, and calls `after_each` of them.
    pub fn play(&self, thread: usize, ops: &[Op], after_each: impl Fn()) -> Result<Part, Fault> {
        let mut part = Part::default();
        let mut views = VecDeque::new();
        for &op in ops {
            match op {
                Op::Call(call) => {
                    let (record, reply) = self.time(thread, op, || self.subject.call(call));
                    part.records.push(Record { reply, ..record });
                }
                Op::Range(span, order) => {
                    let (record, rest) = self.time(thread, op, || self.subject.range(span));
                    let (front, back) = (Vec::new(), Vec::new());
                    views.push_back(View::Range(HeldRange { record, order, front, rest, back }));
                }
                Op::Snapshot => {
                    let (record, frozen) = self.time(thread, op, || self.subject.snapshot());
                    views.extend(
                        frozen.map(|frozen| View::Snapshot(HeldSnapshot { record, frozen })),
                    );
                }
                Op::Peek => {
                    views.iter_mut().try_for_each(View::peek)?;
                    compare_neighbours(views.iter().filter_map(View::snapshot))?;
                }
                Op::CloseOldest => {
                    part.records.extend(views.pop_front().map(View::close).transpose()?)
                }
                Op::CloseNewest => {
                    part.records.extend(views.pop_back().map(View::close).transpose()?)
                }
            }
            after_each();
        }
        for view in views {
            match view {
                View::Range(range) => part.records.push(range.drain()),
                View::Snapshot(snapshot) => part.snapshots.push(snapshot),
            }
        }
        Ok(part)
    }

    /// Checks the tree at rest and drops it. The snapshots that are left must stay whole.
    pub fn conclude(self, parts: Vec<Part>) -> Result<History, Fault> {
        let closing = [Call::Reclaim, Call::Scan(EVERYTHING)].map(Op::Call);
        let mut all = self.play(parts.len(), &closing, || ())?;
        for part in parts {
            all.records.extend(part.records);
            all.snapshots.extend(part.snapshots);
        }
        self.subject.check().map_err(|flaw| Broken::Structure.because(flaw))?;
        all.snapshots.iter_mut().try_for_each(HeldSnapshot::read)?;
        drop(self.subject);
        compare_neighbours(&all.snapshots)?;
        for snapshot in all.snapshots {
            all.records.push(View::Snapshot(snapshot).close()?);
        }
        Ok(History::new(self.initial, all.records))
    }

    /// Runs `call` between two ticks of the clock. The record has no reply yet.
    fn time<T>(&self, thread: usize, op: Op, call: impl FnOnce() -> T) -> (Record, T) {
        let called = self.clock.fetch_add(1, SeqCst);
        let result = call();
        let returned = self.clock.fetch_add(1, SeqCst);
        (Record { thread, op, reply: Reply::Nothing, called, returned }, result)
    }
}

fn compare_neighbours<'a>(all: impl IntoIterator<Item = &'a HeldSnapshot>) -> Result<(), Fault> {
    let all: Vec<_> = all.into_iter().map(|held| &*held.frozen).collect();
    all.windows(2).try_for_each(|pair| pair[0].compare(pair[1]))
}

enum View<'a> {
    Range(HeldRange<'a>),
    Snapshot(HeldSnapshot),
}

impl View<'_> {
    fn snapshot(&self) -> Option<&HeldSnapshot> {
        if let Self::Snapshot(snapshot) = self { Some(snapshot) } else { None }
    }

    fn peek(&mut self) -> Result<(), Fault> {
        match self {
            Self::Range(range) => _ = range.advance(),
            Self::Snapshot(snapshot) => snapshot.read()?,
        }
        Ok(())
    }

    fn close(self) -> Result<Record, Fault> {
        match self {
            Self::Range(range) => Ok(range.drain()),
            Self::Snapshot(mut snapshot) => snapshot.read().map(|()| snapshot.record),
        }
    }
}

struct HeldRange<'a> {
    record: Record,
    order: Order,
    front: Vec<Entry>,
    rest: Entries<'a>,
    back: Vec<Entry>,
}

impl HeldRange<'_> {
    fn advance(&mut self) -> Option<()> {
        let forward = match self.order {
            Order::Forward => true,
            Order::Backward => false,
            Order::Alternate => self.front.len() == self.back.len(),
        };
        if forward {
            self.front.push(self.rest.next()?);
        } else {
            self.back.push(self.rest.next_back()?);
        }
        Some(())
    }

    fn drain(mut self) -> Record {
        while self.advance().is_some() {}
        self.front.extend(self.back.into_iter().rev());
        Record { reply: Reply::Entries(self.front), ..self.record }
    }
}

struct HeldSnapshot {
    record: Record,
    frozen: Box<dyn Frozen>,
}

impl HeldSnapshot {
    /// The first reading is the record's reply, and every later one must equal it.
    fn read(&mut self) -> Result<(), Fault> {
        let reading = Reply::Entries(self.frozen.read()?);
        let earlier = &self.record.reply;
        Broken::Snapshot.unless(*earlier == Reply::Nothing || *earlier == reading, || {
            format!("it showed {earlier:?} and then {reading:?}")
        })?;
        self.record.reply = reading;
        Ok(())
    }
}
