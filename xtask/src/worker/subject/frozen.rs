//! Snapshots behind one face, and the checks that their ways of reading agree.

use std::any::Any;
use std::collections::BTreeSet;

use crate::fault::{Broken, Fault};
use crate::op::{Entry, Key, Value};
use crate::spec::Contents;

/// A key, with its values in an older and a newer snapshot.
pub type Difference = (Key, Option<Value>, Option<Value>);

/// Where a key stands or would stand, by a snapshot's counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// The keys that are less.
    pub rank: usize,
    /// The others.
    pub rest: usize,
    /// The first of those.
    pub next: Option<Entry>,
}

/// A snapshot.
pub trait Frozen: Any + Send + Sync {
    fn entries(&self) -> Vec<Entry>;

    fn len(&self) -> usize;

    /// Whether a lookup finds `entry`.
    fn holds(&self, entry: Entry) -> bool;

    /// What a cursor finds one step before `key`.
    fn before(&self, key: Key) -> Option<Entry>;

    fn place(&self, key: Key) -> Place;

    /// Panics unless `newer` has the same type.
    fn differences(&self, newer: &dyn Any) -> Vec<Difference>;
}

impl dyn Frozen {
    /// The entries, on which some lookups and a cursor must agree.
    pub fn read(&self) -> Result<Vec<Entry>, Fault> {
        let entries = self.entries();
        let middle = entries[entries.len() / 2..].first_chunk();
        let agree = entries.iter().step_by(5).all(|&entry| self.holds(entry))
            && middle.is_none_or(|&[one, (next, _)]| self.before(next) == Some(one));
        Broken::Snapshot
            .unless(agree, || format!("a lookup or a cursor contradicts {entries:?}"))?;
        Ok(entries)
    }

    /// The counts must agree with the entries. A count seals branches for good, so it is a check of its own:
    /// made at every reading, it would stand in for the snapshot's seal.
    pub fn count(&self) -> Result<(), Fault> {
        let entries = self.entries();
        let key = entries.get(entries.len() / 3).map_or(0, |(key, value)| key + value % 2);
        let rank = entries.partition_point(|entry| entry.0 < key);
        let right = Place { rank, rest: entries.len() - rank, next: entries.get(rank).copied() };
        let (place, len) = (self.place(key), self.len());
        Broken::Snapshot.unless(place == right && len == entries.len(), || {
            format!("the length {len}, or {place:?} of key {key}, contradicts {entries:?}")
        })
    }

    /// `diff` skips what the two share, and must still agree with their entries.
    pub fn compare(&self, newer: &Self) -> Result<(), Fault> {
        let [old, new] = [self, newer].map(|side| Contents::from_iter(side.entries()));
        let keys: BTreeSet<_> = old.keys().chain(new.keys()).collect();
        let sides =
            keys.into_iter().map(|key| (*key, old.get(key).copied(), new.get(key).copied()));
        let found = self.differences(newer);
        Broken::Snapshot.unless(sides.filter(|(_, old, new)| old != new).eq(found.clone()), || {
            format!("the diff from {old:?} to {new:?} is {found:?}")
        })
    }
}
