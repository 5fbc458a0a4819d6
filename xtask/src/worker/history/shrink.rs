//! Cuts a history that is not linearizable down to the calls that show it.
//!
//! Every cut keeps a linearizable history linearizable, so what remains is still a proof.

use std::collections::BTreeSet;

use super::checker::{Budget, Verdict, judge};
use super::{History, Record};
use crate::op::{Call, EVERYTHING, Key, Op, Reply};
use crate::spec;

impl History {
    /// All the cuts share one budget, so a hard history is reported less small, and never late.
    pub(super) fn shrink(mut self) -> Self {
        let budget = Budget::default();
        loop {
            let smaller = self.cuts().find(|smaller| judge(smaller, &budget) == Verdict::Illegal);
            match smaller {
                Some(smaller) => self = smaller,
                None => return self,
            }
        }
    }

    /// Smaller histories, the boldest cuts first.
    pub(super) fn cuts(&self) -> impl Iterator<Item = Self> {
        let named = self.records.iter().filter_map(|record| record.meaning().key());
        let written = self.records.iter().flat_map(Record::written_keys);
        let keys: BTreeSet<_> = self.initial.keys().copied().chain(named).chain(written).collect();
        let indices = || 0..self.len();
        (indices().skip(1).filter_map(|at| self.before(at)))
            .chain(indices().rev().filter_map(|at| self.after_full_scan(at)))
            .chain(keys.into_iter().map(|key| self.without_key(key)))
            .chain(self.without_first())
            .chain(indices().rev().filter_map(|at| self.without_read(at)))
    }

    /// The calls that return before the one `at` begins, if no write is in flight then.
    fn before(&self, at: usize) -> Option<Self> {
        let (records, in_flight): (Vec<_>, Vec<_>) =
            self.records[..at].iter().cloned().partition(|one| one.precedes(&self.records[at]));
        in_flight.iter().all(Record::only_reads).then(|| Self { records, ..self.clone() })
    }

    /// Starts from what the call `at` saw, if it saw everything and overlaps no write.
    fn after_full_scan(&self, at: usize) -> Option<Self> {
        let scan = &self.records[at];
        let (EVERYTHING, entries) = scan.scanned()? else { return None };
        let (records, earlier): (Vec<_>, Vec<_>) =
            self.records.iter().cloned().partition(|other| scan.precedes(other));
        let is_still = earlier.iter().all(|other| other.precedes(scan) || other.only_reads());
        is_still.then(|| Self {
            initial: entries.iter().copied().collect(),
            records,
            conflicts: Vec::new(),
        })
    }

    /// The history of all the other keys.
    fn without_key(&self, key: Key) -> Self {
        let mut smaller = self.clone();
        smaller.initial.remove(&key);
        smaller.records.retain_mut(|record| {
            match &mut record.op {
                Op::Call(Call::Apply(batch) | Call::Commit(_, batch)) => {
                    *batch = batch.without(key)
                }
                Op::Call(Call::GetIndex(_)) => return false,
                _ => {}
            }
            match &mut record.reply {
                Reply::Entries(entries) | Reply::Removed(entries) => {
                    entries.retain(|entry| entry.0 != key)
                }
                Reply::Count(1..) => record.reply = Reply::Unknown,
                Reply::Entry(Some((found, _))) if *found == key => return false,
                Reply::Empty(false) => return false,
                _ => {}
            }
            record.meaning().key() != Some(key)
        });
        smaller
    }

    /// Moves the first call into the initial contents, if it replied rightly and raced only with
    /// calls on other keys.
    fn without_first(&self) -> Option<Self> {
        let (first, rest) = self.records.split_first()?;
        let is_apart = |other: &Record| {
            let keys = first.meaning().key().zip(other.meaning().key());
            first.precedes(other) || keys.is_some_and(|(one, other)| one != other)
        };
        let mut initial = self.initial.clone();
        let right = spec::agrees(&mut initial, first.meaning(), &first.reply);
        (right && rest.iter().all(is_apart)).then(|| Self {
            initial,
            records: rest.to_vec(),
            conflicts: Vec::new(),
        })
    }

    fn without_read(&self, at: usize) -> Option<Self> {
        self.records[at].only_reads().then(|| {
            let mut smaller = self.clone();
            smaller.records.remove(at);
            smaller
        })
    }
}
