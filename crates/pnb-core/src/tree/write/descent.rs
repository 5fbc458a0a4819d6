//! Finding the leaves of many keys. It goes down a level at a time, so that the nodes of a level come from
//! memory together.
#![forbid(unsafe_code)]

use std::mem;
use std::ops::Range;

use smallvec::SmallVec;

use super::reshape::{Site, Sites};
use crate::tree::node::{KeyBytes, Query, Target};
use crate::tree::protocol::prefetch_child;

/// A leaf, with the writes and the stops that belong to it.
pub(super) struct Share {
    pub(super) site: Site,
    pub(super) writes: Range<usize>,
    /// The number of stops in this leaf and before it.
    pub(super) stops: usize,
}

/// A key that is read, or one end of a range that is. `None` stands before all keys.
pub(super) struct Stop<'k, K> {
    pub(super) key: Option<&'k K>,
    /// Whether every leaf up to the next stop is wanted too, or up to the end if there is none.
    pub(super) opens: bool,
}

/// The key of a write or a stop or both, with how many of each there are up to it.
struct Sought<'k, K> {
    key: Option<&'k K>,
    writes: usize,
    stops: usize,
    /// Whether a range goes on after it.
    is_open: bool,
}

/// The leaves of two ascending lists, in order. Whatever `Ord` answers, each key belongs to one leaf, and
/// no leaf comes twice.
pub(super) fn descend<'k, K: Ord + 'k, V>(
    sites: &mut Sites<'_, K, V>,
    writes: impl ExactSizeIterator<Item = &'k K>,
    stops: impl Iterator<Item = Stop<'k, K>>,
    key_bytes: KeyBytes<K>,
) -> SmallVec<[Share; 4]> {
    let sought = merge(writes, stops);
    let sought = &sought[..];
    let has_ranges = sought.iter().any(|it| it.is_open);
    let root = sites.visit_root();
    // Each node has those of `sought` that lie under it. Inside a range, that may be none.
    let mut levels = [SmallVec::<[(Site, Range<usize>); 4]>::new(), SmallVec::new()];
    let [mut level, mut below] = levels.each_mut();
    if !sought.is_empty() {
        level.push((root, 0..sought.len()));
    }
    for _ in 0..sites.node(root).height() {
        for &(parent, Range { mut start, end }) in level.iter() {
            let (branch, mut least) = (sites.node(parent).expect_branch(), 0);
            let (sought, route) = (&sought[..end], |key| Query::new(key, key_bytes).route(branch));
            let is_in_range = |at: usize| has_ranges && at > 0 && sought[at - 1].is_open;
            loop {
                let (index, mut next) = match is_in_range(start) {
                    true => (least, start),
                    false => (sought[start].key.map_or(0, route).max(least), start + 1),
                };
                if next < end {
                    // The last child takes all that is left.
                    next = branch.separators().get(index).map_or(end, |fence| {
                        next + gallop(&sought[next..], |it| it.key.is_none_or(|key| key < fence))
                    });
                }
                let site = sites.visit_child(parent, index);
                prefetch_child(branch, sites.node(site).pointer());
                below.push((site, start..next));
                (start, least) = (next, index + 1);
                if start == end && (!is_in_range(start) || least == branch.len()) {
                    break;
                }
            }
        }
        level.clear();
        mem::swap(&mut level, &mut below);
    }
    let (mut shares, mut before) = (SmallVec::with_capacity(level.len()), 0);
    for (site, keys) in level.iter() {
        let Sought { writes, stops, .. } = sought[keys.end - 1];
        shares.push(Share { site: *site, writes: before..writes, stops });
        before = writes;
    }
    shares
}

#[inline]
fn merge<'k, K: Ord>(
    writes: impl ExactSizeIterator<Item = &'k K>,
    stops: impl Iterator<Item = Stop<'k, K>>,
) -> SmallVec<[Sought<'k, K>; 6]> {
    let (mut sought, mut stops) = (SmallVec::with_capacity(writes.len()), stops.peekable());
    let (mut write_count, mut stop_count, mut is_open) = (0, 0, false);
    for key in writes.map(Some) {
        while let Some(&Stop { key: read, opens }) = stops.peek() {
            let order = read.cmp(&key);
            if order.is_gt() {
                break;
            }
            stops.next();
            (stop_count, is_open) = (stop_count + 1, opens);
            if order.is_lt() {
                sought.push(Sought { key: read, writes: write_count, stops: stop_count, is_open });
            }
        }
        write_count += 1;
        sought.push(Sought { key, writes: write_count, stops: stop_count, is_open });
    }
    for (Stop { key, opens }, stops) in stops.zip(stop_count + 1..) {
        sought.push(Sought { key, writes: write_count, stops, is_open: opens });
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
