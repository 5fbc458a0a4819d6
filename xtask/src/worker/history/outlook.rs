//! What the calls that have yet to take effect say about the present.
//!
//! A wrong guess at what a bulk removal did would otherwise live until a later call refutes it, and
//! the guesses would multiply meanwhile. An outlook only rules out: a mistake here is a false alarm,
//! and can hide no fault.

use std::collections::BTreeSet;
use std::ops::RangeBounds;

use super::Record;
use crate::op::{Entry, Key};

#[derive(Default)]
pub struct Outlook<'a> {
    /// In the order of their calls.
    pending: Vec<&'a Record>,
    /// The bulk removals that are under way, in the same order, with their [`Self::arrivals`].
    pub sweeping: Vec<(&'a Record, Vec<Key>)>,
    /// A call finds these before any pending call can have written them.
    pub needed: Vec<Entry>,
    /// A scan misses these before any pending call can have removed them.
    pub unwanted: BTreeSet<Key>,
}

impl<'a> Outlook<'a> {
    /// `keys` are all that the map may ever hold.
    pub fn new(pending: Vec<&'a Record>, sweeping: &[&'a Record], keys: &BTreeSet<Key>) -> Self {
        let mut outlook = Self { pending, ..Self::default() };
        outlook.sweeping = sweeping.iter().map(|&sweep| (sweep, outlook.arrivals(sweep))).collect();
        for &scan in &outlook.pending {
            let Some((span, entries)) = scan.scanned() else { continue };
            let found: BTreeSet<_> = entries.iter().map(|entry| entry.0).collect();
            let missed = keys.difference(&found).filter(|key| span.contains(key));
            let stays = |key| !outlook.until(scan).any(|other| other.may_remove(key));
            let unwanted: Vec<_> = missed.copied().filter(|&key| stays(key)).collect();
            outlook.unwanted.extend(unwanted);
        }
        outlook
    }

    /// The keys that may be written before `record` returns.
    fn arrivals(&self, record: &Record) -> Vec<Key> {
        self.until(record).flat_map(Record::written_keys).collect()
    }

    /// The pending calls that begin before `record` returns.
    fn until(&self, record: &Record) -> impl Iterator<Item = &'a Record> {
        self.pending.iter().copied().take_while(|other| !record.precedes(other))
    }
}
