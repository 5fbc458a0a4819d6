//! One write in place, to a leaf with a window.

use std::mem::ManuallyDrop;
use std::ops::Range;

use super::change::{Cells, Change};
use super::entries::{Entries, Stored};
use super::key_bytes::{Head, KeyBytes};
use super::layout::Leaf;
use super::search::End;
use super::storage::Storage;
use super::window::{Refusal, Window};

/// The sole right to move a leaf's window by one cell. Dropped, it leaves the window as it was.
pub(crate) struct Claim<'a, K, V> {
    leaf: Leaf<'a, K, V>,
    window: &'a Window,
    cells: Range<usize>,
    /// Where a commit puts the window. Every cell in it is filled.
    moved: Range<usize>,
}

impl<'a, K, V> Leaf<'a, K, V> {
    #[inline]
    pub(crate) fn claim(self) -> Result<Claim<'a, K, V>, Refusal> {
        let window = self.node().window().ok_or(Refusal::Shut)?;
        window.claim().map(|cells| Claim { leaf: self, window, moved: cells.clone(), cells })
    }
}

impl<'a, K, V> Claim<'a, K, V> {
    #[inline]
    pub(crate) fn leaf(&self) -> Leaf<'a, K, V> {
        self.leaf
    }

    /// The entries before this write. After it, the next claim may overwrite a cell that has left.
    #[inline]
    pub(crate) fn entries(&self) -> Entries<'_, K, V> {
        // SAFETY: only the holder of the claim writes a cell, and that one lies outside.
        unsafe { self.leaf.entries_in(self.cells.clone()) }
    }

    /// Plans to give up the entry at `end`. Returns `false` if that is the only one.
    #[inline]
    pub(crate) fn shrink(&mut self, end: End) -> bool {
        let Range { start, end: stop } = self.cells;
        self.moved = match end {
            _ if stop - start == 1 => return false,
            End::Front => start + 1..stop,
            End::Back => start..stop - 1,
        };
        true
    }

    /// The free cell at `end`.
    #[inline]
    pub(crate) fn room(&self, end: End) -> Option<usize> {
        end.beside(self.cells.start + end.of(self.cells.len()), 1, self.leaf.capacity())
    }

    /// Moves the window, unless it has been shut.
    #[inline]
    pub(crate) fn commit(self) -> bool {
        let this = ManuallyDrop::new(self);
        this.window.release(&this.cells, &this.moved)
    }
}

impl<K: Clone, V: Clone> Claim<'_, K, V> {
    /// Fills the free cell at `end` with the new entry of `change`, and plans to take that in. If the write
    /// does not commit, nobody reads the cell, and what it holds needs no drop.
    #[inline]
    pub(crate) fn grow(&mut self, end: End, change: &Change<'_, K, V>, key_bytes: KeyBytes<K>) {
        let index = self.room(end).expect("the leaf has room");
        let Cells { key, value, .. } = change.cells().expect("the change has an entry");
        let (block, offsets) = (self.leaf.node().pointer(), self.leaf.offsets());
        /// # Safety
        ///
        /// The column at `offset` holds items of type `T`, and nobody else uses its cell at `index`.
        #[cfg_attr(not(debug_assertions), inline(always))]
        unsafe fn fill<T, B>(block: std::ptr::NonNull<B>, offset: usize, index: usize, item: T) {
            debug_assert!(offset % align_of::<T>() == 0);
            // SAFETY: the caller's promise.
            unsafe { block.byte_add(offset).cast::<T>().add(index).write(item) };
        }
        // SAFETY: the cell lies in the leaf and outside the window, which only our commit can move over it.
        // A change stores its key and its value as the storage says.
        unsafe {
            match self.leaf.node().form().prefix.map(|it| Head::of(key_bytes.of(key.get()), it)) {
                Some(head) if Storage::<K, V>::HEAD_SIZE == size_of::<u32>() => {
                    fill(block, offsets.heads, index, head.short());
                }
                Some(head) => fill(block, offsets.heads, index, head.0),
                None => {}
            }
            match key.0 {
                Stored::Inline(key) => fill(block, offsets.keys, index, key.clone()),
                // The cell of a new pair leads to its value too.
                Stored::Boxed(pointer) => fill(block, offsets.keys, index, pointer),
            }
            match value {
                Stored::Inline(value) => fill(block, offsets.values, index, value.clone()),
                Stored::Boxed(_) if Storage::<K, V>::PAIRED => {}
                Stored::Boxed(pointer) => fill(block, offsets.values, index, pointer),
            }
        }
        self.moved = self.cells.start.min(index)..self.cells.end.max(index + 1);
    }
}

impl<K, V> Drop for Claim<'_, K, V> {
    #[inline]
    fn drop(&mut self) {
        self.window.release(&self.cells, &self.cells);
    }
}
