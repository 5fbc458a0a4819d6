//! Finding the leaves of many keys. It goes down a level at a time, so that the nodes of a level come from
//! memory together.
#![forbid(unsafe_code)]

use std::mem;
use std::ops::Range;

use smallvec::SmallVec;

use super::reshape::{Site, Sites};
use crate::tree::node::{KeyBytes, Query, Target};
use crate::tree::protocol::prefetch_child;

/// A leaf, with the writes and the reads that belong to it.
pub(super) struct Share {
    pub(super) site: Site,
    pub(super) writes: Range<usize>,
    pub(super) reads: Range<usize>,
}

/// A key that is written or read or both, with how many of each there are up to it. `None` stands before
/// all keys.
struct Sought<'k, K> {
    key: Option<&'k K>,
    writes: usize,
    reads: usize,
}

/// The leaves of two lists of ascending keys, in order. Whatever `Ord` answers, each key belongs to one
/// leaf, and no leaf comes twice.
pub(super) fn descend<'k, K: Ord + 'k, V>(
    sites: &mut Sites<'_, K, V>,
    writes: impl ExactSizeIterator<Item = &'k K>,
    reads: impl Iterator<Item = Option<&'k K>>,
    key_bytes: KeyBytes<K>,
) -> SmallVec<[Share; 4]> {
    let sought = merge(writes, reads);
    let root = sites.visit_root();
    let mut levels = [SmallVec::<[(Site, &[Sought<'k, K>]); 4]>::new(), SmallVec::new()];
    let [mut level, mut below] = levels.each_mut();
    level.push((root, &sought));
    for _ in 0..sites.node(root).height() {
        for &(parent, mut rest) in level.iter() {
            let (branch, mut least) = (sites.node(parent).expect_branch(), 0);
            while let Some((first, others)) = rest.split_first() {
                let index =
                    first.key.map_or(0, |key| Query::new(key, key_bytes).route(branch)).max(least);
                // The last child takes all that is left, so the index stays in bounds.
                let count = match branch.separators().key(index) {
                    Some(end) => {
                        gallop(others, |other| other.key.is_none_or(|key| key < end.get()))
                    }
                    None => others.len(),
                };
                let site = sites.visit_child(parent, index);
                prefetch_child(branch, sites.node(site).pointer());
                below.push((site, &rest[..=count]));
                (rest, least) = (&others[count..], index + 1);
            }
        }
        level.clear();
        mem::swap(&mut level, &mut below);
    }
    let (mut shares, mut before) = (SmallVec::with_capacity(level.len()), (0, 0));
    for &(site, keys) in level.iter() {
        let Sought { writes, reads, .. } = keys[keys.len() - 1];
        shares.push(Share { site, writes: before.0..writes, reads: before.1..reads });
        before = (writes, reads);
    }
    shares
}

#[inline]
fn merge<'k, K: Ord>(
    writes: impl ExactSizeIterator<Item = &'k K>,
    reads: impl Iterator<Item = Option<&'k K>>,
) -> SmallVec<[Sought<'k, K>; 6]> {
    let (mut sought, mut reads) = (SmallVec::with_capacity(writes.len()), reads.peekable());
    let (mut write_count, mut read_count) = (0, 0);
    for key in writes.map(Some) {
        while let Some(&read) = reads.peek() {
            let order = read.cmp(&key);
            if order.is_gt() {
                break;
            }
            reads.next();
            read_count += 1;
            if order.is_lt() {
                sought.push(Sought { key: read, writes: write_count, reads: read_count });
            }
        }
        write_count += 1;
        sought.push(Sought { key, writes: write_count, reads: read_count });
    }
    for (key, reads) in reads.zip(read_count + 1..) {
        sought.push(Sought { key, writes: write_count, reads });
    }
    sought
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
