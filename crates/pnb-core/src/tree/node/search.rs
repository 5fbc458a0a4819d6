//! Search inside one node. Whatever `Ord` answers, every index stays in bounds.
#![forbid(unsafe_code)]

use std::cmp::Ordering;
use std::ops::Range;

use equivalent::{Comparable, Equivalent};

use super::entries::{Entries, Keys};
use super::header::MAX_WIDTH;
use super::key_bytes::{Head, KeyBytes, Prefix};
use super::layout::{Branch, Heads, Leaf};
use super::partition::{by_halves, by_quarters};
use super::shield::{Covered, Shield};
use super::storage::Storage;

/// Up to this many keys with one head, such as the versions of a key, come from memory together.
const FEW_TIES: usize = 8;

/// One end of the key order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// The end with the least keys.
    Front,
    /// The end with the greatest keys.
    Back,
}

impl End {
    /// The other end.
    #[inline]
    #[must_use]
    pub fn opposite(self) -> Self {
        match self {
            Self::Front => Self::Back,
            Self::Back => Self::Front,
        }
    }

    /// How a key that lies beyond another, toward this end, compares with it.
    #[inline]
    pub(crate) fn order(self) -> Ordering {
        if self == Self::Front { Ordering::Less } else { Ordering::Greater }
    }

    /// Whether `key` belongs to the child at this end of `branch`, by one comparison.
    #[inline]
    pub(crate) fn admits<K, V, Q: Comparable<K> + ?Sized>(
        self,
        key: &Q,
        branch: Branch<'_, K, V>,
        shield: impl Shield,
    ) -> bool {
        let separators = branch.separators();
        let nearest = separators.get_under(self.of(separators.len()), shield);
        nearest.is_some_and(|nearest| key.compare(nearest).is_lt() == (self == Self::Front))
    }

    /// The index at this end of `len` items.
    #[inline]
    pub(crate) fn of(self, len: usize) -> usize {
        if self == Self::Front { 0 } else { len.saturating_sub(1) }
    }

    /// The index that lies `steps` from `index` toward this end, among `len` items.
    #[inline]
    pub(crate) fn beside(self, index: usize, steps: usize, len: usize) -> Option<usize> {
        match self {
            Self::Front => index.checked_sub(steps),
            Self::Back => Some(index + steps).filter(|&next| next < len),
        }
    }
}

/// What a descent looks for. It must lie in the range of each node that it is asked about.
pub(crate) trait Target<K> {
    /// The child to take. It is any child if `shield` refuses.
    fn route_under<V>(&self, branch: Branch<'_, K, V>, shield: impl Shield) -> usize;

    /// The entry, or where it would stand. It is any place if `shield` refuses.
    fn locate_under<V>(
        &self,
        leaf: Leaf<'_, K, V>,
        entries: Entries<'_, K, V>,
        shield: impl Shield,
    ) -> Result<usize, usize>;

    /// Whether all descents for such targets go one way, so that its nodes stay in the cache.
    const IS_HOT: bool = false;

    #[inline]
    fn route<V>(&self, branch: Branch<'_, K, V>) -> usize {
        self.route_under(branch, Covered)
    }

    #[inline]
    fn locate<V>(&self, leaf: Leaf<'_, K, V>) -> Result<usize, usize> {
        self.locate_under(leaf, leaf.entries(), Covered)
    }
}

impl<K> Target<K> for End {
    #[inline]
    fn route_under<V>(&self, branch: Branch<'_, K, V>, _: impl Shield) -> usize {
        self.of(branch.len())
    }

    #[inline]
    fn locate_under<V>(
        &self,
        _: Leaf<'_, K, V>,
        entries: Entries<'_, K, V>,
        _: impl Shield,
    ) -> Result<usize, usize> {
        if entries.is_empty() { Err(0) } else { Ok(self.of(entries.len())) }
    }

    const IS_HOT: bool = true;
}

/// A key to look for, with its bytes if it has any.
pub(crate) struct Query<'q, K, Q: ?Sized> {
    key: &'q Q,
    bytes: Option<&'q [u8]>,
    key_bytes: KeyBytes<K>,
}

impl<'q, K: 'q, Q: Comparable<K> + ?Sized> Query<'q, K, Q> {
    #[inline]
    pub(crate) fn new(key: &'q Q, key_bytes: KeyBytes<K>) -> Self {
        let has_heads = !Storage::<K, ()>::KEY_INLINE;
        Self { key, bytes: has_heads.then(|| key_bytes.of_query(key)).flatten(), key_bytes }
    }

    /// The number of keys that are no greater than this one, among `most` at most that live in a node.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count_up_to(&self, keys: &[K], most: usize) -> usize {
        let passes = |other: &K| self.key.compare(other).is_ge();
        if size_of::<K>() <= size_of::<u64>() {
            by_quarters(keys, most, passes)
        } else {
            by_halves(keys, passes)
        }
    }

    /// A search among boxed keys.
    #[inline]
    fn search<V>(
        &self,
        keys: Keys<'_, K, V>,
        heads: Option<(Prefix, Heads<'_>)>,
        shield: impl Shield,
    ) -> Result<usize, usize> {
        let (Some(bytes), Some((prefix, heads))) = (self.bytes, heads) else {
            return keys.bisect(self.key, 0..keys.len(), shield);
        };
        if let Some(first) = prefix.needs_check.then(|| keys.get_under(0, shield)).flatten() {
            let cut = |bytes: &'_ [u8]| bytes.len().min(prefix.len.into());
            let first = self.key_bytes.of(first);
            let order = bytes[..cut(bytes)].cmp(&first[..cut(first)]);
            if order.is_ne() {
                return Err(if order.is_lt() { 0 } else { keys.len() });
            }
        }
        let head = Head::of(bytes, prefix);
        let (ties, is_whole) = match heads {
            Heads::Short(heads) => (equal_range(heads, head.short()), false),
            Heads::Long(heads) => (equal_range(heads, head.0), head.is_whole()),
        };
        if is_whole && !ties.is_empty() && self.key_bytes.are_whole_keys() {
            return Ok(ties.start);
        }
        if (2..=FEW_TIES).contains(&ties.len()) {
            keys.prefetch_boxes(ties.clone());
        }
        keys.bisect(self.key, ties, shield)
    }
}

/// Bytes that stand for a key whose order is that of its own bytes.
pub(crate) struct Spelling<'q>(pub(crate) &'q [u8]);

impl<K: AsRef<[u8]>> Equivalent<K> for Spelling<'_> {
    #[inline]
    fn equivalent(&self, key: &K) -> bool {
        self.0 == key.as_ref()
    }
}

impl<K: AsRef<[u8]>> Comparable<K> for Spelling<'_> {
    #[inline]
    fn compare(&self, key: &K) -> Ordering {
        self.0.cmp(key.as_ref())
    }
}

impl<'q, K> Query<'q, K, Spelling<'q>> {
    /// It uses the heads only of a standard string. A user's function may give other bytes than `as_ref`.
    #[inline]
    pub(crate) fn spelled(key: &'q Spelling<'q>, key_bytes: KeyBytes<K>) -> Self {
        Self { key, bytes: key_bytes.are_whole_keys().then_some(key.0), key_bytes }
    }
}

#[inline]
fn equal_range<T: Ord + Copy>(heads: &[T], head: T) -> Range<usize> {
    let start = by_quarters(heads, MAX_WIDTH, |&other| other < head);
    let is_equal = |index: usize| heads.get(index) == Some(&head);
    match (is_equal(start), is_equal(start + 1)) {
        (false, _) => start..start,
        (true, false) => start..start + 1,
        (true, true) => start..heads.partition_point(|&other| other <= head),
    }
}

impl<K, Q: Comparable<K> + ?Sized> Target<K> for Query<'_, K, Q> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route_under<V>(&self, branch: Branch<'_, K, V>, shield: impl Shield) -> usize {
        let separators = branch.separators();
        match separators.inline() {
            Some(keys) => self.count_up_to(keys, MAX_WIDTH),
            None => {
                self.search(separators, branch.heads(), shield).map_or_else(|at| at, |at| at + 1)
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn locate_under<V>(
        &self,
        leaf: Leaf<'_, K, V>,
        entries: Entries<'_, K, V>,
        shield: impl Shield,
    ) -> Result<usize, usize> {
        let keys = entries.keys();
        let Some(keys) = keys.inline() else { return self.search(keys, leaf.heads(), shield) };
        let after = self.count_up_to(keys, Storage::<K, V>::LEAF_WIDTH);
        match keys.get(after.wrapping_sub(1)) {
            Some(key) if self.key.compare(key).is_eq() => Ok(after - 1),
            _ => Err(after),
        }
    }
}
