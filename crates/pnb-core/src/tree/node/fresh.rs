//! Building nodes.

use std::marker::PhantomData;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ops::Range;
use std::ptr::NonNull;
use std::{slice, vec};

use pnb_atomics::Phase;

use super::boxed::BoxPointer;
use super::change::Change;
use super::entries::{Key, Keys, Stored, Token};
use super::garbage::Garbage;
use super::header::{Form, Header};
use super::key_bytes::{Head, KeyBytes, Prefix};
use super::layout::{Branch, Heads, Leaf, Offsets};
use super::slot::Slot;
use super::storage::Storage;
use crate::memory::{Pool, block_size, deallocate};

/// A node that no other thread can read. Dropping it frees the block and nothing that it points at.
pub(crate) struct Fresh(NonNull<Header>);

impl Fresh {
    /// A block of `bytes` or more, with only its header filled.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn new(pool: &mut Pool, shape: (usize, u8, Form), bytes: usize) -> Self {
        let bytes = block_size(bytes.max(size_of::<Header>()));
        let (header, block) = (Header::new(shape, bytes), pool.take::<Header>(bytes));
        // SAFETY: the block is ours.
        unsafe { block.write(header) };
        Self(block)
    }

    #[inline]
    pub(crate) fn pointer(&self) -> NonNull<Header> {
        self.0
    }

    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        // SAFETY: the block is ours, and this field never changes.
        unsafe { self.0.as_ref() }.bytes()
    }

    /// Gives up the block, which the tree owns now.
    #[inline]
    pub(crate) fn hand_over(self) -> NonNull<Header> {
        ManuallyDrop::new(self).0
    }

    #[inline]
    pub(crate) fn into_garbage(self) -> Garbage {
        let bytes = self.bytes();
        Garbage::block(self.hand_over().cast(), bytes)
    }

    /// As a drop, but keeps the block for reuse.
    #[inline]
    pub(crate) fn discard(self, pool: &mut Pool) {
        let bytes = self.bytes();
        // SAFETY: the block is ours, and of this size.
        unsafe { pool.give(self.hand_over().cast(), bytes) };
    }
}

impl Drop for Fresh {
    fn drop(&mut self) {
        // SAFETY: the block is ours, and of this size.
        unsafe { deallocate(self.0.cast(), self.bytes()) };
    }
}

/// A node that is being filled, in key order. If `Clone` or the key function panics, what was written
/// needs no drop.
///
/// Its methods are always inlined: only then does it stay in registers, and its checks fold away.
pub(crate) struct Builder<K, V> {
    fresh: Fresh,
    offsets: Offsets,
    form: Form,
    key_bytes: KeyBytes<K>,
    is_leaf: bool,
    len: usize,
    /// The keys and the slots that are filled.
    keys: usize,
    slots: usize,
    values: PhantomData<*mut V>,
}

impl<K, V> Builder<K, V> {
    /// A node of `len` entries or children.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn new(
        pool: &mut Pool,
        height: u8,
        len: usize,
        form: Form,
        key_bytes: KeyBytes<K>,
    ) -> Self {
        let is_leaf = height == 0;
        assert!(is_leaf || len > 0 && !form.has_tokens);
        let form = Form { prefix: form.prefix.filter(|_| !Storage::<K, V>::KEY_INLINE), ..form };
        let offsets = if is_leaf {
            Offsets::leaf::<K, V>(len, form)
        } else {
            Offsets::branch::<K, V>(len, form)
        };
        let counts = (!is_leaf).then(|| offsets.counts(len, height));
        let bytes = counts.as_ref().map_or(offsets.end, |counts| counts.end);
        let fresh = Fresh::new(pool, (len, height, form), bytes);
        if let Some(counts) = counts {
            // SAFETY: the block is ours, and ends with the counts.
            unsafe { fresh.0.cast::<u8>().add(counts.start).write_bytes(0, counts.len()) };
        }
        Self {
            fresh,
            offsets,
            form,
            key_bytes,
            is_leaf,
            len,
            keys: 0,
            slots: 0,
            values: PhantomData,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn key_count(&self) -> usize {
        self.len - usize::from(!self.is_leaf)
    }

    /// The next `count` cells of a column that has one for each key.
    ///
    /// # Safety
    ///
    /// The column at `offset` holds items of type `T`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn room<T>(&mut self, offset: usize, count: usize) -> &mut [MaybeUninit<T>] {
        assert!(count <= self.key_count() - self.keys);
        debug_assert!(offset % align_of::<T>() == 0);
        debug_assert!(offset + self.key_count() * size_of::<T>() <= self.offsets.end);
        // SAFETY: the cells lie inside the column, and nothing else refers to them.
        unsafe {
            let first = self.fresh.0.byte_add(offset).cast::<MaybeUninit<T>>().add(self.keys);
            slice::from_raw_parts_mut(first.as_ptr(), count)
        }
    }

    /// # Safety
    ///
    /// As for `room`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn fill<T: Clone>(&mut self, offset: usize, items: &[T]) {
        // SAFETY: the caller's promise.
        clone_into(unsafe { self.room(offset, items.len()) }, items);
    }

    /// # Safety
    ///
    /// As for `room`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn fill_one<T>(&mut self, offset: usize, item: T) {
        // SAFETY: the caller's promise.
        unsafe { self.room(offset, 1)[0].write(item) };
    }

    #[inline]
    fn fill_heads<'k>(&mut self, keys: impl ExactSizeIterator<Item = &'k K>)
    where
        K: 'k,
    {
        let (Some(prefix), key_bytes) = (self.form.prefix, self.key_bytes) else { return };
        let (offset, count) = (self.offsets.heads, keys.len());
        let heads = keys.map(|key| Head::of(key_bytes.of(key), prefix));
        // SAFETY: a node with a prefix has heads, in the storage's width.
        unsafe {
            if Storage::<K, V>::HEAD_SIZE == size_of::<u32>() {
                heads
                    .zip(self.room(offset, count))
                    .for_each(|(head, cell)| _ = cell.write(head.short()));
            } else {
                heads.zip(self.room(offset, count)).for_each(|(head, cell)| _ = cell.write(head.0));
            }
        }
    }

    /// Fills an empty leaf that has no tokens by moving entries in. The caller owns their boxes.
    pub(crate) fn move_entries(&mut self, entries: &mut vec::IntoIter<(K, V)>) {
        assert!(self.is_leaf && !self.form.has_tokens && self.keys == 0);
        // The key function may panic, so it runs before anything is boxed.
        self.fill_heads(entries.as_slice()[..self.len].iter().map(|(key, _)| key));
        entries.take(self.len).for_each(|(key, value)| self.move_entry(key, value));
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn move_entry(&mut self, key: K, value: V) {
        let (now, mut value) = (|| Phase::ZERO, Some(value));
        // SAFETY: each arm writes what the storage says that the column holds.
        unsafe {
            if Storage::<K, V>::KEY_INLINE {
                self.fill_one(self.offsets.keys, key);
            } else {
                let paired = value.take_if(|_| Storage::<K, V>::PAIRED);
                self.fill_one(self.offsets.keys, BoxPointer::of_key(key, paired, now));
            }
            match value {
                Some(value) if Storage::<K, V>::VALUE_INLINE => {
                    self.fill_one(self.offsets.values, value)
                }
                Some(value) => {
                    self.fill_one(self.offsets.values, BoxPointer::of_value(value, None, now))
                }
                None => {}
            }
        }
        self.keys += 1;
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn push_children(
        &mut self,
        children: impl ExactSizeIterator<Item = NonNull<Header>>,
    ) {
        assert!(!self.is_leaf && children.len() <= self.len - self.slots);
        // SAFETY: the slots lie inside their column, and nothing else refers to them.
        let cells: &mut [MaybeUninit<Slot>] = unsafe {
            let first = self.fresh.0.byte_add(Offsets::SLOTS).cast().add(self.slots);
            slice::from_raw_parts_mut(first.as_ptr(), children.len())
        };
        let fill = |(cell, child): (&mut MaybeUninit<_>, _)| _ = cell.write(Slot::new(child));
        self.slots += cells.iter_mut().zip(children).map(fill).count();
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn finish(self) -> Fresh {
        assert!(self.keys == self.key_count() && (self.is_leaf || self.slots == self.len));
        self.fresh
    }
}

impl<K: Clone, V> Builder<K, V> {
    /// Fills key cells and heads, and does not count them.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill_keys(
        &mut self,
        keys: Keys<'_, K, V>,
        heads: Option<(Prefix, Heads<'_>)>,
        run: Range<usize>,
    ) {
        let Offsets { keys: offset, heads: heads_offset, .. } = self.offsets;
        let same_prefix =
            |(prefix, _): &(Prefix, _)| self.form.prefix.is_some_and(|own| own.len == prefix.len);
        let heads = heads.filter(same_prefix).map(|(_, heads)| heads);
        // SAFETY: both nodes have one storage, so their columns hold the same types.
        unsafe {
            match keys.inline() {
                Some(keys) => return self.fill(offset, &keys[run]),
                None => self.fill(offset, &keys.boxes()[run.clone()]),
            }
            match heads {
                Some(Heads::Short(heads)) => self.fill(heads_offset, &heads[run]),
                Some(Heads::Long(heads)) => self.fill(heads_offset, &heads[run]),
                None if self.form.prefix.is_some() => self.recompute_heads(keys, run),
                None => {}
            }
        }
    }

    #[inline(never)]
    fn recompute_heads(&mut self, keys: Keys<'_, K, V>, run: Range<usize>) {
        self.fill_heads(run.map(|index| keys.get(index).expect("the run lies in the node")));
    }

    /// Fills one key cell, with `cell` if the key is boxed, and its head.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill_key(&mut self, key: Key<'_, K, V>, cell: Option<BoxPointer>) {
        // SAFETY: a key is stored as the storage says.
        unsafe {
            match key.0 {
                Stored::Inline(key) => return self.fill_one(self.offsets.keys, key.clone()),
                Stored::Boxed(pointer) => self.fill_one(self.offsets.keys, cell.unwrap_or(pointer)),
            }
        }
        self.fill_heads([key.get()].into_iter());
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn push_separator(&mut self, key: Key<'_, K, V>) {
        assert!(!self.is_leaf);
        self.fill_key(key, None);
        self.keys += 1;
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn copy_separators(&mut self, from: Branch<'_, K, V>, run: Range<usize>) {
        assert!(!self.is_leaf);
        self.fill_keys(from.separators(), from.heads(), run.clone());
        self.keys += run.len();
    }
}

impl<K: Clone, V: Clone> Builder<K, V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn copy_entries(&mut self, from: Leaf<'_, K, V>, run: Range<usize>) {
        assert!(self.is_leaf);
        if run.is_empty() {
            return;
        }
        let entries = from.entries();
        self.fill_keys(entries.keys(), from.heads(), run.clone());
        // SAFETY: both leaves have one storage, so their columns hold the same types.
        unsafe {
            match entries.inline_values() {
                Some(values) => self.fill(self.offsets.values, &values[run.clone()]),
                None if Storage::<K, V>::PAIRED => {}
                None => self.fill(self.offsets.values, &entries.value_boxes()[run.clone()]),
            }
        }
        if self.form.has_tokens {
            self.fill_tokens(from.tokens().get(run.clone()).unwrap_or_default(), run.len());
        }
        self.keys += run.len();
    }

    /// Adds the entry of `change`, if it has one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn push_entry(&mut self, change: &Change<'_, K, V>) {
        assert!(self.is_leaf);
        let Some(cells) = change.cells() else { return };
        self.fill_key(cells.key, cells.value.boxed().filter(|_| Storage::<K, V>::PAIRED));
        // SAFETY: a value is stored as the storage says.
        unsafe {
            match cells.value {
                Stored::Inline(value) => self.fill_one(self.offsets.values, value.clone()),
                Stored::Boxed(_) if Storage::<K, V>::PAIRED => {}
                Stored::Boxed(pointer) => self.fill_one(self.offsets.values, pointer),
            }
        }
        if self.form.has_tokens {
            self.fill_tokens(&[cells.token], 1);
        }
        self.keys += 1;
    }
}

impl<K, V> Builder<K, V> {
    /// Fills `count` cells of a leaf that has tokens, with `None` where `tokens` ends.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill_tokens(&mut self, tokens: &[Option<Token>], count: usize) {
        // SAFETY: the callers have checked that the leaf has this column.
        for (index, cell) in unsafe { self.room(self.offsets.tokens, count) }.iter_mut().enumerate()
        {
            cell.write(tokens.get(index).copied().flatten());
        }
    }
}

/// As a function of its own, of two slices that cannot overlap, this becomes `memcpy` for a plain type.
#[inline(never)]
pub(super) fn clone_into<T: Clone>(cells: &mut [MaybeUninit<T>], items: &[T]) {
    for (cell, item) in cells[..items.len()].iter_mut().zip(items) {
        cell.write(item.clone());
    }
}
