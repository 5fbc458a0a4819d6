//! The kinds of garbage that a wide tree makes, and the taking apart of a whole tree.

use std::ptr::NonNull;

use pnb_atomics::Phase;

use crate::engine::{Operation, OperationGarbage, free_operation};
use crate::prefetch::{Intent, prefetch};
use crate::reclaim::{Census, Garbage, Life, Pool, Teardown, deallocate};
use crate::tree::node::cell::{Boxed, Cell, Column, Keys};
use crate::tree::node::entries::Entries;
use crate::tree::node::layout::{BranchHead, Header, Kind, Node};
use crate::tree::write::history::{History, Image};

pub(crate) enum Scrap<K, V> {
    /// The block alone, without the boxes or children that it names.
    Node(NonNull<Header<K, V>>),
    /// One role of a key.
    Key(NonNull<Boxed<K>>),
    Value(NonNull<Boxed<V>>),
    Operation(NonNull<Operation<Header<K, V>>>),
    History(NonNull<History<K, V>>),
    Image(NonNull<Image<K, V>>),
    Census(NonNull<Census>),
}

impl<K, V> Garbage for Scrap<K, V> {
    #[inline]
    fn prefetch(&self, bytes: usize) {
        match *self {
            Self::Node(block) => prefetch(block, bytes, Intent::Write),
            Self::Operation(block) => prefetch(block, bytes, Intent::Write),
            _ => {}
        }
    }

    #[inline]
    unsafe fn free(self, pool: &mut Pool) {
        // SAFETY: the caller owns what the variant names, and each arm undoes its allocation.
        unsafe {
            match self {
                Self::Node(block) => {
                    let node = Node::new(block);
                    let bytes = node.bytes();
                    if node.height() == 0 {
                        pool.give(block, bytes);
                    } else {
                        block.cast::<BranchHead<K, V>>().drop_in_place();
                        deallocate(block, bytes);
                    }
                }
                Self::Key(key) => Boxed::end_role(key),
                Self::Value(value) => Boxed::end_role(value),
                Self::Operation(operation) => free_operation(operation, pool),
                Self::History(history) => drop(Box::from_raw(history.as_ptr())),
                Self::Image(image) => drop(Box::from_raw(image.as_ptr())),
                Self::Census(census) => drop(Box::from_raw(census.as_ptr())),
            }
        }
    }
}

impl<K, V> OperationGarbage for Scrap<K, V> {
    type Node = Header<K, V>;

    #[inline]
    fn operation(operation: NonNull<Operation<Header<K, V>>>) -> Self {
        Self::Operation(operation)
    }
}

/// Lists, as garbage with its life and size, what leaves the tree in the phase `death`.
pub(in crate::tree) struct Departure<F> {
    pub(in crate::tree) death: Phase,
    pub(in crate::tree) discard: F,
}

impl<F> Departure<F> {
    #[inline]
    pub(in crate::tree) fn node<K, V>(&mut self, node: Node<'_, K, V>)
    where
        F: FnMut(Scrap<K, V>, Life, usize),
    {
        (self.discard)(Scrap::Node(node.pointer()), node.life(self.death), node.bytes());
    }

    #[inline]
    pub(in crate::tree) fn keys<K, V>(&mut self, keys: Keys<'_, K>)
    where
        F: FnMut(Scrap<K, V>, Life, usize),
    {
        self.boxes(keys, Scrap::Key);
    }

    #[inline]
    pub(in crate::tree) fn entries<K, V>(&mut self, entries: Entries<'_, K, V>)
    where
        F: FnMut(Scrap<K, V>, Life, usize),
    {
        self.keys(entries.keys());
        self.boxes(entries.values(), Scrap::Value);
    }

    #[inline]
    pub(in crate::tree) fn boxes<K, V, T, const KEY: bool>(
        &mut self,
        column: Column<'_, T, KEY>,
        scrap: fn(NonNull<Boxed<T>>) -> Scrap<K, V>,
    ) where
        F: FnMut(Scrap<K, V>, Life, usize),
    {
        for boxed in column.boxes() {
            // SAFETY: the column keeps its boxes alive, and this one has not been discarded yet.
            let life = Life { birth: unsafe { boxed.as_ref() }.birth, death: self.death };
            (self.discard)(scrap(boxed), life, Cell::<T, KEY>::BOX_SIZE);
        }
    }

    /// Lists a whole subtree. Nothing is read after it is listed, so `discard` may free at once.
    ///
    /// # Safety
    ///
    /// The subtree is alive, and no thread changes it.
    pub(in crate::tree) unsafe fn subtree<K, V>(&mut self, root: NonNull<Header<K, V>>)
    where
        F: FnMut(Scrap<K, V>, Life, usize),
    {
        // SAFETY: the caller's promise.
        let node = unsafe { Node::new(root) };
        match node.kind() {
            Kind::Leaf(leaf) => self.entries(leaf.entries()),
            Kind::Branch(branch) => {
                // SAFETY: the children are part of the subtree.
                branch.slots().iter().for_each(|slot| unsafe { self.subtree(slot.load()) });
                self.keys(branch.separators());
            }
        }
        self.node(node);
    }
}

/// Frees whole subtrees at once.
///
/// # Safety
///
/// The caller owns the subtrees, and no thread can reach them.
pub(in crate::tree) unsafe fn demolish<K, V>(
    roots: impl IntoIterator<Item = NonNull<Header<K, V>>>,
) {
    let mut teardown = Teardown::new();
    // SAFETY: the caller's promise.
    unsafe {
        let discard = |scrap, _, _| teardown.free(scrap);
        let mut departure = Departure { death: Phase::ZERO, discard };
        roots.into_iter().for_each(|root| departure.subtree(root));
    }
    teardown.finish();
}
