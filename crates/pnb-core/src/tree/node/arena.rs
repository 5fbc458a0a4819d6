//! The new nodes and separators of one change of shape, until it commits.

use std::cell::{Cell, RefCell};
use std::marker::PhantomData;

use pnb_atomics::Phase;
use smallvec::SmallVec;

use super::boxed::{BoxPointer, Role};
use super::entries::{Key, Stored};
use super::fresh::{Builder, Fresh};
use super::header::Header;
use super::layout::Node;
use super::storage::Storage;
use crate::memory::Teardown;

/// It lends handles to what it owns. Dropped, it frees all that it has not handed over. What its
/// nodes and separators were made from must outlast it.
pub(crate) struct Arena<K, V> {
    nodes: RefCell<SmallVec<[Fresh; 6]>>,
    separators: RefCell<SmallVec<[BoxPointer; 2]>>,
    /// The size of the nodes, and of the boxes that only separators have.
    bytes: Cell<usize>,
    keys: PhantomData<*mut (K, V)>,
}

impl<K, V> Arena<K, V> {
    pub(crate) fn new() -> Self {
        Self {
            nodes: RefCell::default(),
            separators: RefCell::default(),
            bytes: Cell::new(0),
            keys: PhantomData,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn adopt(&self, builder: Builder<K, V>) -> Node<'_, K, V> {
        let fresh = builder.finish();
        // SAFETY: the block is freed only with the arena, or by the tree after the reservation of
        // the write that hands it over.
        let node = unsafe { Node::new(fresh.pointer()) };
        self.bytes.set(self.bytes.get() + fresh.bytes());
        self.nodes.borrow_mut().push(fresh);
        node
    }

    /// A separator equal to the key of an entry. It shares the key's box, or, in the rare case that
    /// this has no role left, has a clone.
    pub(crate) fn separator<'a>(
        &'a self,
        key: Key<'a, K, V>,
        now: impl FnOnce() -> Phase,
    ) -> Key<'a, K, V>
    where
        K: Clone,
    {
        let Some(mut pointer) = key.0.boxed() else { return key };
        // SAFETY: the entry's role lasts for `'a`.
        if !unsafe { pointer.try_add_role() } {
            pointer = BoxPointer::of_key::<K, V>(key.get().clone(), None, now);
            self.bytes.set(self.bytes.get() + Storage::<K, V>::KEY_BOX);
        }
        self.separators.borrow_mut().push(pointer);
        Key(Stored::Boxed(pointer), PhantomData)
    }

    /// Gives every node a birth. One that is earlier than its write's only keeps it for longer.
    ///
    /// # Safety
    ///
    /// No other thread reads the nodes, and no reference to a header is in use.
    pub(crate) unsafe fn stamp(&self, birth: Phase) {
        // SAFETY: the caller's promise.
        self.nodes
            .borrow()
            .iter()
            .for_each(|node| unsafe { Header::stamp(node.pointer(), birth, None) });
    }

    /// Gives up everything, which the tree owns now, and returns its size.
    pub(crate) fn hand_over(&self) -> usize {
        let mut nodes = self.nodes.borrow_mut();
        while let Some(node) = nodes.pop() {
            node.hand_over();
        }
        self.separators.borrow_mut().clear();
        self.bytes.take()
    }
}

impl<K, V> Drop for Arena<K, V> {
    fn drop(&mut self) {
        let mut teardown = Teardown::default();
        while let Some(pointer) = self.separators.get_mut().pop() {
            // SAFETY: the role is ours, and no branch in the tree uses it.
            teardown.run(|| _ = unsafe { pointer.end_role::<K, V>(Role::Key) });
        }
        teardown.finish();
    }
}
