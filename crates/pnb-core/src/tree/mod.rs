//! The wide tree: a leaf-oriented B+ tree on the paper's protocol.
//!
//! # Invariants
//!
//! - Every leaf stands at one depth. Only the one leaf of an empty tree is empty, and every branch
//!   but the anchor has two children or more.
//! - A node off the tree's first and last paths is at least a quarter full.
//! - A write changes one slot, from one node to a new one. `prev` of the new node leads to what the
//!   slot held in earlier phases.
//! - No memory access depends on `Ord` for its safety.

mod node;
mod read;
mod shared;
mod write;

use std::fmt;
use std::sync::Arc;

pub use node::entries::Entries;
use node::garbage::{Departure, demolish};
pub use node::search::End;
use node::shape::Shape;
pub use read::reader::Reader;
pub use read::stats::Stats;
pub use read::view::{OwnedView, PinnedView, View};
use shared::Shared;
pub use write::single::OccupiedError;

/// A balanced, ordered map that any number of threads read and write without locks.
///
/// Every operation on one key is linearizable. For ranges, take a [`pinned_view`](Self::pinned_view)
/// or an [`owned_view`](Self::owned_view), or use `PnbMap` from the `pnb-scan` crate, which wraps
/// this type.
pub struct Tree<K, V> {
    shared: Arc<Shared<K, V>>,
}

impl<K, V> Tree<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    /// An empty tree.
    #[must_use]
    pub fn new() -> Self {
        Self::build(Shape::of::<K, V>(), Vec::new())
    }

    /// An empty tree with nodes of 4.
    #[cfg(feature = "unstable-testing")]
    #[doc(hidden)]
    #[must_use]
    pub fn with_tiny_nodes() -> Self {
        Self::build(Shape::TINY, Vec::new())
    }
}

impl<K, V> Tree<K, V> {
    /// The number of entries, without a walk. Exact when no write is in flight.
    #[must_use]
    pub fn len(&self) -> usize {
        self.shared.reclaimer.entries()
    }

    /// With no other call in flight, frees all that neither the tree nor a view can see. Writes do
    /// this as they go, so it is needed only to give memory back when they have stopped.
    pub fn reclaim(&self) {
        self.shared.edit(|editor| editor.sweep_histories());
        self.shared.reclaimer.reclaim();
    }
}

impl<K, V> Default for Tree<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V> Drop for Tree<K, V> {
    fn drop(&mut self) {
        let has_snapshots = Arc::get_mut(&mut self.shared).is_none();
        let Shared { counter, reclaimer, .. } = &*self.shared;
        let root = self.shared.anchor().slots()[0].load();
        if !has_snapshots {
            // SAFETY: nothing else refers to the tree.
            return unsafe { demolish([root]) };
        }
        // The whole tree leaves in a phase after every snapshot's, and each keeps what it can see.
        let mut seat = reclaimer.sit_without_collecting();
        // SAFETY: no write can follow, and from now on only snapshots reach any node.
        unsafe {
            let discard = |scrap, life, bytes| seat.retire(scrap, life, bytes);
            Departure { death: counter.open(), discard }.subtree(root);
        }
        drop(seat);
        reclaimer.reclaim();
    }
}

impl<K, V> fmt::Debug for Tree<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tree").field("len", &self.len()).finish_non_exhaustive()
    }
}

fn clone_entry<K: Clone, V: Clone>((key, value): (&K, &V)) -> (K, V) {
    (key.clone(), value.clone())
}
