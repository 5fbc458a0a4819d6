//! The iterators, snapshots and transactions that a thread holds across its other operations.

use super::live::HeldLive;
use super::transaction::HeldTransaction;
use crate::fault::{Broken, Fault};
use crate::history::Record;
use crate::op::{Entry, Order, Reply};
use crate::subject::{Entries, Frozen};

pub fn compare_neighbours<'a>(
    all: impl IntoIterator<Item = &'a HeldSnapshot>,
) -> Result<(), Fault> {
    let all: Vec<_> = all.into_iter().map(|held| &*held.frozen).collect();
    all.windows(2).try_for_each(|pair| pair[0].compare(pair[1]))
}

pub enum View<'a> {
    Range(HeldRange<'a>),
    Snapshot(HeldSnapshot),
    Live(HeldLive<'a>),
    Transaction(Box<HeldTransaction<'a>>),
}

impl View<'_> {
    pub fn snapshot(&self) -> Option<&HeldSnapshot> {
        if let Self::Snapshot(snapshot) = self { Some(snapshot) } else { None }
    }

    pub fn peek(&mut self) -> Result<(), Fault> {
        match self {
            Self::Range(range) => _ = range.advance(),
            Self::Snapshot(snapshot) => snapshot.read()?,
            Self::Live(live) => live.step(),
            Self::Transaction(transaction) => transaction.perform(),
        }
        Ok(())
    }

    pub fn close(self) -> Result<Vec<Record>, Fault> {
        match self {
            Self::Range(range) => Ok(vec![range.drain()]),
            Self::Snapshot(mut snapshot) => snapshot.read().map(|()| vec![snapshot.record]),
            Self::Live(live) => Ok(live.close()),
            Self::Transaction(transaction) => Ok(transaction.close()),
        }
    }
}

pub struct HeldRange<'a> {
    record: Record,
    order: Order,
    front: Vec<Entry>,
    rest: Entries<'a>,
    back: Vec<Entry>,
}

impl<'a> HeldRange<'a> {
    pub fn new(record: Record, order: Order, rest: Entries<'a>) -> Self {
        Self { record, order, front: Vec::new(), rest, back: Vec::new() }
    }

    fn advance(&mut self) -> Option<()> {
        if !self.order.is_backward(self.front.len() + self.back.len()) {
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

pub struct HeldSnapshot {
    pub record: Record,
    pub frozen: Box<dyn Frozen>,
}

impl HeldSnapshot {
    /// The first reading is the record's reply, and every later one must equal it.
    pub fn read(&mut self) -> Result<(), Fault> {
        let reading = Reply::Entries(self.frozen.read()?);
        let earlier = &self.record.reply;
        Broken::Snapshot.unless(*earlier == Reply::Nothing || *earlier == reading, || {
            format!("it showed {earlier:?} and then {reading:?}")
        })?;
        self.record.reply = reading;
        Ok(())
    }
}
