//! Plays a program, on whatever threads the caller provides, and records its history.

mod live;
mod teardown;
mod transaction;
mod view;

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::fault::{Broken, Fault};
use crate::history::{History, Record};
use crate::op::{Call, EVERYTHING, Op, Reply};
use crate::spec::{self, Contents};
use crate::subject::Subject;
use live::HeldLive;
use transaction::HeldTransaction;
use view::{HeldRange, HeldSnapshot, View, compare_neighbours};

/// The order of the ticks is what a history is checked against. Under ThreadSanitizer none is checked, and
/// the clock must not order the threads for the library.
const TICK: Ordering = if cfg!(pnb_races) { Ordering::Relaxed } else { Ordering::SeqCst };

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
            let got = subject.call(call);
            Broken::Linearizability.unless(spec::agrees(&mut initial, call, &got), || {
                format!("{call:?} alone gave {got:?}")
            })?;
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
                    views.push_back(View::Range(HeldRange::new(record, order, rest)));
                }
                Op::Snapshot => {
                    let (record, frozen) = self.time(thread, op, || self.subject.snapshot());
                    views.extend(
                        frozen.map(|frozen| View::Snapshot(HeldSnapshot { record, frozen })),
                    );
                }
                Op::Take => {
                    let (record, frozen) = self.time(thread, op, || self.subject.take_all());
                    views.push_back(View::Snapshot(HeldSnapshot { record, frozen }));
                }
                Op::Live(span, order) => {
                    views.push_back(View::Live(HeldLive::open(self, thread, span, order)));
                }
                Op::Begin(plan) => {
                    views.push_back(View::Transaction(Box::new(HeldTransaction::begin(
                        self, thread, plan,
                    ))));
                }
                Op::Peek => {
                    views.iter_mut().try_for_each(View::peek)?;
                    compare_neighbours(views.iter().filter_map(View::snapshot))?;
                }
                Op::Count => views
                    .iter()
                    .filter_map(View::snapshot)
                    .try_for_each(|held| held.frozen.count())?,
                Op::CloseOldest => {
                    part.records.extend(views.pop_front().map_or(Ok(Vec::new()), View::close)?)
                }
                Op::CloseNewest => {
                    part.records.extend(views.pop_back().map_or(Ok(Vec::new()), View::close)?)
                }
            }
            after_each();
        }
        for view in views {
            match view {
                View::Snapshot(snapshot) => part.snapshots.push(snapshot),
                other => part.records.extend(other.close()?),
            }
        }
        Ok(part)
    }

    /// Checks the tree at rest and drops it. The snapshots that are left must stay whole meanwhile.
    pub fn conclude(self, parts: Vec<Part>) -> Result<History, Fault> {
        let closing = [Call::Reclaim, Call::Scan(EVERYTHING)].map(Op::Call);
        let mut all = self.play(parts.len(), &closing, || ())?;
        for part in parts {
            all.records.extend(part.records);
            all.snapshots.extend(part.snapshots);
        }
        self.subject.check().map_err(|flaw| Broken::Structure.because(flaw))?;
        all.snapshots.iter_mut().try_for_each(HeldSnapshot::read)?;
        compare_neighbours(&all.snapshots)?;
        let conflicts_by_key = self.subject.conflicts_by_key();
        all.records.extend(teardown::together(self.subject, all.snapshots)?);
        let history = History::new(self.initial, all.records);
        Ok(if conflicts_by_key { history } else { history.without_conflicts() })
    }

    /// Runs `call` between two ticks of the clock. The record has no reply yet.
    fn time<T>(&self, thread: usize, op: Op, call: impl FnOnce() -> T) -> (Record, T) {
        let called = self.clock.fetch_add(1, TICK);
        let result = call();
        let returned = self.clock.fetch_add(1, TICK);
        (Record { thread, op, reply: Reply::Nothing, called, returned }, result)
    }
}
