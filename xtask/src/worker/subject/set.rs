//! `PnbSet` as a subject: a map whose values are all zero.

use std::convert::Infallible;
use std::ops::ControlFlow;

use pnb_scan::{PnbSet, SetSnapshot};

use super::item::Item;
use super::{Entries, Frozen, Subject, check_len, keeps, old_value};
use crate::op::{Call, EVERYTHING, Entry, Key, Reply, Span};

impl Subject for PnbSet<Key> {
    fn call(&self, call: Call) -> Reply {
        let found = |key: Option<Key>| Reply::Entry(key.map(|key| (key, 0)));
        match call {
            Call::Contains(key) => Reply::Found(self.contains(&key)),
            Call::Insert(key, _) => old_value(!self.insert(key)),
            Call::Remove(key) => old_value(self.remove(&key)),
            Call::First => found(self.first()),
            Call::Last => found(self.last()),
            Call::LowerBound(bound) => found(self.lower_bound(bound.as_ref())),
            Call::UpperBound(bound) => found(self.upper_bound(bound.as_ref())),
            Call::PopFirst => found(self.pop_first()),
            Call::PopLast => found(self.pop_last()),
            Call::RemoveRange(span) => Reply::Count(self.remove_range(span)),
            Call::Clear => {
                self.clear();
                Reply::Nothing
            }
            Call::Reclaim => {
                self.reclaim();
                Reply::Nothing
            }
            Call::Retain => {
                let mut seen = Vec::new();
                self.retain(|key| keeps((key.number(), 0), &mut seen));
                Reply::Entries(seen)
            }
            Call::Scan(span) => {
                let mut entries = Vec::new();
                let ControlFlow::<Infallible>::Continue(()) = self.scan(span, |key| {
                    entries.push((key.number(), 0));
                    ControlFlow::Continue(())
                });
                Reply::Entries(entries)
            }
            Call::Duplicate => self.clone().call(Call::Scan(EVERYTHING)),
            _ => unreachable!("a set has no {call:?}"),
        }
    }

    fn range(&self, span: Span) -> Entries<'_> {
        Box::new(self.range(span).map(|key| (key, 0)))
    }

    fn snapshot(&self) -> Option<Box<dyn Frozen>> {
        Some(Box::new(self.snapshot()))
    }

    fn check(&self) -> Result<(), String> {
        self.check().and_then(|()| check_len(self.len(), self.iter().count()))
    }
}

impl Frozen for SetSnapshot<Key> {
    fn entries(&self) -> Vec<Entry> {
        self.iter().map(|key| (key.number(), 0)).collect()
    }

    fn len(&self) -> usize {
        self.len()
    }

    fn holds(&self, (key, _): Entry) -> bool {
        self.contains(&key)
    }
}
