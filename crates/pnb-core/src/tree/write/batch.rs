//! One attempt at many writes: find their leaves, check what was read, and change them all at one instant.
#![forbid(unsafe_code)]

use std::ops::Range;

use smallvec::SmallVec;

use super::build::sort_and_dedup;
use super::contention::Contention;
use super::reads::Read;
use super::reshape::{self, Edit, Site, Sites};
use crate::tree::Tree;
use crate::tree::node::{Branch, Change, KeyBytes, Leaf, NewEntry, Query, Target};
use crate::tree::protocol::{Lost, Present, Version, prefetch_child};
use crate::tree::reclaim::Workspace;

/// Why a batch has changed nothing.
#[derive(PartialEq, Eq)]
pub(super) enum Failure {
    /// It has lost a race, and may be tried again as it is.
    Lost,
    /// Something that was read has changed.
    Stale,
}

/// A node, with the writes and the reads that lie under it.
struct Share {
    site: Site,
    writes: Range<usize>,
    reads: Range<usize>,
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
        let shares = batch.descend(&mut sites);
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
        let mut start = 0;
        let edit = |(share, end): (&Share, usize)| {
            let changes = &changes[std::mem::replace(&mut start, end)..end];
            (share.site, Edit { leaf: sites.node(share.site).expect_leaf(), changes })
        };
        let edits: SmallVec<[_; 4]> = shares.iter().zip(ends).map(edit).collect();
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

impl<K: Ord, V> Batch<'_, '_, K, V> {
    /// The leaves of all keys, in order. It goes down a level at a time, so that the nodes of a level
    /// come from memory together.
    fn descend(&self, sites: &mut Sites<'_, K, V>) -> SmallVec<[Share; 4]> {
        let root = Share {
            site: sites.visit_root(),
            writes: 0..self.writes.len(),
            reads: 0..self.reads.len(),
        };
        let height = sites.node(root.site).height();
        let (mut shares, mut below) = (SmallVec::<[Share; 4]>::from_iter([root]), SmallVec::new());
        for _ in 0..height {
            for mut share in shares.drain(..) {
                let (branch, mut least) = (sites.node(share.site).expect_branch(), 0);
                while let Some((index, writes, reads)) =
                    self.split_off_first(&mut share, branch, least)
                {
                    let site = sites.visit_child(share.site, index);
                    prefetch_child(branch, sites.node(site).pointer());
                    below.push(Share { site, writes, reads });
                    least = index + 1;
                }
            }
            std::mem::swap(&mut shares, &mut below);
        }
        shares
    }

    /// Takes from a branch's share all that belongs to one child: the first that has any, from `least` on.
    #[inline]
    fn split_off_first(
        &self,
        share: &mut Share,
        branch: Branch<'_, K, V>,
        least: usize,
    ) -> Option<(usize, Range<usize>, Range<usize>)> {
        let (writes, reads) =
            (&self.writes[share.writes.clone()], &self.reads[share.reads.clone()]);
        let (write, read) =
            (writes.first().map(|write| Some(key_of(write))), reads.first().map(|read| read.key));
        let first = write.into_iter().chain(read).min()?;
        let index = first
            .map_or(0, |key| Query::new(key, self.version.config.key_bytes).route(branch))
            .max(least);
        // The last child takes all that is left, so the index stays in bounds whatever `Ord` answers.
        let end = branch.separators().get(index);
        let is_before = |key: Option<&K>| key.zip(end).is_none_or(|(key, end)| key < end);
        let take = |range: &mut Range<usize>, count: usize| {
            range.start += count;
            range.start - count..range.start
        };
        let writes =
            take(&mut share.writes, gallop(writes, |write| is_before(Some(key_of(write)))));
        Some((index, writes, take(&mut share.reads, gallop(reads, |read| is_before(read.key)))))
    }
}

/// As `partition_point`, in a time that depends on the answer and not on the number of items.
#[inline]
fn gallop<T>(items: &[T], passes: impl Fn(&T) -> bool) -> usize {
    let mut bound = 1;
    while items.get(bound - 1).is_some_and(&passes) {
        bound *= 2;
    }
    bound / 2 + items[bound / 2..items.len().min(bound - 1)].partition_point(passes)
}
