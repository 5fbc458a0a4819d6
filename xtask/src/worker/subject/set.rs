//! `PnbSet` as a subject: a map whose values are all zero.

use std::any::Any;
use std::convert::Infallible;
use std::ops::ControlFlow;

use pnb_scan::set::Change;
use pnb_scan::{PnbSet, SetSnapshot};

use super::frozen::Difference;
use super::item::Item;
use super::{Entries, Frozen, Subject, check_len, keeps, old_value};
use crate::op::{Call, EVERYTHING, Entry, Key, Reply, Span};

impl<T: Item> Subject for PnbSet<T> {
    fn call(&self, call: Call) -> Reply {
        let found = |key: Option<T>| Reply::Entry(key.map(|key| (key.number(), 0)));
        let item = T::new;
        let is = |key, found: Option<T>| found == Some(item(key));
        match call {
            Call::Contains(key) if key % 3 == 0 => Reply::Found(is(key, self.get(&item(key)))),
            Call::Contains(key) => Reply::Found(self.contains(&item(key))),
            Call::Insert(key, _) => old_value(!self.insert(item(key))),
            Call::Remove(key) if key % 3 == 0 => old_value(is(key, self.take(&item(key)))),
            Call::Remove(key) => old_value(self.remove(&item(key))),
            Call::IsEmpty => Reply::Empty(self.is_empty()),
            Call::First => found(self.first()),
            Call::Last => found(self.last()),
            Call::LowerBound(bound) => found(self.lower_bound(bound.map(item).as_ref())),
            Call::UpperBound(bound) => found(self.upper_bound(bound.map(item).as_ref())),
            Call::PopFirst => found(self.pop_first()),
            Call::PopLast => found(self.pop_last()),
            Call::RemoveRange(span) => Reply::Count(self.remove_range(T::span(span))),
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
                let ControlFlow::<Infallible>::Continue(()) = self.scan(T::span(span), |key| {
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
        Box::new(self.range(T::span(span)).map(|key| (key.number(), 0)))
    }

    fn snapshot(&self) -> Option<Box<dyn Frozen>> {
        Some(Box::new(self.snapshot()))
    }

    fn check(&self) -> Result<(), String> {
        self.check().and_then(|()| check_len(self.len(), self.iter().count()))
    }
}

impl<T: Item> Frozen for SetSnapshot<T> {
    fn entries(&self) -> Vec<Entry> {
        self.iter().map(|key| (key.number(), 0)).collect()
    }

    fn len(&self) -> usize {
        self.len()
    }

    fn holds(&self, (key, _): Entry) -> bool {
        self.contains(&T::new(key))
    }

    fn before(&self, key: Key) -> Option<Entry> {
        let mut cursor = self.cursor();
        cursor.seek(&T::new(key));
        cursor.move_prev();
        cursor.key().map(|key| (key.number(), 0))
    }

    fn differences(&self, newer: &dyn Any) -> Vec<Difference> {
        let changes = self.diff(newer.downcast_ref().expect("both are of one set"));
        let sides = changes.map(|change| match change {
            Change::Added(key) => (key.number(), None, Some(0)),
            Change::Removed(key) => (key.number(), Some(0), None),
        });
        sides.collect()
    }
}
