//! The entries that calls have found, and the calls that may have written them.
//!
//! A batch shows no old value, so a wrong guess at its instant would live until some call reads its
//! keys. Sightings only rule out: a mistake here is a false alarm, and can hide no fault.

use super::Record;
use crate::op::Entry;

/// In the order of their entries.
#[derive(Debug)]
pub struct Sightings(Vec<Sighting>);

/// It names calls by the index of their records.
#[derive(Debug)]
struct Sighting {
    entry: Entry,
    reader: usize,
    /// The other calls that may write the entry, and begin before the reader returns.
    writers: Vec<usize>,
}

impl Sightings {
    pub fn new(records: &[Record]) -> Self {
        let mut all = Vec::new();
        for (reader, record) in records.iter().enumerate() {
            let others = (0..records.len()).take_while(|&at| !record.precedes(&records[at]));
            all.extend(record.found().into_iter().map(|entry| {
                let writers =
                    others.clone().filter(|&at| at != reader && records[at].may_write(entry));
                Sighting { entry, reader, writers: writers.collect() }
            }));
        }
        all.sort_by_key(|sighting| sighting.entry);
        Self(all)
    }

    /// The entries that a pending call will find and that no pending call can write for it.
    pub fn needed(&self, is_pending: impl Fn(usize) -> bool) -> Vec<Entry> {
        let due = self.0.iter().filter(|Sighting { reader, writers, .. }| {
            is_pending(*reader) && !writers.iter().any(|&writer| is_pending(writer))
        });
        let mut entries: Vec<_> = due.map(|sighting| sighting.entry).collect();
        entries.dedup();
        entries
    }
}
