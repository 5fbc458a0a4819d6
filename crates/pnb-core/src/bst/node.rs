//! The nodes of the paper's tree.

use std::cmp::Ordering;
use std::marker::PhantomData;
use std::ptr::NonNull;

use equivalent::Comparable;
use pnb_atomics::Phase;

use super::engine::{Slot, Word};
use crate::probe::reading;

/// A key, or one of the paper's two sentinels, which are greater than every key.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank<K> {
    Key(K),
    Infinity1,
    Infinity2,
}

impl<K> Rank<K> {
    #[inline]
    pub(super) fn key(&self) -> Option<&K> {
        if let Self::Key(key) = self { Some(key) } else { None }
    }

    /// How `key` stands to this rank.
    #[inline]
    pub(super) fn place<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Ordering {
        self.key().map_or(Ordering::Less, |own| key.compare(own))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Left,
    Right,
}

impl Side {
    pub(super) const BOTH: [Self; 2] = [Self::Left, Self::Right];

    pub(super) fn other(self) -> Self {
        if self == Self::Left { Self::Right } else { Self::Left }
    }
}

/// The paper's Leaf and Internal. Keys less than an internal node's own are on its left.
pub(crate) struct Node<K> {
    pub(super) rank: Rank<K>,
    /// The paper's `seq`.
    pub(super) birth: Phase,
    /// `None` in a leaf.
    pub(super) children: Option<[Slot<Self>; 2]>,
    pub(super) update: Word<Self>,
    /// The node that this one replaced. Only a thread that was pinned before this node's phase opened
    /// may follow it.
    pub(super) prev: Option<NonNull<Self>>,
}

impl<K> Node<K> {
    pub(super) fn leaf(rank: Rank<K>, birth: Phase) -> Self {
        Self { rank, birth, children: None, update: Word::new(), prev: None }
    }

    pub(super) fn internal(rank: Rank<K>, birth: Phase, children: [NonNull<Self>; 2]) -> Self {
        Self { children: Some(children.map(Slot::new)), ..Self::leaf(rank, birth) }
    }
}

/// A node that is not in the tree yet. Dropping it frees the node alone.
pub(super) struct Fresh<K>(NonNull<Node<K>>);

impl<K> Fresh<K> {
    pub(super) fn new(node: Node<K>) -> Self {
        Self(NonNull::from(Box::leak(Box::new(node))))
    }

    pub(super) fn pointer(&self) -> NonNull<Node<K>> {
        self.0
    }

    /// Sets the paper's `seq`.
    pub(super) fn stamp(&mut self, birth: Phase) {
        // SAFETY: no other thread knows the node.
        unsafe { self.0.as_mut() }.birth = birth;
    }

    /// Gives up the node, which the tree owns now.
    pub(super) fn hand_over(self) -> NonNull<Node<K>> {
        std::mem::ManuallyDrop::new(self).0
    }
}

impl<K> Drop for Fresh<K> {
    fn drop(&mut self) {
        // SAFETY: the box is ours: the helpers of an aborted attempt never read its new nodes.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

/// A node that is not freed during `'p`. It keeps the pointer that the node is freed through.
pub(super) struct Handle<'p, K>(NonNull<Node<K>>, PhantomData<&'p Node<K>>);

impl<'p, K> Handle<'p, K> {
    /// # Safety
    ///
    /// The node is not freed during `'p`.
    #[inline]
    pub(super) unsafe fn new(pointer: NonNull<Node<K>>) -> Self {
        debug_assert!(pointer.is_aligned(), "the pointer is no node");
        Self(pointer, PhantomData)
    }

    #[inline]
    pub(super) fn pointer(self) -> NonNull<Node<K>> {
        self.0
    }

    #[inline]
    pub(super) fn node(self) -> &'p Node<K> {
        reading!(self.0);
        // SAFETY: the handle's promise.
        unsafe { self.0.as_ref() }
    }

    /// The node as an internal one, unless it is a leaf.
    #[inline]
    pub(super) fn internal(self) -> Option<Internal<'p, K>> {
        self.node().children.as_ref().map(|slots| Internal { handle: self, slots })
    }
}

pub(super) struct Internal<'p, K> {
    pub(super) handle: Handle<'p, K>,
    slots: &'p [Slot<Node<K>>; 2],
}

impl<'p, K> Internal<'p, K> {
    #[inline]
    pub(super) fn slot(self, side: Side) -> &'p Slot<Node<K>> {
        &self.slots[side as usize]
    }
}

impl<K> Clone for Handle<'_, K> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K> Copy for Handle<'_, K> {}

impl<K> Clone for Internal<'_, K> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K> Copy for Internal<'_, K> {}
