//! `PnbMap` as a subject.

use std::any::Any;
use std::convert::Infallible;
use std::ops::ControlFlow;

use pnb_scan::{Change, PnbMap, Snapshot, Transaction};

use super::frozen::Difference;
use super::item::Item;
use super::{Entries, Frozen, Subject, appended, check_len, keeps};
use crate::op::{Access, Call, EVERYTHING, Entry, Key, Reply, Span, Value, computed, doomed};

fn entry<T: Item>(key: &T, value: &T) -> Entry {
    (key.number(), value.number())
}

fn removed<T: Item>(entries: impl Iterator<Item = (T, T)>) -> Reply {
    Reply::Removed(entries.map(|(key, value)| entry(&key, &value)).collect())
}

impl<T: Item> Subject for PnbMap<T, T> {
    fn call(&self, call: Call) -> Reply {
        let number = |value: Option<T>| value.map(|value| value.number());
        let value = |value| Reply::Value(number(value));
        let pair = |pair: Option<(T, T)>| Reply::Entry(pair.map(|(k, v)| entry(&k, &v)));
        let value_of = |key, pair: Option<(T, T)>| {
            value(pair.filter(|(found, _)| found.number() == key).map(|(_, value)| value))
        };
        let item = T::new;
        match call {
            Call::Contains(key) => Reply::Found(self.contains_key(&item(key))),
            Call::Get(key) if key % 3 == 0 => value(self.get(&item(key))),
            Call::Get(key) if key % 3 == 1 => value_of(key, self.get_key_value(&item(key))),
            Call::Get(key) => Reply::Value(self.get_with(&item(key), T::number)),
            Call::GetMany(keys) => {
                let found = self.get_many(keys.map(item).each_ref()).map(value);
                Reply::Parts(keys.map(Call::Get).into_iter().zip(found).collect())
            }
            Call::Insert(key, new) => value(self.insert(item(key), item(new))),
            Call::Remove(key) if key % 3 == 0 => value_of(key, self.remove_entry(&item(key))),
            Call::Remove(key) => value(self.remove(&item(key))),
            Call::TryInsert(key, new) => {
                let result = self.try_insert(item(key), item(new));
                Reply::Swapped(result.map_err(|error| Some(error.current.number())))
            }
            Call::GetOrInsert(key, new) if new % 3 == 0 => {
                value_of(key, Some(self.get_key_value_or_insert_with(item(key), || item(new))))
            }
            Call::GetOrInsert(key, new) if new % 3 == 1 => {
                value(self.get_or_try_insert_with(item(key), || Ok::<_, ()>(item(new))).ok())
            }
            Call::GetOrFail(key) => value(self.get_or_try_insert_with(item(key), || Err(())).ok()),
            Call::GetOrInsert(key, new) => {
                value(Some(self.get_or_insert_with(item(key), || item(new))))
            }
            Call::Add(key, term) => value(self.update(&item(key), |old| item(old.number() + term))),
            Call::Compute(key, operand) => value(
                self.compute(item(key), |old| computed(key, old.map(T::number), operand).map(item)),
            ),
            Call::CompareExchange(key, expected, new) => {
                let expected = expected.map(item);
                let result = self.compare_exchange(item(key), expected.as_ref(), new.map(item));
                Reply::Swapped(result.map_err(number))
            }
            Call::RemoveIf(key) => {
                value(self.remove_if(&item(key), |old| doomed((key, old.number()))))
            }
            Call::IsEmpty => Reply::Empty(self.is_empty()),
            Call::First => pair(self.first_key_value()),
            Call::Last => pair(self.last_key_value()),
            Call::LowerBound(bound) => pair(self.lower_bound(bound.map(item).as_ref())),
            Call::UpperBound(bound) => pair(self.upper_bound(bound.map(item).as_ref())),
            Call::PopFirst => pair(self.pop_first()),
            Call::PopLast => pair(self.pop_last()),
            Call::RemoveRange(span) => Reply::Count(self.remove_range(T::span(span))),
            Call::Retain => {
                let mut seen = Vec::new();
                self.retain(|key, value| keeps(entry(key, value), &mut seen));
                Reply::Entries(seen)
            }
            Call::Clear => {
                self.clear();
                Reply::Nothing
            }
            Call::Extract(span) => {
                removed(self.extract_if(T::span(span), |key, value| doomed(entry(key, value))))
            }
            Call::SplitOff(0) => {
                let other = self.empty_with_tiny_nodes();
                other.append(self);
                removed(other.iter())
            }
            Call::SplitOff(key) => removed(self.split_off(&item(key)).iter()),
            Call::Append(keys, new) => {
                let other = self.empty_with_tiny_nodes();
                keys.iter().for_each(|key| drop(other.insert(item(key), item(new))));
                self.append(&other);
                assert!(other.is_empty(), "`append` empties the other map");
                appended(keys, new)
            }
            Call::Apply(batch) => {
                self.apply(batch.writes().map(|(key, new)| (item(key), new.map(item))));
                Reply::Nothing
            }
            Call::Transact(plan) => plan.run(|body| self.transaction(|access| body(access))),
            Call::Scan(span) => {
                let mut entries = Vec::new();
                let ControlFlow::<Infallible>::Continue(()) =
                    self.scan(T::span(span), |key, value| {
                        entries.push(entry(key, value));
                        ControlFlow::Continue(())
                    });
                Reply::Entries(entries)
            }
            Call::Duplicate => self.clone().call(Call::Scan(EVERYTHING)),
            Call::Reclaim => {
                self.reclaim();
                Reply::Nothing
            }
        }
    }

    fn range(&self, span: Span) -> Entries<'_> {
        Box::new(self.range(T::span(span)).map(|(key, value)| entry(&key, &value)))
    }

    fn live_range(&self, span: Span) -> Entries<'_> {
        Box::new(self.live_range::<T, _>(T::span(span)).map(|(key, value)| entry(&key, &value)))
    }

    fn snapshot(&self) -> Option<Box<dyn Frozen>> {
        Some(Box::new(self.snapshot()))
    }

    fn check(&self) -> Result<(), String> {
        self.check().and_then(|()| check_len(self.len(), self.iter().count()))
    }
}

impl<T: Item> Access for Transaction<'_, T, T> {
    fn value(&mut self, key: Key) -> Option<Value> {
        self.get_with(&T::new(key), T::number)
    }

    fn entries(&mut self, span: Span) -> Entries<'_> {
        Box::new(self.range::<T, _>(T::span(span)).map(|(key, value)| entry(&key, &value)))
    }

    fn set(&mut self, key: Key, value: Option<Value>) {
        match value {
            Some(value) => self.insert(T::new(key), T::new(value)),
            None => drop(self.remove(&T::new(key))),
        }
    }
}

impl<T: Item> Frozen for Snapshot<T, T> {
    fn entries(&self) -> Vec<Entry> {
        self.iter().map(|(key, value)| entry(key, value)).collect()
    }

    fn len(&self) -> usize {
        self.len()
    }

    fn holds(&self, (key, value): Entry) -> bool {
        self.get(&T::new(key)).map(T::number) == Some(value)
    }

    fn before(&self, key: Key) -> Option<Entry> {
        let mut cursor = self.cursor();
        cursor.seek(&T::new(key));
        cursor.move_prev();
        cursor.entry().map(|(key, value)| entry(key, value))
    }

    fn differences(&self, newer: &dyn Any) -> Vec<Difference> {
        let changes = self.diff(newer.downcast_ref().expect("both are of one map"));
        let sides = changes.map(|change| match change {
            Change::Added(key, new) => (key, None, Some(new)),
            Change::Removed(key, old) => (key, Some(old), None),
            Change::Updated { key, old, new } => (key, Some(old), Some(new)),
        });
        sides
            .map(|(key, old, new)| (key.number(), old.map(T::number), new.map(T::number)))
            .collect()
    }
}
