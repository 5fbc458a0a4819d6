//! Writes of one key. Each is linearizable and lock-free.
//!
//! A result is cloned before the commit, so a panic in `Clone` changes nothing.
//!
//! Rust leaks a function's result if one of its locals then panics in its destructor. So what a write
//! has not stored is dropped before the result is returned.
#![forbid(unsafe_code)]

use std::error::Error;
use std::fmt;

use equivalent::Comparable;

use super::conditional::{Judgement, Verdict};
use super::writer::{Receipt, Writer};
use crate::tree::Tree;
use crate::tree::node::{End, Entries, NewEntry, Query};
use crate::tree::protocol::{Lost, Position};
use crate::tree::read::clone_entry;

/// The error of a `try_insert` whose key is present.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OccupiedError<V> {
    /// A clone of the value that is there.
    pub current: V,
    /// The value that was offered.
    pub not_inserted: V,
}

impl<V> fmt::Display for OccupiedError<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the key is already present")
    }
}

impl<V: fmt::Debug> Error for OccupiedError<V> {}

impl<'g, K: Ord, V> Writer<'_, 'g, K, V> {
    #[inline]
    fn seek_entry(&mut self, entry: &NewEntry<K, V>) -> Result<Position<'g, K, V>, Lost> {
        let key = entry.key.as_ref().expect("a lost attempt gives the key back");
        self.seek(&Query::new(key, self.config.key_bytes))
    }
}

impl<K: Ord + Clone, V: Clone> Tree<K, V> {
    /// Sets the value of `key`, and returns a clone of the old one. A key that is present stays, and
    /// is never seen absent.
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        let mut entry = NewEntry { key: Some(key), value: Some(value) };
        let mut old = Receipt::new();
        self.write(|writer| {
            if writer.push(&mut entry).is_some() {
                old = Receipt::new();
                return Ok(());
            }
            let position = writer.seek_entry(&entry)?;
            old.fill(&position, || position.value().cloned());
            writer.put(&position, &mut entry)
        });
        drop(entry);
        old.clone
    }

    /// Removes an entry, and returns what `read` has made of it: by `in_place`, or else where `seek` finds it.
    #[inline]
    fn remove_at<T, R: Fn(Entries<'_, K, V>, usize) -> Option<T>>(
        &self,
        read: R,
        in_place: impl Fn(&mut Writer<'_, '_, K, V>, &R) -> Option<T>,
        seek: impl for<'g> Fn(&mut Writer<'_, 'g, K, V>) -> Result<Position<'g, K, V>, Lost>,
    ) -> Option<T> {
        self.shared()?;
        let mut old = Receipt::new();
        let popped = self.write(|writer| {
            if let Some(popped) = in_place(writer, &read) {
                return Ok(Some(popped));
            }
            let position = seek(writer)?;
            old.fill(&position, || read(position.entries, position.found.ok()?));
            writer.vacate(&position).map(|()| None)
        });
        if popped.is_none() {
            return old.clone;
        }
        drop(old);
        popped
    }

    #[inline]
    fn remove_key<Q: Comparable<K> + ?Sized, T>(
        &self,
        key: &Q,
        read: impl Fn(Entries<'_, K, V>, usize) -> Option<T>,
    ) -> Option<T> {
        self.remove_at(
            read,
            |writer, read| writer.pop_key(key, read),
            |writer| writer.seek(&Query::new(key, self.config.key_bytes)),
        )
    }

    /// Removes `key`, and returns a clone of its value.
    pub fn remove<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<V> {
        self.remove_key(key, |entries, index| entries.value(index).cloned())
    }

    /// Removes `key`, and returns a clone of its entry.
    pub fn remove_entry<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<(K, V)> {
        self.remove_key(key, |entries, index| entries.get(index).map(clone_entry))
    }

    /// Removes the entry that is the least or the greatest at that instant, and returns a clone.
    pub fn pop(&self, end: End) -> Option<(K, V)> {
        self.remove_at(
            |entries, index| entries.get(index).map(clone_entry),
            |writer, read| writer.pop(end, None::<&K>, read),
            |writer| writer.seek(&end),
        )
    }

    /// Inserts an entry whose key is absent.
    ///
    /// # Errors
    ///
    /// If the key is present, returns its value and the one offered.
    pub fn try_insert(&self, key: K, value: V) -> Result<(), OccupiedError<V>> {
        let mut entry = NewEntry { key: Some(key), value: Some(value) };
        let current = self.write(|writer| {
            if writer.push(&mut entry).is_some() {
                return Ok(None);
            }
            let position = writer.seek_entry(&entry)?;
            match position.value() {
                Some(current) => Ok(Some(current.clone())),
                None => writer.put(&position, &mut entry).map(|()| None),
            }
        });
        entry.key = None;
        current
            .zip(entry.value)
            .map_or(Ok(()), |(current, not_inserted)| Err(OccupiedError { current, not_inserted }))
    }

    /// A clone of the value of `key`, after inserting the result of `make` if the key is absent.
    /// That result is dropped if another thread inserts first.
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> V {
        if let Some(current) = self.get(&key) {
            drop((key, make));
            return current;
        }
        let mut entry = NewEntry { key: Some(key), value: Some(make()) };
        let mut made = entry.value.clone();
        let value = self.write(|writer| {
            let position = writer.seek_entry(&entry)?;
            match position.value() {
                Some(current) => Ok(Some(current.clone())),
                None => writer.put(&position, &mut entry).map(|()| made.take()),
            }
        });
        drop((entry, made));
        value.expect("a value was found or stored")
    }

    /// Replaces the value of a present key with the result of `change`, and returns a clone of that.
    /// `change` runs again if another write changes that value first.
    pub fn update<Q: Comparable<K> + ?Sized>(
        &self,
        key: &Q,
        mut change: impl FnMut(&V) -> V,
    ) -> Option<V> {
        self.shared()?;
        let query = Query::new(key, self.config.key_bytes);
        let (mut entry, mut judgement) =
            (NewEntry { key: None, value: None }, Judgement::default());
        let mut new = None;
        self.write(|writer| {
            let position = writer.seek(&query)?;
            writer
                .change(&position, &mut judgement, &mut entry, &mut new, |old| old.map(&mut change))
        });
        drop((entry, change));
        new
    }

    /// Makes `key` hold the result of `change`, or be absent if that is `None`, and returns a clone
    /// of it. `change` runs again if another write changes that entry first.
    pub fn compute(&self, key: K, mut change: impl FnMut(Option<&V>) -> Option<V>) -> Option<V> {
        let (mut entry, mut judgement) =
            (NewEntry { key: Some(key), value: None }, Judgement::default());
        let mut new = None;
        self.write(|writer| {
            let position = writer.seek_entry(&entry)?;
            writer.change(&position, &mut judgement, &mut entry, &mut new, &mut change)
        });
        drop((entry, change));
        new
    }

    /// Makes `key` hold `new` if it holds `current`. On both sides, `None` means absent.
    ///
    /// # Errors
    ///
    /// Returns a clone of what is there instead.
    pub fn compare_exchange(
        &self,
        key: K,
        current: Option<&V>,
        new: Option<V>,
    ) -> Result<(), Option<V>>
    where
        V: PartialEq,
    {
        let on_match = if new.is_some() { Verdict::Put } else { Verdict::Remove };
        let (mut entry, mut judgement) =
            (NewEntry { key: Some(key), value: new }, Judgement::default());
        let result = self.write(|writer| {
            let position = writer.seek_entry(&entry)?;
            let judge = |found: Option<&V>| if found == current { on_match } else { Verdict::Keep };
            match writer.verdict(&position, &mut judgement, judge)? {
                Verdict::Keep => Ok(Err(position.value().cloned())),
                Verdict::Put => writer.put(&position, &mut entry).map(Ok),
                Verdict::Remove => writer.vacate(&position).map(Ok),
            }
        });
        drop(entry);
        result
    }

    /// Removes `key` if `matches` accepts its value, and returns a clone of that value. `matches`
    /// runs again if another write changes that value first.
    pub fn remove_if<Q: Comparable<K> + ?Sized>(
        &self,
        key: &Q,
        mut matches: impl FnMut(&V) -> bool,
    ) -> Option<V> {
        self.shared()?;
        let (query, mut judgement) = (Query::new(key, self.config.key_bytes), Judgement::default());
        let mut old = Receipt::new();
        let is_removed = self.write(|writer| {
            let position = writer.seek(&query)?;
            let clone = || old.fill(&position, || position.value().cloned());
            writer.remove_if(&position, &mut judgement, &mut matches, clone)
        });
        let removed = old.clone.filter(|_| is_removed);
        drop(matches);
        removed
    }
}
