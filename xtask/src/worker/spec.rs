//! What each call means, on a `BTreeMap`.

use std::collections::BTreeMap;
use std::ops::{Bound, RangeBounds};

use crate::op::{Access, Call, EVERYTHING, Entry, Key, Reply, Span, Value, computed, doomed};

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
        Call::Extract(span) => {
            let is_taken = |key: &Key, value: &mut _| span.contains(key) && doomed((*key, *value));
            Reply::Removed(map.extract_if(.., is_taken).collect())
        }
        Call::SplitOff(key) => Reply::Removed(map.split_off(&key).into_iter().collect()),
        Call::Append(keys, value) => parts(map, keys.iter().map(|key| Call::Insert(key, value))),
        Call::Apply(batch) => {
            batch.writes().for_each(|(key, value)| map.set(key, value));
            Reply::Nothing
        }
        Call::Transact(plan) => {
            let mut draft = map.clone();
            let (found, _, succeeds) = plan.perform(&mut draft);
            if succeeds {
                *map = draft;
            }
            Reply::Entries(found)
        }
        Call::Scan(span) => Reply::Entries(within(map, span).collect()),
        Call::Duplicate => apply(map, Call::Scan(EVERYTHING)),
        Call::Reclaim => Reply::Nothing,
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
    fn value(&mut self, key: Key) -> Option<Value> {
        self.get(&key).copied()
    }

    fn entries(&mut self, span: Span) -> Box<dyn DoubleEndedIterator<Item = Entry> + '_> {
        Box::new(within(self, span))
    }

    fn set(&mut self, key: Key, value: Option<Value>) {
        set(self, key, |_| value);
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
