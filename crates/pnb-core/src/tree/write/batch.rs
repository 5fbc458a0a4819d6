//! One attempt at many writes: find their leaves, check what was read, and change them all at one instant.
#![forbid(unsafe_code)]

use smallvec::SmallVec;

use super::build::sort_and_dedup;
use super::contention::Contention;
use super::descent::{Share, descend};
use super::edit::Edit;
use super::reads::Read;
use super::reshape::{self, Sites};
use crate::tree::Tree;
use crate::tree::node::{Change, KeyBytes, Leaf, NewEntry, Query, Target};
use crate::tree::protocol::{Lost, Present, Version};
use crate::tree::reclaim::Workspace;

/// Why a batch has changed nothing.
#[derive(PartialEq, Eq)]
pub(super) enum Failure {
    /// It has lost a race, and may be tried again as it is.
    Lost,
    /// Something that was read has changed.
    Stale,
}

/// Writes and reads, each in key order. A write without a value removes its key.
pub(super) struct Batch<'b, 'v, K, V> {
    pub(super) writes: &'b mut [NewEntry<K, V>],
    pub(super) reads: &'b [Read<'v, K, V>],
    /// What the reads are of.
    pub(super) version: Version<'v, K, V>,
}

#[inline]
fn key_of<K, V>(write: &NewEntry<K, V>) -> &K {
    write.key.as_ref().expect("a lost attempt gives the key back")
}

impl<K: Ord + Clone, V: Clone> Tree<K, V> {
    /// Makes every write of `batch` at one instant: a value is stored, and `None` removes. Of equal keys
    /// the last write wins. Lock-free. If anything panics before that instant, nothing has changed.
    pub fn apply(&self, batch: impl IntoIterator<Item = (K, Option<V>)>) {
        let mut writes = Vec::from_iter(
            batch.into_iter().map(|(key, value)| NewEntry { key: Some(key), value }),
        );
        sort_and_dedup(&mut writes, key_of, |later, earlier| {
            std::mem::swap(&mut later.value, &mut earlier.value)
        });
        if writes.is_empty() {
            return;
        }
        let mut contention = Contention::new(self.shared_or_init());
        let mut batch =
            Batch { writes: &mut writes, reads: &[], version: Version::empty(self.config) };
        while self.try_batch(&mut batch).is_err() {
            contention.lose(batch.writes.len());
        }
    }

    pub(super) fn try_batch(&self, batch: &mut Batch<'_, '_, K, V>) -> Result<(), Failure> {
        self.until_done(batch.writes.len(), |present, workspace| {
            Ok(self.attempt(batch, present, workspace))
        })
    }

    fn attempt<'g>(
        &self,
        batch: &mut Batch<'_, '_, K, V>,
        present: Present<'g, K, V>,
        workspace: &mut Workspace,
    ) -> Result<(), Failure> {
        let mut sites = Sites::new(present);
        let shares = descend(
            &mut sites,
            batch.writes.iter().map(key_of),
            batch.reads.iter().map(|read| read.key),
            self.config.key_bytes,
        );
        let holds = |share: &Share| {
            batch.reads[share.reads.clone()]
                .iter()
                .all(|read| read.holds(&sites, share.site, self.config.key_bytes))
        };
        // A leaf keeps its range, so a read comes to another leaf of its own version only if `Ord` or the
        // keys' bytes are inconsistent. No further run would do better.
        let is_astray = |share: &Share| {
            let old = sites.counterpart(share.site, batch.version);
            old.is_some_and(|old| old.pointer() == sites.node(share.site).pointer())
        };
        if !shares.iter().all(|share| holds(share) || is_astray(share)) {
            return Err(Failure::Stale);
        }

        let mut changes = SmallVec::<[Change<'_, K, V>; 4]>::with_capacity(batch.writes.len());
        let mut ends = SmallVec::<[usize; 4]>::with_capacity(shares.len());
        let mut writes = batch.writes.iter_mut();
        for share in &shares {
            let (leaf, mut next) = (sites.node(share.site).expect_leaf(), None);
            for write in writes.by_ref().take(share.writes.len()) {
                let found = locate(leaf, key_of(write), next, self.config.key_bytes);
                next = Some(found.map_or_else(|index| index, |index| index + 1));
                match found {
                    _ if write.value.is_some() => {
                        changes.push(Change::put(leaf, found, write, present.shared.counter()))
                    }
                    Ok(index) => changes.push(Change::remove(index..index + 1)),
                    Err(_) => {}
                }
            }
            ends.push(changes.len());
        }
        let (mut edits, mut start) = (SmallVec::<[_; 4]>::with_capacity(shares.len()), 0);
        for (share, &end) in shares.iter().zip(&ends) {
            let leaf = sites.node(share.site).expect_leaf();
            edits.push((share.site, Edit { leaf, changes: &changes[start..end] }));
            start = end;
        }
        reshape::commit(sites, &edits, self.config, workspace).map_err(|Lost| Failure::Lost)
    }
}

/// Finds a key in a leaf. After an earlier one, whatever `Ord` answers, it lies at `next` or later.
#[inline]
fn locate<K: Ord, V>(
    leaf: Leaf<'_, K, V>,
    key: &K,
    next: Option<usize>,
    bytes: KeyBytes<K>,
) -> Result<usize, usize> {
    use std::cmp::Ordering::{Equal, Greater, Less};

    let Some(next) = next else { return Query::new(key, bytes).locate(leaf) };
    match leaf.entries().keys().get(next).map_or(Less, |other| key.cmp(other)) {
        Less => Err(next),
        Equal => Ok(next),
        Greater => match Query::new(key, bytes).locate(leaf) {
            Ok(index) | Err(index) if index < next => Err(next),
            found => found,
        },
    }
}
