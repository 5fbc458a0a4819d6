//! `PnbMap` as a subject.

use std::any::{Any, TypeId};

use pnb_scan::{Change, PnbMap, Snapshot, Transaction};

use super::frozen::{Difference, Place};
use super::item::{Boxed, Item, Plain};
use super::{Entries, Frozen, Open, Subject, check_len, inserted, keeps, visited};
use crate::op::{
    Access, Call, EVERYTHING, Entry, Key, Plan, Reply, Rule, Run, Span, Tracking, Value, computed,
    doomed,
};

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
            Call::Rank(key) => Reply::Count(self.rank(&item(key))),
            Call::GetIndex(index) => pair(self.get_index(index)),
            Call::CountRange(span) => Reply::Count(self.count_range(T::span(span))),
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
            Call::Take => Reply::Entries(Subject::take_all(self).entries()),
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
                inserted(keys, new)
            }
            Call::Extend(keys, new) => {
                { self }.extend(keys.iter().map(|key| (item(key), item(new))));
                inserted(keys, new)
            }
            Call::Apply(batch) => {
                self.apply(batch.writes().map(|(key, new)| (item(key), new.map(item))));
                Reply::Nothing
            }
            Call::Transact(plan) if plan.rule == Rule::SwapIfOdd => {
                plan.run(|body| self.atomically(|tx| body(&mut [tx])))
            }
            Call::Transact(plan) => plan.run(|body| self.transaction(|tx| body(&mut [tx]))),
            Call::Scan(span) => {
                visited(false, |visit| self.scan(T::span(span), |k, v| visit(entry(k, v))))
            }
            Call::ScanBack(span) => {
                visited(true, |visit| self.scan_rev(T::span(span), |k, v| visit(entry(k, v))))
            }
            Call::Prefix(key) => {
                let map: &PnbMap<Boxed, Boxed> =
                    (self as &dyn Any).downcast_ref().expect("only those keys have bytes");
                let entries = map.prefix(&Boxed::new(key).bytes()[..Boxed::SHARED]);
                Reply::Entries(entries.map(|(key, value)| entry(&key, &value)).collect())
            }
            Call::Commit(..) | Call::Conflict(_) => unreachable!("no thread makes a {call:?}"),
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

    fn take_all(&self) -> Box<dyn Frozen> {
        Box::new(self.take())
    }

    fn begin(&self) -> Box<dyn Open + '_> {
        Box::new(self.begin())
    }

    /// Until such an entry has a token, a write to its neighbour looks like one to it.
    fn conflicts_by_key(&self) -> bool {
        TypeId::of::<T>() != TypeId::of::<Plain>()
    }

    fn check(&self) -> Result<(), String> {
        self.check().and_then(|()| check_len(self.len(), self.iter().count()))
    }
}

impl<T: Item> Access for Transaction<'_, T, T> {
    fn value(&self, key: Key, tracking: Tracking) -> Option<Value> {
        match tracking {
            Tracking::Tracked => self.get_with(&T::new(key), T::number),
            Tracking::Untracked => self.get_untracked(&T::new(key)).map(|value| value.number()),
        }
    }

    fn entries(&self, span: Span, tracking: Tracking) -> Entries<'_> {
        let number = |(key, value): (T, T)| entry(&key, &value);
        match tracking {
            Tracking::Tracked => Box::new(self.range::<T, _>(T::span(span)).map(number)),
            Tracking::Untracked => {
                Box::new(self.range_untracked::<T, _>(T::span(span)).map(number))
            }
        }
    }

    fn end(&self, is_last: bool) -> Option<Entry> {
        let found = if is_last { self.last_key_value() } else { self.first_key_value() };
        found.map(|(key, value)| entry(&key, &value))
    }

    fn pop(&mut self, is_last: bool) -> Option<Entry> {
        let found = if is_last { self.pop_last() } else { self.pop_first() };
        found.map(|(key, value)| entry(&key, &value))
    }

    fn store(&mut self, key: Key, value: Value) {
        self.insert(T::new(key), T::new(value));
    }

    fn delete(&mut self, key: Key) -> Option<Value> {
        self.remove(&T::new(key)).map(|old| old.number())
    }

    fn overwrite(&mut self, key: Key, value: Value) -> Option<Value> {
        let mut found = None;
        self.update(&T::new(key), |old| {
            found = Some(old.number());
            T::new(value)
        });
        found
    }

    fn delete_range(&mut self, span: Span) {
        if span == EVERYTHING { self.clear() } else { self.remove_range::<T, _>(T::span(span)) }
    }

    fn save(&mut self) -> Box<dyn Any> {
        Box::new(self.savepoint())
    }

    fn restore(&mut self, savepoint: Box<dyn Any>) {
        self.rollback_to(*savepoint.downcast().expect("it came from `save`"));
    }
}

impl<T: Item> Open for Transaction<'_, T, T> {
    fn perform(&mut self, plan: Plan) -> Run {
        plan.perform(&mut [self])
    }

    fn finish(self: Box<Self>) -> bool {
        self.commit().is_ok()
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
        if cursor.entry().is_some() {
            cursor.move_prev()
        } else {
            cursor.seek_last()
        }
        cursor.entry().map(|(key, value)| entry(key, value))
    }

    fn place(&self, key: Key) -> Place {
        let (rank, onward) = (self.rank(&T::new(key)), || T::new(key)..);
        let rest = self.range(onward()).len();
        assert_eq!(self.count_range(onward()), rest, "a range has the length that is counted");
        assert!(self.iter().nth(rank) == self.get_index(rank), "`nth` agrees with `get_index`");
        Place { rank, rest, next: self.get_index(rank).map(|(key, value)| entry(key, value)) }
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
