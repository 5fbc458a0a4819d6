//! The paper's tree, step for step. `docs/paper.md` maps each routine to its function.

#[cfg(feature = "unstable-testing")]
mod check;
mod engine;
mod epoch;
mod node;
mod search;
mod update;
mod view;

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;

use crossbeam_utils::CachePadded;
use pnb_atomics::{Phase, PhaseCounter};

use engine::{Garbage, Slot};
use epoch::Collector;
use node::{Fresh, Handle, Internal, Node, Rank};
pub use view::Subtree;

use crate::memory::Teardown;

/// The leaf-oriented binary search tree of Fatourou and Ruppert: a lock-free, linearizable set.
///
/// It is **not balanced**: sorted keys make it a list. [`Tree`](crate::Tree) is the balanced tree, and
/// `PnbSet` in the `pnb-scan` crate is the set to use in programs.
///
/// It frees memory through crossbeam-epoch, and has that library's limit: while a call is stalled or a
/// view is kept, nothing that is removed is freed. Trees share 32 collectors, so with more than that
/// alive a stall in one can hold the garbage of another. It never affects a `Tree`.
///
/// ```
/// let set = pnb_core::Bst::new();
/// assert!(set.insert(u64::MAX));
/// assert!(set.contains(&u64::MAX));
/// assert!(set.remove(&u64::MAX));
/// ```
pub struct Bst<K> {
    counter: Box<CachePadded<PhaseCounter>>,
    /// An internal node with the greater sentinel. It is never replaced.
    root: NonNull<Node<K>>,
    collector: Box<Collector<Garbage<Node<K>>>>,
}

// SAFETY: any thread may read a key, and any thread may drop it. All other shared state is atomic,
// immutable once published, or behind a lock.
unsafe impl<K: Send + Sync> Send for Bst<K> {}
// SAFETY: as for `Send`.
unsafe impl<K: Send + Sync> Sync for Bst<K> {}

// A panic in user code leaves the tree valid: every change to it is one step that runs none.
impl<K: RefUnwindSafe> RefUnwindSafe for Bst<K> {}
impl<K: RefUnwindSafe> UnwindSafe for Bst<K> {}

impl<K: Ord + Clone + Send + Sync + 'static> Bst<K> {
    /// An empty set.
    #[must_use]
    pub fn new() -> Self {
        let leaves = [Rank::Infinity1, Rank::Infinity2]
            .map(|rank| Fresh::new(Node::leaf(rank, Phase::ZERO)).hand_over());
        let root = Fresh::new(Node::internal(Rank::Infinity2, Phase::ZERO, leaves)).hand_over();
        Self { counter: Box::default(), root, collector: Box::new(Collector::new()) }
    }
}

impl<K> Bst<K> {
    #[inline]
    fn root(&self) -> Internal<'_, K> {
        // SAFETY: the root lives as long as the tree.
        unsafe { Handle::new(self.root) }.internal().expect("the root is internal")
    }

    /// With no other call in flight, frees every node that has left the tree. Writes do this as they
    /// go, so it is needed only to give memory back when they have stopped.
    pub fn reclaim(&self) {
        self.collector.reclaim();
    }
}

impl<K: Ord + Clone + Send + Sync + 'static> Default for Bst<K> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K> Drop for Bst<K> {
    fn drop(&mut self) {
        let mut teardown = Teardown::default();
        let mut pending = vec![self.root];
        while let Some(node) = pending.pop() {
            // SAFETY: nothing else refers to the tree, and each of its nodes has one parent in it.
            unsafe {
                pending.extend(node.as_ref().children.iter().flatten().map(Slot::load));
                teardown.run(|| drop(Garbage::Node(node)));
            }
        }
        teardown.finish();
    }
}

impl<K> fmt::Debug for Bst<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bst").finish_non_exhaustive()
    }
}
