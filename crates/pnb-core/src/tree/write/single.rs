//! Writes of one key. Each is linearizable and lock-free.
//!
//! Rust leaks a function's result if one of its locals then panics in its destructor. So what a write
//! has not stored is dropped before the result is made.

use std::borrow::Borrow;
use std::error::Error;
use std::fmt;

use equivalent::Comparable;

use super::journal;
use crate::tree::node::cell::{StagedKey, StagedValue};
use crate::tree::node::search::{Aim, End, Query};
use crate::tree::write::writer::Editor;
use crate::tree::{Tree, clone_entry};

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

/// What to do with an entry. `S` is a staged value, or a reference to one.
enum Verdict<S> {
    Keep,
    Put(S),
    Remove,
}

impl<'p, V: Clone> Verdict<StagedValue<'p, V>> {
    fn new_value(&self) -> Option<V> {
        if let Self::Put(value) = self { Some(value.get().clone()) } else { None }
    }
}

impl<'p, K: Clone, V: Clone> Editor<'p, K, V> {
    /// The one primitive under every conditional write: shows `judge` the value at `aim`, and carries
    /// out its verdict if the entry has not changed meanwhile, or else asks again. Returns the value
    /// that was judged last, and the verdict on it.
    #[inline]
    fn transact<S: Borrow<StagedValue<'p, V>>>(
        &mut self,
        aim: &impl Aim<K>,
        key: Option<&StagedKey<'p, K>>,
        mut judge: impl FnMut(&Self, Option<&'p V>) -> Verdict<S>,
    ) -> (Option<&'p V>, Verdict<S>) {
        let mut spot = self.seek(aim);
        loop {
            let judged = spot.entry().map(|(_, value)| value);
            let (verdict, place) = journal::follow(spot.place(), || judge(self, judged));
            loop {
                let done = match &verdict {
                    Verdict::Keep => true,
                    Verdict::Put(value) => self.put(&spot, key, value.borrow()),
                    Verdict::Remove => self.vacate(&spot),
                };
                if done {
                    return (judged, verdict);
                }
                spot = self.seek(aim);
                if spot.place() != place {
                    break;
                }
            }
            // The value's destructor may write to this leaf, so the spot is sought after it.
            if matches!(verdict, Verdict::Put(_)) && std::mem::needs_drop::<V>() {
                drop(verdict);
                spot = self.seek(aim);
            }
        }
    }

    /// Removes the entry at `aim` if `matches` accepts its value, and returns that value.
    pub(in crate::tree) fn remove_if(
        &mut self,
        aim: &impl Aim<K>,
        mut matches: impl FnMut(&V) -> bool,
    ) -> Option<&'p V> {
        let (judged, verdict) = self.transact::<StagedValue<V>>(aim, None, |_, value| {
            if value.is_some_and(&mut matches) { Verdict::Remove } else { Verdict::Keep }
        });
        judged.filter(|_| matches!(verdict, Verdict::Remove))
    }

    #[inline]
    fn remove(&mut self, aim: &impl Aim<K>) -> Option<(&'p K, &'p V)> {
        loop {
            let spot = self.seek(aim);
            if self.vacate(&spot) {
                return spot.entry();
            }
        }
    }

    /// Inserts the entry if its key is absent. Returns the value that is there otherwise.
    #[inline]
    fn insert_if_absent(&mut self, key: K, value: &StagedValue<'p, V>) -> Option<&'p V>
    where
        K: Ord,
    {
        let key = self.stage(key);
        let judge = |_: &Self, current: Option<&V>| match current {
            Some(_) => Verdict::Keep,
            None => Verdict::Put(value),
        };
        self.transact(&Query::new(key.get()), Some(&key), judge).0
    }
}

impl<K: Ord + Clone, V: Clone> Tree<K, V> {
    /// Sets the value of `key`, and returns a clone of the old one. A key that is present stays, and
    /// is never seen absent.
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        self.shared.edit(|editor| {
            let (key, value) = (editor.stage(key), editor.stage(value));
            let aim = Query::new(key.get());
            loop {
                let spot = editor.seek(&aim);
                if editor.put(&spot, Some(&key), &value) {
                    drop(key);
                    return spot.entry().map(|(_, old)| old.clone());
                }
            }
        })
    }

    /// Removes `key`, and returns a clone of its value.
    #[inline]
    pub fn remove<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<V> {
        self.shared.edit(|editor| editor.remove(&Query::new(key)).map(|(_, old)| old.clone()))
    }

    /// Removes `key`, and returns a clone of its entry.
    pub fn remove_entry<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<(K, V)> {
        self.shared.edit(|editor| editor.remove(&Query::new(key)).map(clone_entry))
    }

    /// Removes the entry that is the least or the greatest at that instant, and returns a clone.
    pub fn pop(&self, end: End) -> Option<(K, V)> {
        self.shared.edit(|editor| editor.remove(&end).map(clone_entry))
    }

    /// Inserts an entry whose key is absent.
    ///
    /// # Errors
    ///
    /// If the key is present, returns its value and the one offered.
    #[inline]
    pub fn try_insert(&self, key: K, value: V) -> Result<(), OccupiedError<V>> {
        self.shared.edit(|editor| {
            let value = editor.stage(value);
            let Some(current) = editor.insert_if_absent(key, &value) else { return Ok(()) };
            Err(OccupiedError { current: current.clone(), not_inserted: value.into_inner() })
        })
    }

    /// A clone of the value of `key`, after inserting the result of `make` if the key is absent.
    /// That result is dropped if another thread inserts first.
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> V {
        if let Some(current) = self.get(&key) {
            drop((key, make));
            return current;
        }
        let value = make();
        self.shared.edit(|editor| {
            let value = editor.stage(value);
            let Some(current) = editor.insert_if_absent(key, &value) else {
                return value.get().clone();
            };
            drop(value);
            current.clone()
        })
    }

    /// Replaces the value of a present key with the result of `change`, and returns a clone of that.
    /// `change` runs again if the write loses a race.
    pub fn update<Q: Comparable<K> + ?Sized>(
        &self,
        key: &Q,
        mut change: impl FnMut(&V) -> V,
    ) -> Option<V> {
        self.shared.edit(|editor| {
            let (_, verdict) = editor.transact(&Query::new(key), None, |editor, value| {
                value.map_or(Verdict::Keep, |value| Verdict::Put(editor.stage(change(value))))
            });
            drop(change);
            verdict.new_value()
        })
    }

    /// Makes `key` hold the result of `change`, or be absent if that is `None`, and returns a clone
    /// of it. `change` runs again if the write loses a race.
    pub fn compute(&self, key: K, mut change: impl FnMut(Option<&V>) -> Option<V>) -> Option<V> {
        self.shared.edit(|editor| {
            let key = editor.stage(key);
            let (_, verdict) =
                editor.transact(&Query::new(key.get()), Some(&key), |editor, value| {
                    change(value).map_or(Verdict::Remove, |new| Verdict::Put(editor.stage(new)))
                });
            drop((key, change));
            verdict.new_value()
        })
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
        self.shared.edit(|editor| {
            let (key, new) = (editor.stage(key), new.map(|new| editor.stage(new)));
            let (found, verdict) =
                editor.transact(&Query::new(key.get()), Some(&key), |_, found| {
                    if found == current {
                        new.as_ref().map_or(Verdict::Remove, Verdict::Put)
                    } else {
                        Verdict::Keep
                    }
                });
            let failed = matches!(verdict, Verdict::Keep);
            drop((key, new));
            if failed { Err(found.cloned()) } else { Ok(()) }
        })
    }

    /// Removes `key` if `matches` accepts its value, and returns a clone of that value. `matches`
    /// runs again if the write loses a race.
    pub fn remove_if<Q: Comparable<K> + ?Sized>(
        &self,
        key: &Q,
        matches: impl FnMut(&V) -> bool,
    ) -> Option<V> {
        self.shared.edit(|editor| editor.remove_if(&Query::new(key), matches).cloned())
    }
}
