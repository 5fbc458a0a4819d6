//! What a tree and its snapshots share.

use std::panic::RefUnwindSafe;
use std::ptr::NonNull;

use crossbeam_utils::CachePadded;
use pnb_atomics::PhaseCounter;
use pnb_atomics::sync::AtomicUsize;

use crate::reclaim::{Garbage, Pool, Reclaimer};
use crate::tree::node::fresh::Fresh;
use crate::tree::node::garbage::Scrap;
use crate::tree::node::layout::{Branch, Header, Node};
use crate::tree::node::shape::Shape;

pub(super) struct Shared<K, V> {
    pub(super) counter: CachePadded<PhaseCounter>,
    /// A branch with one slot, for the root. It is never replaced, so there is always a node to flag.
    anchor: Anchor<K, V>,
    pub(super) shape: Shape,
    pub(super) reclaimer: Reclaimer<Scrap<K, V>>,
    /// The registry's count of releases when the histories were last swept.
    pub(super) releases_swept: AtomicUsize,
}

// SAFETY: any thread may read a key or a value, and any thread may drop it. All other shared state
// is atomic, immutable once published, or behind a desk.
unsafe impl<K: Send + Sync, V: Send + Sync> Send for Shared<K, V> {}
// SAFETY: as for `Send`.
unsafe impl<K: Send + Sync, V: Send + Sync> Sync for Shared<K, V> {}

struct Anchor<K, V>(NonNull<Header<K, V>>);

impl<K, V> Drop for Anchor<K, V> {
    fn drop(&mut self) {
        // SAFETY: the last owner of the tree is going.
        unsafe { Scrap::Node(self.0).free(&mut Pool::new()) };
    }
}

impl<K, V> Shared<K, V> {
    /// The caller stays responsible for the nodes under `root`.
    pub(super) fn new(shape: Shape, root: Node<'_, K, V>) -> Self
    where
        K: Clone,
    {
        Self {
            counter: CachePadded::new(PhaseCounter::new()),
            anchor: Anchor(Fresh::branch(u8::MAX, [], &[root]).hand_over()),
            shape,
            reclaimer: Reclaimer::new(),
            releases_swept: AtomicUsize::new(0),
        }
    }

    #[inline]
    pub(super) fn anchor(&self) -> Branch<'_, K, V> {
        // SAFETY: the anchor lives as long as `self`, and names no box.
        unsafe { Node::new(self.anchor.0) }.expect_branch()
    }
}

// A panic in user code leaves the tree valid: every change to it is one step that runs none.
impl<K: RefUnwindSafe, V: RefUnwindSafe> RefUnwindSafe for Shared<K, V> {}
