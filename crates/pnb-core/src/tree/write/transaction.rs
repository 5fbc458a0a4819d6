//! One map's side of a transaction: its instant, what it has read there, and what it is to write.

use std::cell::RefCell;
use std::fmt;
use std::ops::Bound;

use equivalent::Comparable;
use smallvec::SmallVec;

use super::ask::Asking;
use super::owned_key::owned_key;
use super::reads::{Bookmark, Range, Read, Reads, Way};
use super::retry::Part;
use crate::tree::Tree;
use crate::tree::group::Pinned;
use crate::tree::node::{Branch, End, Kind, Leaf, NewEntry, Query, Target};
use crate::tree::protocol::{Version, prefetch_child};
use crate::tree::read::{PinnedView, Versioned, View};
use crate::tree::reclaim::Caps;
use crate::tree::request::Cut;

/// One map's side of a transaction. As a [`View`] it is the instant of the current run. What is read through
/// that view counts only as far as [`pass`](Self::pass) is told of it.
pub struct RawTransaction<'t, K, V> {
    pub(super) tree: &'t Tree<K, V>,
    /// In truth they live as long as the view.
    reads: RefCell<Reads<'t, K, V>>,
    /// `None` for a batch, which reads nothing.
    view: Option<PinnedView<'t, K, V>>,
    /// In key order. A write without a value removes its key.
    writes: SmallVec<[NewEntry<K, V>; 4]>,
    pub(super) asking: Asking<'t, K>,
    caps: Caps,
}

// SAFETY: the reads only point at what the view keeps alive, and no reservation belongs to a thread.
unsafe impl<K: Send + Sync, V: Send + Sync> Send for RawTransaction<'_, K, V> {}

/// What a run has come to, for its commit.
pub(super) struct Batch<'b, 'v, K, V> {
    /// In key order.
    pub(super) writes: &'b mut [NewEntry<K, V>],
    /// In key order, and apart.
    pub(super) reads: &'b [Read<'v, K, V>],
    /// What the reads are of.
    pub(super) version: Version<'v, K, V>,
    /// Whether a request stands for it.
    pub(super) has_asked: bool,
    pub(super) caps: &'b mut Caps,
}

/// A range that a transaction is walking, and how far that has been noted from each end.
pub struct RangeRead<K> {
    limits: [Cut<K>; 2],
    bookmarks: [Option<Bookmark>; 2],
}

impl<K, V> Tree<K, V> {
    /// Begins a transaction. Wait-free.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn raw_transaction(&self) -> RawTransaction<'_, K, V> {
        RawTransaction::new(self, Some(self.pinned_view()), SmallVec::new())
    }

    /// Begins this tree's side of a transaction of several, as the next of `instant`.
    #[doc(hidden)]
    #[must_use]
    pub fn raw_transaction_at(&self, instant: &mut Pinned<'_>) -> RawTransaction<'_, K, V> {
        RawTransaction::new(self, Some(instant.next_view(self)), SmallVec::new())
    }
}

impl<'t, K, V> RawTransaction<'t, K, V> {
    #[inline]
    pub(super) fn new(
        tree: &'t Tree<K, V>,
        view: Option<PinnedView<'t, K, V>>,
        writes: SmallVec<[NewEntry<K, V>; 4]>,
    ) -> Self {
        Self {
            tree,
            reads: RefCell::default(),
            view,
            writes,
            asking: Asking::default(),
            caps: Caps::default(),
        }
    }

    /// The version, for what is kept among the reads or lent with `self`.
    #[inline]
    fn lasting_version(&self) -> Version<'t, K, V> {
        match &self.view {
            // SAFETY: the reads are dropped before the view, and all else that comes of it borrows `self`.
            Some(view) => unsafe { view.version().extend() },
            None => Version::empty(self.tree.config),
        }
    }

    /// Forgets the run, and lets go of its instant.
    pub(super) fn end_run(&mut self) {
        self.writes.clear();
        self.reads.take();
        self.view = None;
    }

    /// Begins another run: as the next of `instant`, or alone at one instant of this call.
    pub(super) fn begin_run(&mut self, instant: Option<&mut Pinned<'_>>) {
        self.reads.take();
        let tree = self.tree;
        self.view = Some(instant.map_or_else(|| tree.pinned_view(), |it| it.next_view(tree)));
    }

    #[inline]
    pub(super) fn writes(&self) -> &[NewEntry<K, V>] {
        &self.writes
    }

    /// The leaf of `key` and its place there. `on_branch` is shown each branch on the way, and the child taken.
    #[inline]
    fn find<Q: Comparable<K> + ?Sized>(
        &self,
        key: &Q,
        mut on_branch: impl FnMut(Branch<'t, K, V>, usize),
    ) -> (Leaf<'t, K, V>, Result<usize, usize>) {
        let version = self.lasting_version();
        let (mut node, query) = (version.root(), Query::new(key, version.config.key_bytes));
        loop {
            let branch = match node.kind() {
                Kind::Leaf(leaf) => return (leaf, query.locate(leaf)),
                Kind::Branch(branch) => branch,
            };
            let index = query.route(branch);
            prefetch_child(branch, branch.slots()[index].load().guess());
            on_branch(branch, index);
            node = version.child(branch, index);
        }
    }

    /// The entry of `key` at the run's instant. It does not count as read.
    #[inline]
    pub fn get_untracked<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<(&K, &V)> {
        let (leaf, found) = self.find(key, |_, _| ());
        leaf.entries().get(found.ok()?)
    }
}

impl<'t, K: Ord + Clone, V: Clone> RawTransaction<'t, K, V> {
    /// The entry of `key` at the run's instant, which then counts as read.
    #[inline]
    pub fn get<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<(&K, &V)> {
        let mut way = Way::default();
        let (leaf, found) = self.find(key, |_, index| way = way.then(index));
        let read =
            found.map_or_else(|_| self.absence_of(key), |index| Read::Entry(leaf, index, way));
        self.reads.borrow_mut().add(read);
        leaf.entries().get(found.ok()?)
    }

    #[inline(never)]
    fn absence_of<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Read<'t, K, V> {
        let gap = || [End::Front, End::Back].map(|end| self.cut_at(Bound::Included(key), end));
        owned_key(key).map_or_else(|| Read::between(gap()), Read::Absent)
    }

    /// The cut for a bound at one end of a range. If no key can be made of the bound, and none in the map
    /// is equal to it, the range grows to the next key that is there.
    fn cut_at<Q: Comparable<K> + ?Sized>(&self, bound: Bound<&Q>, end: End) -> Cut<K> {
        let (key, side) = match bound {
            Bound::Included(key) => (key, end),
            Bound::Excluded(key) => (key, end.opposite()),
            Bound::Unbounded => return Cut::outermost(end),
        };
        if let Some(key) = owned_key(key) {
            return Cut::beside(key, side);
        }
        let mut fence = None;
        let before = |index: usize| index.wrapping_sub(usize::from(end == End::Front));
        let (leaf, found) = self
            .find(key, |branch, index| fence = branch.separators().get(before(index)).or(fence));
        let (index, side) = match found {
            Ok(index) => (index, side),
            Err(index) => (before(index), end.opposite()),
        };
        match leaf.entries().keys().get(index) {
            Some(key) => Cut::beside(key.clone(), side),
            None => fence.map_or(Cut::outermost(end), |fence| Cut::Before(fence.clone())),
        }
    }

    /// Begins a walk over a range. Nothing counts as read yet.
    pub fn begin_range<Q>(&self, lower: Bound<&Q>, upper: Bound<&Q>) -> RangeRead<K>
    where
        Q: Comparable<K> + ?Sized,
    {
        let limits = [self.cut_at(lower, End::Front), self.cut_at(upper, End::Back)];
        RangeRead { limits, bookmarks: [None; 2] }
    }

    /// Counts the range as read from one end up to `key`, and that key too.
    pub fn pass(&self, range: &mut RangeRead<K>, from: End, key: &K) {
        let (near, far) = (from as usize, from.opposite() as usize);
        let reached = Cut::beside(key.clone(), from.opposite());
        let mut reads = self.reads.borrow_mut();
        if let Some(read) = range.bookmarks[near].and_then(|bookmark| reads.range_at(bookmark)) {
            read.cuts[far] = reached;
            return;
        }
        let mut read = Range { cuts: [Cut::Start, Cut::End], limits: [None, None] };
        (read.cuts[near], read.cuts[far]) = (range.limits[near].clone(), reached);
        read.limits[far] = Some(range.limits[far].clone());
        range.bookmarks[near] = Some(reads.add(Read::Range(Box::new(read))));
    }

    /// Counts the whole range as read.
    pub fn pass_all(&self, RangeRead { limits, .. }: &RangeRead<K>) {
        if limits[0].as_ref().order(limits[1].as_ref()).is_lt() {
            self.reads.borrow_mut().add(Read::between(limits.clone()));
        }
    }

    /// Adds a write to the run, after those of all lesser keys. `None` removes.
    #[inline]
    pub fn stage(&mut self, key: K, value: Option<V>) {
        self.writes.push(NewEntry { key: Some(key), value });
    }

    /// This side of a transaction, without its types.
    #[inline]
    pub fn part(&mut self) -> Part<'_> {
        Part { tree: self.tree.as_any(), side: self }
    }

    /// How many keys and ranges the run has read and written.
    pub(super) fn size(&self) -> usize {
        self.writes.len() + self.reads.borrow().len()
    }

    #[inline]
    pub(super) fn batch(&mut self) -> Batch<'_, '_, K, V> {
        // With no reads to check, the instant would only hold a version.
        if self.reads.get_mut().len() == 0 {
            self.view = None;
        }
        let version = self.lasting_version();
        Batch {
            writes: &mut self.writes,
            reads: self.reads.get_mut().tidy(),
            version,
            has_asked: self.asking.stands(),
            caps: &mut self.caps,
        }
    }
}

impl<K, V> Versioned<K, V> for &RawTransaction<'_, K, V> {
    #[inline]
    fn version(&self) -> Version<'_, K, V> {
        self.lasting_version()
    }
}

impl<K, V> View for &RawTransaction<'_, K, V> {
    type Key = K;
    type Value = V;
}

impl<K, V> fmt::Debug for RawTransaction<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawTransaction").field("view", &self.view).finish_non_exhaustive()
    }
}

impl<K> fmt::Debug for RangeRead<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RangeRead").finish_non_exhaustive()
    }
}
