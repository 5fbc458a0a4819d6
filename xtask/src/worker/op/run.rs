//! The books of one run of a transaction's body: what it has read of the map, and what it would write.
//!
//! Whatever calls the body makes, the checker sees only those two, as a [`Call::Commit`]. A range counts as
//! a read of each key in the part that was consumed, present or not.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeBounds;
use std::panic;

use super::transaction::Maps;
use super::{
    Batch, Call, EVERYTHING, Entry, Key, Keys, Reply, Span, Step, Tracking, Value, home, passed,
};
use crate::fault::Broken;
use Tracking::{Tracked, Untracked};

#[derive(Default)]
pub struct Run {
    /// What the map held at the run's instant.
    seen: BTreeMap<Key, Option<Value>>,
    /// Those of them that must still hold at the commit.
    tracked: BTreeSet<Key>,
    /// A write to any other key may not make the commit fail.
    guarded: BTreeSet<Key>,
    written: BTreeMap<Key, Option<Value>>,
    /// Whether the body ends with an error.
    pub fails: bool,
}

impl Run {
    pub fn entries_seen(&self) -> usize {
        self.seen.values().flatten().count()
    }

    pub fn has_untracked_reads(&self) -> bool {
        self.seen.len() > self.tracked.len()
    }

    /// Whether the commit is known to change the map. One that has nothing to write need not be checked.
    pub fn has_an_effect(&self) -> bool {
        let was_present = |key| self.seen.get(key).is_some_and(Option::is_some);
        self.written.iter().any(|(key, new)| new.is_some() || was_present(key))
    }

    /// All that the run has read, which must be one instant whatever became of it.
    pub fn reading(&self) -> (Call, Reply) {
        self.part(Keys::of(self.seen.keys().copied()), Batch::default())
    }

    pub fn commit(&self) -> (Call, Reply) {
        let keys = |is_stored| {
            Keys::of(
                self.written
                    .iter()
                    .filter(|(_, new)| new.is_some() == is_stored)
                    .map(|(&key, _)| key),
            )
        };
        let value = self.written.values().flatten().next().copied().unwrap_or(0);
        self.part(
            Keys::of(self.tracked.iter().copied()),
            Batch { removed: keys(false), stored: keys(true), value },
        )
    }

    pub fn conflict(&self) -> (Call, Reply) {
        (Call::Conflict(Keys::of(self.guarded.iter().copied())), Reply::Nothing)
    }

    fn part(&self, read: Keys, writes: Batch) -> (Call, Reply) {
        let found = read.iter().filter_map(|key| Some((key, self.seen[&key]?)));
        (Call::Commit(read, writes), Reply::Entries(found.collect()))
    }

    /// A read must show the run's own write, or else what an earlier read has shown.
    fn observe(&mut self, key: Key, found: Option<Value>, tracking: Tracking) {
        let right = match self.written.get(&key) {
            Some(own) => *own,
            None => {
                self.tracked.extend((tracking == Tracked).then_some(key));
                *self.seen.entry(key).or_insert(found)
            }
        };
        self.guarded.extend((tracking == Tracked).then_some(key));
        insist(found == right, || {
            format!("a transaction found {found:?} at key {key}, not {right:?}")
        });
    }

    /// `found` is all that one map has shown of these keys, in order.
    fn observe_all(
        &mut self,
        keys: impl Iterator<Item = Key>,
        found: &[Entry],
        tracking: Tracking,
    ) {
        let mut rest = found.iter().peekable();
        for key in keys {
            self.observe(key, rest.next_if(|entry| entry.0 == key).map(|entry| entry.1), tracking);
        }
        insist(rest.next().is_none(), || format!("a transaction's range gave {found:?}"));
    }

    pub(super) fn get(&mut self, maps: Maps<'_, '_>, key: Key, tracking: Tracking) {
        self.observe(key, maps[home(key, maps.len())].value(key, tracking), tracking);
    }

    pub(super) fn set(&mut self, maps: Maps<'_, '_>, key: Key, new: Option<Value>) {
        let map = &mut maps[home(key, maps.len())];
        match new {
            Some(value) => map.store(key, value),
            None => self.observe(key, map.delete(key), Tracked),
        }
        self.written.insert(key, new);
    }

    /// Takes a step of a body that stores `value`.
    pub(super) fn take(&mut self, maps: Maps<'_, '_>, step: Step, value: Value) {
        match step {
            Step::UntrackedGet(key) => self.get(maps, key, Untracked),
            Step::Update(key) => {
                let old = maps[home(key, maps.len())].overwrite(key, value);
                self.observe(key, old, Tracked);
                self.written.extend(old.map(|_| (key, Some(value))));
            }
            Step::Undo(stored, removed) => {
                let savepoints = Vec::from_iter(maps.iter_mut().map(|map| map.save()));
                let kept = self.written.clone();
                // No other write has this value, unless all have.
                self.set(maps, stored, Some(value.wrapping_neg()));
                self.set(maps, removed, None);
                maps.iter_mut().zip(savepoints).for_each(|(map, savepoint)| map.restore(savepoint));
                self.written = kept;
                self.get(maps, stored, Untracked);
            }
            _ => (0..maps.len()).for_each(|place| self.walk(maps, place, step)),
        }
    }

    /// A step that concerns a stretch of the map in this place.
    fn walk(&mut self, maps: Maps<'_, '_>, place: usize, step: Step) {
        let (count, map) = (maps.len(), &mut maps[place]);
        let keys = |span: Span| {
            (0..Keys::SPREAD).filter(move |&key| span.contains(&key) && home(key, count) == place)
        };
        match step {
            Step::Range(span, order, most) => {
                let (mut entries, mut ends) =
                    (map.entries(span, Tracked), [Vec::new(), Vec::new()]);
                let has_more = (0..most).all(|taken| {
                    let is_backward = order.is_backward(taken);
                    let entry = if is_backward { entries.next_back() } else { entries.next() };
                    entry.map(|entry| ends[usize::from(is_backward)].push(entry)).is_some()
                });
                let [front, mut back] = ends;
                back.reverse();
                if !has_more {
                    return self.observe_all(keys(span), &[front, back].concat(), Tracked);
                }
                if let Some(&(last, _)) = front.last() {
                    self.observe_all(keys(passed(span, false, Some(last))), &front, Tracked);
                }
                if let Some(&(last, _)) = back.first() {
                    self.observe_all(keys(passed(span, true, Some(last))), &back, Tracked);
                }
            }
            Step::UntrackedRange(span) => {
                self.observe_all(
                    keys(span),
                    &Vec::from_iter(map.entries(span, Untracked)),
                    Untracked,
                );
            }
            Step::End(order) | Step::Pop(order) => {
                let (is_last, pops) = (order.is_backward(0), matches!(step, Step::Pop(_)));
                let entry = if pops { map.pop(is_last) } else { map.end(is_last) };
                let key = entry.map(|(key, _)| key);
                self.observe_all(keys(passed(EVERYTHING, is_last, key)), entry.as_slice(), Tracked);
                self.written.extend(key.filter(|_| pops).map(|key| (key, None)));
            }
            Step::RemoveRange(span) => {
                map.delete_range(span);
                self.guarded.extend(keys(span));
                self.written.extend(keys(span).map(|key| (key, None)));
            }
            Step::UntrackedGet(_) | Step::Update(_) | Step::Undo(..) => {
                unreachable!("{step:?} names its keys")
            }
        }
    }
}

/// Unwinds out of the transaction with a fault.
fn insist(holds: bool, details: impl FnOnce() -> String) {
    if let Err(fault) = Broken::Linearizability.unless(holds, details) {
        panic::resume_unwind(Box::new(fault));
    }
}
