//! `PnbSet` as a subject: a map whose values are all zero.

use std::any::Any;

use pnb_scan::set::{Change, Transaction};
use pnb_scan::{PnbSet, SetSnapshot};

use super::frozen::{Difference, Place};
use super::item::Item;
use super::{Entries, Frozen, Open, Subject, check_len, inserted, keeps, old_value, visited};
use crate::op::{
    Access, Call, EVERYTHING, Entry, Key, Plan, Reply, Rule, Run, Span, Tracking, Value, doomed,
};

fn removed<T: Item>(keys: impl Iterator<Item = T>) -> Reply {
    Reply::Removed(keys.map(|key| (key.number(), 0)).collect())
}

impl<T: Item + AsRef<[u8]>> Subject for PnbSet<T> {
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
            Call::Rank(key) => Reply::Count(self.rank(&item(key))),
            Call::GetIndex(index) => found(self.get_index(index)),
            Call::CountRange(span) => Reply::Count(self.count_range(T::span(span))),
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
            Call::Take => Reply::Entries(Subject::take_all(self).entries()),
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
                inserted(keys, 0)
            }
            Call::Extend(keys, _) => {
                { self }.extend(keys.iter().map(item));
                inserted(keys, 0)
            }
            Call::Apply(batch) => {
                self.apply(batch.writes().map(|(key, new)| (item(key), new.is_some())));
                Reply::Nothing
            }
            Call::Transact(plan) if plan.rule == Rule::SwapIfOdd => {
                plan.run(|body| self.atomically(|tx| body(&mut [tx])))
            }
            Call::Transact(plan) => plan.run(|body| self.transaction(|tx| body(&mut [tx]))),
            Call::Scan(span) => {
                visited(false, |visit| self.scan(T::span(span), |key| visit((key.number(), 0))))
            }
            Call::ScanBack(span) => {
                visited(true, |visit| self.scan_rev(T::span(span), |key| visit((key.number(), 0))))
            }
            Call::Prefix(key) => {
                let keys = self.prefix(item(key / 4 * 4).as_ref());
                Reply::Entries(keys.map(|key| (key.number(), 0)).collect())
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

    fn take_all(&self) -> Box<dyn Frozen> {
        Box::new(self.take_all())
    }

    fn begin(&self) -> Box<dyn Open + '_> {
        Box::new(self.begin())
    }

    fn check(&self) -> Result<(), String> {
        self.check().and_then(|()| check_len(self.len(), self.iter().count()))
    }
}

impl<T: Item> Access for Transaction<'_, T> {
    fn value(&self, key: Key, tracking: Tracking) -> Option<Value> {
        let is_present = match tracking {
            Tracking::Tracked => self.contains(&T::new(key)),
            Tracking::Untracked => self.contains_untracked(&T::new(key)),
        };
        is_present.then_some(0)
    }

    fn entries(&self, span: Span, tracking: Tracking) -> Entries<'_> {
        let number = |key: T| (key.number(), 0);
        match tracking {
            Tracking::Tracked => Box::new(self.range::<T, _>(T::span(span)).map(number)),
            Tracking::Untracked => {
                Box::new(self.range_untracked::<T, _>(T::span(span)).map(number))
            }
        }
    }

    fn end(&self, is_last: bool) -> Option<Entry> {
        if is_last { self.last() } else { self.first() }.map(|key| (key.number(), 0))
    }

    fn pop(&mut self, is_last: bool) -> Option<Entry> {
        if is_last { self.pop_last() } else { self.pop_first() }.map(|key| (key.number(), 0))
    }

    fn store(&mut self, key: Key, _: Value) {
        self.insert(T::new(key));
    }

    fn delete(&mut self, key: Key) -> Option<Value> {
        self.remove(&T::new(key)).then_some(0)
    }

    fn overwrite(&mut self, key: Key, value: Value) -> Option<Value> {
        self.value(key, Tracking::Tracked).inspect(|_| self.store(key, value))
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

impl<T: Item> Open for Transaction<'_, T> {
    fn perform(&mut self, plan: Plan) -> Run {
        plan.perform(&mut [self])
    }

    fn finish(self: Box<Self>) -> bool {
        self.commit().is_ok()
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

    fn place(&self, key: Key) -> Place {
        let rank = self.rank(&T::new(key));
        let next = self.get_index(rank).map(|key| (key.number(), 0));
        Place { rank, rest: self.count_range(T::new(key)..), next }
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
