//! The meaning of a bulk removal, which is atomic key by key.
//!
//! It removes keys in ascending order, each at its own instant within the call. It may spare a key
//! only if, at some instant of the call, the key was absent or its value was one to keep.

use std::collections::BTreeSet;
use std::ops::RangeBounds;

use super::{History, Record};
use crate::op::{Call, EVERYTHING, Key, Reply, doomed};
use crate::spec::Contents;

/// The removal comes to one key.
///
/// The checker's steps make no choices. So a key that may be removed or spared has two visits, one
/// of each mind: the one that the checker tries first acts, and the other does nothing.
#[derive(Clone, Copy, Debug)]
pub struct Visit {
    key: Key,
    spares: bool,
    /// The number of visits to smaller keys.
    position: usize,
    has_twin: bool,
    is_last_key: bool,
}

/// The visits of `record`; none unless it is a bulk removal that could meet a key.
pub fn visits(record: &Record, history: &History) -> Vec<Visit> {
    let span = match record.meaning() {
        Call::RemoveRange(span) => span,
        Call::Retain | Call::Clear => EVERYTHING,
        _ => return Vec::new(),
    };
    let earlier = history.records.iter().filter(|other| !record.precedes(other));
    let written = earlier.clone().filter_map(written_key);
    let keys = history.initial.keys().copied().chain(written).filter(|key| span.contains(key));
    let keys: BTreeSet<_> = keys.collect();
    let raced: BTreeSet<_> =
        earlier.filter(|other| !other.precedes(record)).filter_map(written_key).collect();
    let mut visits = Vec::new();
    for &key in &keys {
        let (has_twin, is_last_key) = (raced.contains(&key), keys.last() == Some(&key));
        let visit = Visit { key, spares: false, position: visits.len(), has_twin, is_last_key };
        visits.push(visit);
        visits.extend(has_twin.then_some(Visit { spares: true, ..visit }));
    }
    visits
}

/// The key to which the call may have given a value.
fn written_key(record: &Record) -> Option<Key> {
    match record.meaning() {
        Call::Insert(key, _)
        | Call::TryInsert(key, _)
        | Call::GetOrInsert(key, _)
        | Call::Add(key, _)
        | Call::Compute(key, _)
        | Call::CompareExchange(key, ..) => Some(key),
        _ => None,
    }
}

/// A bulk removal that is under way.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sweep {
    has_predicate: bool,
    /// The keys that it may not spare.
    owed: Vec<Key>,
    visits: usize,
    removed: usize,
}

/// A visit disagrees with the record.
pub struct Contradiction;

impl Sweep {
    pub fn new(record: &Record, contents: &Contents) -> Self {
        let has_predicate = record.meaning() == Call::Retain;
        Self { has_predicate, owed: contents.keys().copied().collect(), visits: 0, removed: 0 }
    }

    /// Looks at one more instant of the call.
    pub fn observe(&mut self, contents: &Contents) {
        let must_go = |key, value| !self.has_predicate || doomed((key, value));
        self.owed.retain(|&key| contents.get(&key).is_some_and(|&value| must_go(key, value)));
    }

    pub fn expects(&self, visit: Visit) -> bool {
        (visit.position..=visit.position + usize::from(visit.has_twin)).contains(&self.visits)
    }

    /// Returns the sweep, unless that was its last visit.
    pub fn visit(
        mut self,
        visit: Visit,
        record: &Record,
        contents: &mut Contents,
    ) -> Result<Option<Self>, Contradiction> {
        let Visit { key, spares, position, has_twin, is_last_key } = visit;
        if self.visits == position {
            let was_seen = |value| match &record.reply {
                Reply::Entries(rejected) => rejected.contains(&(key, value)),
                _ => true,
            };
            if !spares && contents.get(&key).copied().is_some_and(was_seen) {
                contents.remove(&key);
                self.removed += 1;
            } else if self.owed.contains(&key) {
                return Err(Contradiction);
            }
        }
        self.visits += 1;
        if !is_last_key || self.visits <= position + usize::from(has_twin) {
            return Ok(Some(self));
        }
        match record.reply {
            Reply::Count(count) if count != self.removed => Err(Contradiction),
            _ => Ok(None),
        }
    }
}
