//! `PnbSet` as a subject: a map whose values are all zero.

use std::any::Any;
use std::convert::Infallible;
use std::ops::ControlFlow;

use pnb_scan::set::{Change, Transaction};
use pnb_scan::{PnbSet, SetSnapshot};

use super::frozen::Difference;
use super::item::Item;
use super::{Entries, Frozen, Subject, appended, check_len, keeps, old_value};
use crate::op::{Access, Call, EVERYTHING, Entry, Key, Reply, Span, Value, doomed};

fn removed<T: Item>(keys: impl Iterator<Item = T>) -> Reply {
    Reply::Removed(keys.map(|key| (key.number(), 0)).collect())
}

impl<T: Item> Subject for PnbSet<T> {
    fn call(&self, call: Call) -> Reply {
        let found = |key: Option<T>| Reply::Entry(key.map(|key| (key.number(), 0)));
        let item = T::new;
        let is = |key, found: Option<T>| found == Some(item(key));
        match call {
            Call::Contains(key) if key % 3 == 0 => Reply::Found(is(key, self.get(&item(key)))),
            Call::Contains(key) => Reply::Found(self.contains(&item(key))),
            Call::GetMany(keys) => {
                let found = self.contains_many(keys.map(item).each_ref()).map(Reply::Found);
                Reply::Parts(keys.map(Call::Contains).into_iter().zip(found).collect())
            }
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
            Call::Extract(span) => {
                removed(self.extract_if(T::span(span), |key| doomed((key.number(), 0))))
            }
            Call::SplitOff(0) => {
                let other = Self::with_tiny_nodes();
                other.append(self);
                removed(other.iter())
            }
            Call::SplitOff(key) => removed(self.split_off(&item(key)).iter()),
            Call::Append(keys, _) => {
                let other = Self::with_tiny_nodes();
                keys.iter().for_each(|key| _ = other.insert(item(key)));
                self.append(&other);
                assert!(other.is_empty(), "`append` empties the other set");
                appended(keys, 0)
            }
            Call::Apply(batch) => {
                self.apply(batch.writes().map(|(key, new)| (item(key), new.is_some())));
                Reply::Nothing
            }
            Call::Transact(plan) => plan.run(|body| self.transaction(|access| body(access))),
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

    fn live_range(&self, span: Span) -> Entries<'_> {
        Box::new(self.live_range::<T, _>(T::span(span)).map(|key| (key.number(), 0)))
    }

    fn snapshot(&self) -> Option<Box<dyn Frozen>> {
        Some(Box::new(self.snapshot()))
    }

    fn check(&self) -> Result<(), String> {
        self.check().and_then(|()| check_len(self.len(), self.iter().count()))
    }
}

impl<T: Item> Access for Transaction<'_, T> {
    fn value(&mut self, key: Key) -> Option<Value> {
        self.contains(&T::new(key)).then_some(0)
    }

    fn entries(&mut self, span: Span) -> Entries<'_> {
        Box::new(self.range::<T, _>(T::span(span)).map(|key| (key.number(), 0)))
    }

    fn set(&mut self, key: Key, value: Option<Value>) {
        match value {
            Some(_) => self.insert(T::new(key)),
            None => _ = self.remove(&T::new(key)),
        }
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
