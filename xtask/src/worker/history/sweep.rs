//! The meaning of a bulk removal, which is atomic key by key.
//!
//! It removes keys in ascending order, each at its own instant within the call. It may spare a key
//! only if, at some instant of the call, the key was absent or its value was one to keep.

use std::ops::RangeBounds;

use super::Record;
use crate::op::{Call, Key, Reply, doomed};
use crate::spec::Contents;

/// Which of the moves that a bulk removal may make are tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// All of them. If a batch lands ahead of the removal, that is every subset of its keys.
    Free,
    /// Those of a cursor, which passes a key only while it is absent. Each is also a free move, so
    /// this pace can show that a history is right, and never that it is wrong.
    Cursor,
}

/// A bulk removal that is under way.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Sweep {
    /// The keys that it may yet remove, in order.
    ahead: Vec<Key>,
    /// The keys that it may not spare, in order.
    owed: Vec<Key>,
    /// How many keys it must yet remove, if its reply says so.
    quota: Option<usize>,
}

impl Sweep {
    /// `arrivals` are the keys that may be written before the call returns. Returns nothing if the
    /// reply names a key that the call cannot have met.
    pub fn new(record: &Record, contents: &Contents, arrivals: &[Key]) -> Option<Self> {
        let span = record.swept()?;
        let owed: Vec<_> = contents.keys().copied().filter(|key| span.contains(key)).collect();
        let mut ahead: Vec<_> = arrivals.iter().copied().filter(|key| span.contains(key)).collect();
        ahead.extend(&owed);
        ahead.sort_unstable();
        ahead.dedup();
        if let Reply::Entries(rejected) | Reply::Removed(rejected) = &record.reply {
            rejected.iter().all(|(key, _)| ahead.contains(key)).then_some(())?;
            ahead.retain(|key| rejected.iter().any(|entry| entry.0 == *key));
        }
        let quota = match &record.reply {
            Reply::Count(count) => Some(*count),
            Reply::Removed(entries) => Some(entries.len()),
            _ => None,
        };
        Some(Self { ahead, owed, quota })
    }

    /// Looks at one more instant of the call. It forgets the keys that are gone for good, so that
    /// sweeps with the same future are equal.
    pub fn observe(&mut self, record: &Record, contents: &Contents, arrivals: &[Key]) {
        let is_choosy = matches!(record.meaning(), Call::Retain | Call::Extract(_));
        let must_go = |key, value| !is_choosy || doomed((key, value));
        self.owed.retain(|&key| contents.get(&key).is_some_and(|&value| must_go(key, value)));
        self.ahead.retain(|key| contents.contains_key(key) || arrivals.contains(key));
    }

    /// Each move that it could make now: the key that it removes, if any, and what is left of it.
    pub fn moves(
        &self,
        record: &Record,
        contents: &Contents,
        pace: Pace,
    ) -> impl Iterator<Item = (Option<Key>, Self)> {
        let next = self.ahead.first();
        let is_tried = move |key: &Key| pace == Pace::Free || Some(key) == next;
        let removals = self.removals(record, contents).take_while(move |(key, _)| is_tried(key));
        let passes = pace == Pace::Cursor && next.is_some_and(|key| !contents.contains_key(key));
        let pass = passes.then(|| (None, Self { ahead: self.ahead[1..].to_vec(), ..self.clone() }));
        removals.map(|(key, rest)| (Some(key), rest)).chain(pass)
    }

    fn removals(&self, record: &Record, contents: &Contents) -> impl Iterator<Item = (Key, Self)> {
        let is_due = |key: &&Key| self.owed.first().is_none_or(|owed| *key <= owed);
        self.ahead.iter().take_while(is_due).zip(1..).filter_map(|(&key, passed)| {
            let value = *contents.get(&key)?;
            if let Reply::Entries(rejected) | Reply::Removed(rejected) = &record.reply {
                rejected.contains(&(key, value)).then_some(())?;
            }
            let quota = match self.quota {
                Some(quota) => Some(quota.checked_sub(1)?),
                None => None,
            };
            Some((
                key,
                Self { ahead: self.ahead[passed..].to_vec(), owed: self.owed.clone(), quota },
            ))
        })
    }

    pub fn may_remove(&self, key: Key) -> bool {
        self.quota != Some(0) && self.ahead.contains(&key)
    }

    pub fn can_meet_its_quota(&self) -> bool {
        self.quota.is_none_or(|quota| quota <= self.ahead.len())
    }

    pub fn may_return(&self) -> bool {
        self.owed.is_empty() && self.quota.is_none_or(|quota| quota == 0)
    }
}
