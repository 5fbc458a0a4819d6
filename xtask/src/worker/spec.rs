//! What each call means, on a `BTreeMap`.

use std::collections::BTreeMap;
use std::ops::{Bound, RangeBounds};

use crate::op::{Call, EVERYTHING, Entry, Key, Reply, Span, Value, computed, doomed};

pub type Contents = BTreeMap<Key, Value>;

/// Performs `call` as one step.
pub fn apply(map: &mut Contents, call: Call) -> Reply {
    match call {
        Call::Contains(key) => Reply::Found(map.contains_key(&key)),
        Call::Get(key) => Reply::Value(map.get(&key).copied()),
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
        Call::Scan(span) => Reply::Entries(within(map, span).collect()),
        Call::Duplicate => apply(map, Call::Scan(EVERYTHING)),
        Call::Reclaim => Reply::Nothing,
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
