//! Building nodes.

use std::marker::PhantomData;
use std::mem;
use std::ptr::NonNull;

use pnb_atomics::Phase;

use crate::engine::{Slot, Word};
use crate::reclaim::{Pool, Published, allocate, deallocate};
use crate::tree::node::cell::{Cell, Keys};
use crate::tree::node::entries::Entries;
use crate::tree::node::layout::{BranchHead, Header, MAX_WIDTH, Node, Offsets};

/// A node that no other thread can read. Dropping it frees the block and nothing that it points at.
pub(in crate::tree) struct Fresh<K, V> {
    block: NonNull<Header<K, V>>,
    bytes: usize,
}

impl<K, V> Fresh<K, V> {
    /// Takes over a block of `bytes` and writes its header.
    ///
    /// # Safety
    ///
    /// The caller owns the block, and fills in the rest before the node is read.
    #[inline]
    unsafe fn start(block: NonNull<Header<K, V>>, bytes: usize, len: usize, height: u8) -> Self {
        let fresh = Self { block, bytes };
        assert!(len <= MAX_WIDTH);
        let (birth, len) = (Phase::ZERO, len as u8);
        // SAFETY: the caller's promise.
        unsafe { block.write(Header { birth, prev: None, len, height, contents: PhantomData }) };
        fresh
    }

    /// A leaf of `len` entries, copied from `runs`.
    #[inline]
    pub(in crate::tree) fn leaf<'r>(
        pool: &mut Pool,
        len: usize,
        runs: impl IntoIterator<Item = Entries<'r, K, V>>,
    ) -> Self
    where
        K: Clone,
        V: Clone,
    {
        let offsets = Offsets::leaf::<K, V>(len);
        // SAFETY: the block has room for `len` cells in each column; `room` keeps the copies inside
        // them, and the node is returned only when they are full.
        unsafe {
            let fresh = Self::start(pool.take(offsets.end), offsets.end, len, 0);
            let mut keys = fresh.block.byte_add(offsets.keys).cast();
            let mut values = fresh.block.byte_add(offsets.second).cast();
            let mut room = len;
            for run in runs {
                room = room.strict_sub(run.len());
                keys = run.keys().copy_to(keys);
                values = run.values().copy_to(values);
            }
            assert!(room == 0);
            fresh
        }
    }

    /// A leaf of the next `len` entries, moved in. The caller owns their boxes.
    pub(in crate::tree) fn leaf_of(len: usize, entries: &mut impl Iterator<Item = (K, V)>) -> Self {
        let offsets = Offsets::leaf::<K, V>(len);
        // SAFETY: the block has room for `len` cells in each column, and all are filled.
        unsafe {
            let fresh = Self::start(allocate(offsets.end), offsets.end, len, 0);
            let keys = fresh.block.byte_add(offsets.keys).cast();
            let values = fresh.block.byte_add(offsets.second).cast();
            for index in 0..len {
                let (key, value) = entries.next().expect("there are `len` entries");
                Cell::<K, true>::fill(Cell::add(keys, index), key, Phase::ZERO);
                Cell::<V, false>::fill(Cell::add(values, index), value, Phase::ZERO);
            }
            fresh
        }
    }

    /// A branch over `children`, with one separator fewer.
    pub(in crate::tree) fn branch<'r>(
        height: u8,
        separators: impl IntoIterator<Item = Keys<'r, K>>,
        children: &[Node<'_, K, V>],
    ) -> Self
    where
        K: Clone,
    {
        assert!(height > 0 && !children.is_empty());
        let offsets = Offsets::branch::<K, V>(children.len());
        // SAFETY: as in `leaf`. A clean word and an empty history need no drop.
        unsafe {
            let fresh = Self::start(allocate(offsets.end), offsets.end, children.len(), height);
            let head = fresh.block.cast::<BranchHead<K, V>>().as_ptr();
            (&raw mut (*head).update).write(Word::new());
            (&raw mut (*head).history).write(Published::empty());
            let mut keys = fresh.block.byte_add(offsets.keys).cast();
            let mut room = children.len() - 1;
            for run in separators {
                room = room.strict_sub(run.len());
                keys = run.copy_to(keys);
            }
            assert!(room == 0);
            let slots = fresh.block.byte_add(offsets.second).cast::<Slot<Header<K, V>>>();
            for (index, child) in children.iter().enumerate() {
                slots.add(index).write(Slot::new(child.pointer()));
            }
            fresh
        }
    }

    #[inline]
    pub(in crate::tree) fn pointer(&self) -> NonNull<Header<K, V>> {
        self.block
    }

    /// Sets the phase and the predecessor, anew for each attempt.
    #[inline]
    pub(in crate::tree) fn stamp(&mut self, birth: Phase, prev: Option<NonNull<Header<K, V>>>) {
        // SAFETY: no other thread reads the node: the helpers of an aborted attempt never do.
        let header = unsafe { self.block.as_mut() };
        (header.birth, header.prev) = (birth, prev);
    }

    /// Gives up the block, which the tree owns now.
    #[inline]
    pub(in crate::tree) fn hand_over(self) -> NonNull<Header<K, V>> {
        mem::ManuallyDrop::new(self).block
    }
}

impl<K, V> Drop for Fresh<K, V> {
    fn drop(&mut self) {
        // SAFETY: the block is ours, and of this size.
        unsafe { deallocate(self.block, self.bytes) };
    }
}
