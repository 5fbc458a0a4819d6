//! Snapshots behind one face, and the checks that their ways of reading agree.

use std::any::Any;
use std::collections::BTreeSet;

use crate::fault::{Broken, Fault};
use crate::op::{Entry, Key, Value};
use crate::spec::Contents;

/// A key, with its values in an older and a newer snapshot.
pub type Difference = (Key, Option<Value>, Option<Value>);

/// A snapshot.
pub trait Frozen: Any + Send + Sync {
    fn entries(&self) -> Vec<Entry>;

    fn len(&self) -> usize;

    /// Whether a lookup finds `entry`.
    fn holds(&self, entry: Entry) -> bool;

    /// What a cursor finds one step before `key`.
    fn before(&self, key: Key) -> Option<Entry>;

    /// Panics unless `newer` has the same type.
    fn differences(&self, newer: &dyn Any) -> Vec<Difference>;
}

impl dyn Frozen {
    /// The entries, on which the length, some lookups and a cursor must agree.
    pub fn read(&self) -> Result<Vec<Entry>, Fault> {
        let (entries, len) = (self.entries(), self.len());
        let middle = entries[entries.len() / 2..].first_chunk();
        let agree = entries.len() == len
            && entries.iter().step_by(5).all(|&entry| self.holds(entry))
            && middle.is_none_or(|&[one, (next, _)]| self.before(next) == Some(one));
        Broken::Snapshot.unless(agree, || {
            format!("a lookup, a cursor or the length {len} contradicts {entries:?}")
        })?;
        Ok(entries)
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
