//! What each call means, on a `BTreeMap`.

use std::any::Any;
use std::collections::BTreeMap;
use std::mem;
use std::ops::{Bound, RangeBounds};

use crate::op::{
    Access, Call, EVERYTHING, Entry, Key, Reply, Span, Tracking, Value, computed, doomed, quartet,
};

pub type Contents = BTreeMap<Key, Value>;

/// Performs `call` as one step.
pub fn apply(map: &mut Contents, call: Call) -> Reply {
    match call {
        Call::Contains(key) => Reply::Found(map.contains_key(&key)),
        Call::Get(key) => Reply::Value(map.get(&key).copied()),
        Call::GetOrFail(key) => apply(map, Call::Get(key)),
        Call::GetMany(keys) => parts(map, keys.map(Call::Get)),
        Call::Insert(key, value) => Reply::Value(map.insert(key, value)),
        Call::Remove(key) => Reply::Value(map.remove(&key)),
        Call::TryInsert(key, value) => apply(map, Call::CompareExchange(key, None, Some(value))),
        Call::GetOrInsert(key, value) => Reply::Value(Some(*map.entry(key).or_insert(value))),
        Call::Add(key, term) => Reply::Value(set(map, key, |old| old.map(|old| old + term))),
        Call::Compute(key, operand) => {
            Reply::Value(set(map, key, |old| computed(key, old, operand)))
        }
        Call::CompareExchange(key, expected, new) => match map.get(&key).copied() {
            found if found == expected => {
                set(map, key, |_| new);
                Reply::Swapped(Ok(()))
            }
            found => Reply::Swapped(Err(found)),
        },
        Call::RemoveIf(key) => {
            let removed = map.extract_if(key..=key, |&key, value| doomed((key, *value))).next();
            Reply::Value(removed.map(|(_, value)| value))
        }
        Call::IsEmpty => Reply::Empty(map.is_empty()),
        Call::First => apply(map, Call::LowerBound(Bound::Unbounded)),
        Call::Last => apply(map, Call::UpperBound(Bound::Unbounded)),
        Call::LowerBound(bound) => Reply::Entry(within(map, (bound, Bound::Unbounded)).next()),
        Call::UpperBound(bound) => Reply::Entry(within(map, (Bound::Unbounded, bound)).next_back()),
        Call::Rank(key) => Reply::Count(map.range(..key).count()),
        Call::GetIndex(index) => Reply::Entry(within(map, EVERYTHING).nth(index)),
        Call::CountRange(span) => Reply::Count(within(map, span).count()),
        Call::PopFirst => Reply::Entry(map.pop_first()),
        Call::PopLast => Reply::Entry(map.pop_last()),
        Call::RemoveRange(span) => {
            Reply::Count(map.extract_if(.., |key, _| span.contains(key)).count())
        }
        Call::Retain => {
            Reply::Entries(map.extract_if(.., |&key, value| doomed((key, *value))).collect())
        }
        Call::Clear => {
            map.clear();
            Reply::Nothing
        }
        Call::Take => Reply::Entries(mem::take(map).into_iter().collect()),
        Call::Extract(span) => {
            let is_taken = |key: &Key, value: &mut _| span.contains(key) && doomed((*key, *value));
            Reply::Removed(map.extract_if(.., is_taken).collect())
        }
        Call::SplitOff(key) => Reply::Removed(map.split_off(&key).into_iter().collect()),
        Call::Append(keys, value) | Call::Extend(keys, value) => {
            parts(map, keys.iter().map(|key| Call::Insert(key, value)))
        }
        Call::Apply(batch) => {
            batch.writes().for_each(|(key, value)| _ = set(map, key, |_| value));
            Reply::Nothing
        }
        Call::Transact(plan) => plan.run(|body| {
            let mut draft = map.clone();
            body(&mut [&mut draft]).map(|()| *map = draft)
        }),
        Call::Commit(read, batch) => {
            let found = read.iter().filter_map(|key| Some((key, *map.get(&key)?))).collect();
            apply(map, Call::Apply(batch));
            Reply::Entries(found)
        }
        Call::Scan(span) | Call::ScanBack(span) => Reply::Entries(within(map, span).collect()),
        Call::Prefix(key) => apply(map, Call::Scan(quartet(key))),
        Call::Duplicate => apply(map, Call::Scan(EVERYTHING)),
        Call::Reclaim | Call::Conflict(_) => Reply::Nothing,
    }
}

fn parts(map: &mut Contents, calls: impl IntoIterator<Item = Call>) -> Reply {
    Reply::Parts(calls.into_iter().map(|call| (call, apply(map, call))).collect())
}

/// Whether `reply` is right for `call` made alone, which it then performs.
pub fn agrees(map: &mut Contents, call: Call, reply: &Reply) -> bool {
    match reply {
        Reply::Parts(parts) => parts.iter().all(|(call, reply)| agrees(map, *call, reply)),
        _ => reply.admits(&apply(map, call)),
    }
}

impl Access for Contents {
    fn value(&self, key: Key, _: Tracking) -> Option<Value> {
        self.get(&key).copied()
    }

    fn entries(&self, span: Span, _: Tracking) -> Box<dyn DoubleEndedIterator<Item = Entry> + '_> {
        Box::new(within(self, span))
    }

    fn end(&self, is_last: bool) -> Option<Entry> {
        self.clone().pop(is_last)
    }

    fn pop(&mut self, is_last: bool) -> Option<Entry> {
        if is_last { self.pop_last() } else { self.pop_first() }
    }

    fn store(&mut self, key: Key, value: Value) {
        self.insert(key, value);
    }

    fn delete(&mut self, key: Key) -> Option<Value> {
        self.remove(&key)
    }

    fn overwrite(&mut self, key: Key, value: Value) -> Option<Value> {
        self.get_mut(&key).map(|old| mem::replace(old, value))
    }

    fn delete_range(&mut self, span: Span) {
        self.retain(|key, _| !span.contains(key));
    }

    fn save(&mut self) -> Box<dyn Any> {
        Box::new(self.clone())
    }

    fn restore(&mut self, savepoint: Box<dyn Any>) {
        *self = *savepoint.downcast().expect("it came from `save`");
    }
}

/// Unlike `BTreeMap::range`, takes an inverted span.
fn within(map: &Contents, span: Span) -> impl DoubleEndedIterator<Item = Entry> {
    map.iter().map(|(&key, &value)| (key, value)).filter(move |(key, _)| span.contains(key))
}

fn set(
    map: &mut Contents,
    key: Key,
    change: impl FnOnce(Option<Value>) -> Option<Value>,
) -> Option<Value> {
    let new = change(map.remove(&key));
    map.extend(new.map(|value| (key, value)));
    new
}
