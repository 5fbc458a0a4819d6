//! A transaction's reads, which all come from one version, and its commit.

use std::cell::RefCell;
use std::fmt;

use equivalent::Comparable;
use smallvec::SmallVec;

use super::batch::{Batch, Failure};
use super::contention::Contention;
use super::reads::Read;
use crate::tree::Tree;
use crate::tree::node::{NewEntry, Node, Query};
use crate::tree::protocol::Version;
use crate::tree::read::{Arrival, PinnedView, Versioned, View};

/// How often a body may undo its own run, while other writers give way to it, before that is taken for
/// the rule.
const SELF_CONFLICTS: usize = 100;

/// The runs of one transaction. As a [`View`] it is the instant of the current run, and each leaf that a
/// reader arrives at counts as read.
pub struct RawTransaction<'t, K, V> {
    tree: &'t Tree<K, V>,
    /// In truth they live as long as the view.
    reads: RefCell<SmallVec<[Read<'t, K, V>; 4]>>,
    view: PinnedView<'t, K, V>,
    contention: Contention<'t>,
    self_conflicts: usize,
}

impl<K, V> Tree<K, V> {
    /// Begins the first run of a transaction.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn raw_transaction(&self) -> RawTransaction<'_, K, V> {
        let contention = Contention::new(self.shared_or_init());
        RawTransaction {
            tree: self,
            reads: RefCell::default(),
            view: self.pinned_view(),
            contention,
            self_conflicts: 0,
        }
    }
}

impl<K, V> RawTransaction<'_, K, V> {
    /// The entry of `key` at the run's instant, which then counts as read.
    #[inline]
    pub fn get<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<(&K, &V)> {
        // SAFETY: the reads are cleared before the view is replaced, and the entry borrows `self`.
        let version = unsafe { self.view.version().extend() };
        let (entry, read) = Read::look_up(version, &Query::new(key, self.tree.config.key_bytes));
        self.reads.borrow_mut().push(read);
        entry
    }
}

impl<K: Ord + Clone, V: Clone> RawTransaction<'_, K, V> {
    /// Makes `writes`, which are in key order, at an instant when all that the run has read still holds.
    /// If that has changed, it begins a new run instead and returns `false`.
    ///
    /// # Panics
    ///
    /// If run after run is undone by this thread's own writes to the tree.
    pub fn commit(&mut self, writes: impl IntoIterator<Item = (K, Option<V>)>) -> bool {
        let mut entries = SmallVec::<[_; 4]>::new();
        writes
            .into_iter()
            .for_each(|(key, value)| entries.push(NewEntry { key: Some(key), value }));
        let writes = &mut entries[..];
        if writes.is_empty() {
            return true;
        }
        let has_written_directly = self.contention.has_seen_own_write();
        let reads = self.reads.get_mut();
        reads.sort_unstable_by_key(|read| read.key);
        let keys = writes.len() + reads.len();
        let mut batch = Batch { writes, reads, version: self.view.version() };
        loop {
            let Err(failure) = self.tree.try_batch(&mut batch) else { return true };
            self.contention.lose(keys);
            if failure == Failure::Stale {
                break;
            }
        }
        self.self_conflicts += usize::from(has_written_directly);
        assert!(
            self.self_conflicts < SELF_CONFLICTS,
            "a transaction's body keeps changing what it has read, by writing to its map directly"
        );
        reads.clear();
        self.view = self.tree.pinned_view();
        false
    }
}

impl<K, V> Versioned<K, V> for &RawTransaction<'_, K, V> {
    #[inline]
    fn version(&self) -> Version<'_, K, V> {
        self.view.version()
    }

    fn note_leaf(&self, Arrival(leaf): Arrival<'_, K, V>) {
        let mut reads = self.reads.borrow_mut();
        if reads.last().is_none_or(|last| !last.is_whole(leaf)) {
            // SAFETY: the leaf is the view's, and the reads are cleared before that is replaced.
            reads.push(Read::whole(unsafe { Node::new(leaf.node().pointer()) }.expect_leaf()));
        }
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
