//! One attempt at many writes: find their leaves, check what was read, and change them all at one instant.
#![forbid(unsafe_code)]

use std::{iter, mem};

use smallvec::SmallVec;

use super::build::sort_and_dedup;
use super::descent::{Share, Stop, descend};
use super::edit::Edit;
use super::joint::Joint;
use super::reads::Read;
use super::reshape::{self, Site, Sites};
use super::retrace::retrace;
use super::retry::{Part, Parts, commit};
use super::transaction::{Batch, RawTransaction};
use crate::tree::Tree;
use crate::tree::node::{Change, KeyBytes, Leaf, NewEntry, Query, Target};
use crate::tree::protocol::Lost;

/// Why an attempt has changed nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Failure {
    /// It would undo a transaction that has asked writes to give way.
    MustWait,
    /// It has lost a race, and may be tried again as it is.
    Lost,
    /// Something that was read has changed.
    Stale,
}

impl From<Lost> for Failure {
    #[inline]
    fn from(_: Lost) -> Self {
        Self::Lost
    }
}

#[inline]
pub(super) fn key_of<K, V>(write: &NewEntry<K, V>) -> &K {
    write.key.as_ref().expect("a lost attempt gives the key back")
}

impl<K: Ord + Clone, V: Clone> Parts for RawTransaction<'_, K, V> {
    fn with_parts<R>(&mut self, with: impl FnOnce(&mut [Part<'_>]) -> R) -> R {
        with(&mut [self.part()])
    }
}

impl<K: Ord + Clone, V: Clone> Tree<K, V> {
    /// Makes every write of `batch` at one instant: a value is stored, and `None` removes. Of equal keys
    /// the last write wins. Lock-free. If anything panics before that instant, nothing has changed. After
    /// it, the call only drops the keys that it had no use for.
    pub fn apply(&self, batch: impl IntoIterator<Item = (K, Option<V>)>) {
        let mut writes = Vec::from_iter(
            batch.into_iter().map(|(key, value)| NewEntry { key: Some(key), value }),
        );
        sort_and_dedup(&mut writes, key_of, |later, earlier| {
            mem::swap(&mut later.value, &mut earlier.value)
        });
        let mut transaction = RawTransaction::new(self, None, SmallVec::from_vec(writes));
        commit(&mut transaction, None).expect("a batch reads nothing");
    }

    /// One attempt at a commit. With `joint`, it is this tree's part in a larger one.
    pub(super) fn attempt(
        &self,
        batch: &mut Batch<'_, '_, K, V>,
        mut joint: Option<Joint<'_, '_>>,
    ) -> Result<(), Failure> {
        let mut caps = *batch.caps;
        let result = self.until_done(batch.writes.len(), &mut caps, |present, workspace| {
            let mut sites = Sites::new(present);
            let shares = batch.find_leaves(&mut sites);
            if !batch.reads_hold(&sites, &shares) {
                return Ok(Err(Failure::Stale));
            }
            let mut changes = Changes::with_capacity(batch.writes.len());
            let edits = edits(batch.writes, &sites, &shares, self.config.key_bytes, &mut changes);
            // Every one of these leaves is flagged or replaced, so the reads hold at the commit too.
            Ok(reshape::commit_batch(
                sites,
                &edits,
                self.config,
                workspace,
                batch.has_asked,
                joint.take(),
            ))
        });
        *batch.caps = caps;
        result
    }
}

impl<K, V> Read<'_, K, V> {
    /// Where the read begins, and where it ends if it is a range that ends.
    #[inline]
    fn stops(&self) -> (Stop<'_, K>, Option<Stop<'_, K>>) {
        match self.key() {
            Ok(key) => (Stop { key: Some(key), opens: false }, None),
            Err(range) => {
                let [from, to] = range.cuts.each_ref().map(|cut| cut.as_ref().key());
                (Stop { key: from, opens: true }, to.map(|_| Stop { key: to, opens: false }))
            }
        }
    }
}

impl<K: Ord, V> Batch<'_, '_, K, V> {
    /// The leaves that hold a key which is written or read, or would hold it.
    #[inline]
    pub(super) fn find_leaves(&self, sites: &mut Sites<'_, K, V>) -> SmallVec<[Share; 4]> {
        if let Some(shares) = retrace(sites, self.writes.iter().map(key_of), self.reads) {
            return shares;
        }
        let (mut reads, mut pending) = (self.reads.iter(), None);
        let stops = iter::from_fn(|| {
            pending.take().or_else(|| {
                let first;
                (first, pending) = reads.next()?.stops();
                Some(first)
            })
        });
        descend(sites, self.writes.iter().map(key_of), stops, self.version.config.key_bytes)
    }

    #[inline]
    fn reads_hold(&self, sites: &Sites<'_, K, V>, shares: &[Share]) -> bool {
        let (mut stops, mut share) = (0, 0);
        let mut share_of_next_stop = || {
            stops += 1;
            while shares[share].stops < stops {
                share += 1;
            }
            share
        };
        self.reads.iter().all(|read| {
            let first = share_of_next_stop();
            let last = match read.stops() {
                (_, Some(_)) => share_of_next_stop(),
                (Stop { opens: true, .. }, None) => shares.len() - 1,
                (Stop { opens: false, .. }, None) => first,
            };
            read.holds(self.version, sites, &shares[first..=last])
        })
    }
}

type Changes<'c, K, V> = SmallVec<[Change<'c, K, V>; 4]>;

/// Turns the writes into `changes`, and returns those of each leaf. A leaf that is only read has none.
#[inline]
fn edits<'e, 'c, K: Ord, V>(
    writes: &'c mut [NewEntry<K, V>],
    sites: &Sites<'c, K, V>,
    shares: &[Share],
    key_bytes: KeyBytes<K>,
    changes: &'e mut Changes<'c, K, V>,
) -> SmallVec<[(Site, Edit<'e, K, V>); 4]> {
    let mut ends = SmallVec::<[usize; 4]>::with_capacity(shares.len());
    let mut writes = writes.iter_mut();
    for share in shares {
        let (leaf, mut next) = (sites.node(share.site).expect_leaf(), None);
        for write in writes.by_ref().take(share.writes.len()) {
            let found = locate(leaf, key_of(write), next, key_bytes);
            next = Some(found.map_or_else(|index| index, |index| index + 1));
            match found {
                _ if write.value.is_some() => {
                    changes.push(Change::put(leaf, found, write, sites.present.shared.counter()))
                }
                Ok(index) => changes.push(Change::remove(index..index + 1)),
                Err(_) => {}
            }
        }
        ends.push(changes.len());
    }
    let (mut edits, mut start) = (SmallVec::with_capacity(shares.len()), 0);
    for (share, &end) in shares.iter().zip(&ends) {
        let leaf = sites.node(share.site).expect_leaf();
        edits.push((share.site, Edit { leaf, changes: &changes[start..end] }));
        start = end;
    }
    edits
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
