//! The writes of one run of a transaction, in key order, and how to undo them.

use std::cell::RefCell;
use std::mem;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use pnb_core::Comparable;

use super::gaps::Gaps;
use super::sorted::Sorted;

/// A point in a transaction to which its writes can be rolled back: see [`Transaction::savepoint`].
///
/// [`Transaction::savepoint`]: crate::Transaction::savepoint
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Savepoint {
    /// That of the first savepoint of its transaction.
    transaction: Serial,
    serial: Serial,
    /// How many earlier writes the journal held.
    journal_len: usize,
}

/// No two savepoints in a program have the same, and a later one has a greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Serial(u64);

impl Serial {
    const BEFORE_ALL: Self = Self(0);

    fn next() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

pub(super) struct Write<V> {
    /// `None` removes the key.
    pub(super) value: Option<V>,
    /// The last savepoint before it. A key goes to the journal only once after each.
    after: Serial,
}

pub(super) struct Writes<K, V> {
    pub(super) list: Sorted<K, Write<V>>,
    pub(super) gaps: RefCell<Gaps<K>>,
    /// Those that no rollback has passed, in order.
    savepoints: Vec<Savepoint>,
    /// Each key that was written after a savepoint, with the write that it had before.
    journal: Vec<(K, Option<Write<V>>)>,
}

impl<K, V> Default for Writes<K, V> {
    #[inline]
    fn default() -> Self {
        let (list, gaps) = Default::default();
        Self { list, gaps, savepoints: Vec::new(), journal: Vec::new() }
    }
}

impl<K: Ord + Clone, V> Writes<K, V> {
    #[inline]
    pub(super) fn get<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<(&K, Option<&V>)> {
        let (key, write) = self.list.at(self.list.search(key).ok()?);
        Some((key, write.value.as_ref()))
    }

    #[inline]
    pub(super) fn set(&mut self, key: K, value: Option<V>) {
        if value.is_some() {
            self.gaps.get_mut().split_at(&key);
        }
        let after = self.savepoints.last().map_or(Serial::BEFORE_ALL, |last| last.serial);
        match self.list.search(&key) {
            Ok(place) => {
                let old = mem::replace(self.list.at_mut(place), Write { value, after });
                if old.after < after {
                    self.journal.push((key, Some(old)));
                }
            }
            Err(place) => {
                if after > Serial::BEFORE_ALL {
                    self.journal.push((key.clone(), None));
                }
                self.list.insert(place, key, Write { value, after });
            }
        }
    }

    pub(super) fn savepoint(&mut self) -> Savepoint {
        let serial = Serial::next();
        let transaction = self.savepoints.first().map_or(serial, |first| first.serial);
        let savepoint = Savepoint { transaction, serial, journal_len: self.journal.len() };
        self.savepoints.push(savepoint);
        savepoint
    }

    #[track_caller]
    pub(super) fn rollback_to(&mut self, savepoint: Savepoint) {
        assert!(
            self.savepoints.first().is_some_and(|first| first.serial == savepoint.transaction),
            "the savepoint is of another transaction, or of another run of this one"
        );
        let Ok(index) = self.savepoints.binary_search_by_key(&savepoint.serial, |it| it.serial)
        else {
            panic!("a rollback to an earlier savepoint has passed this one");
        };
        self.savepoints.truncate(index + 1);
        while let Some((key, _)) = self.journal[savepoint.journal_len..].last() {
            self.gaps.get_mut().split_at(key);
            match (self.list.search(key), self.journal.pop()) {
                (Ok(place), Some((_, Some(old)))) => *self.list.at_mut(place) = old,
                (Ok(place), _) => drop(self.list.remove(place)),
                // Only an `Ord` that lies can lose a key.
                (Err(_), _) => {}
            }
        }
    }

    /// Ends the run, and passes its writes to `take` in key order.
    #[inline]
    pub(super) fn drain(&mut self, mut take: impl FnMut(K, Option<V>)) {
        self.gaps.get_mut().clear();
        self.savepoints.clear();
        self.journal.clear();
        self.list.drain(|key, write| take(key, write.value));
    }
}
