//! The copy of a leaf with one change, which nearly every write makes.
//!
//! A [`Builder`](super::Builder) can make the same. This knows that there is one gap, and so takes two
//! moves for each column at most.

use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};
use std::slice;

use super::change::{Cells, Change};
use super::entries::{Entries, Stored};
use super::fresh::{Fresh, clone_into};
use super::header::{Form, Header};
use super::key_bytes::{Head, KeyBytes};
use super::layout::{Heads, Leaf, Offsets};
use super::search::End;
use super::storage::Storage;
use super::window::Window;
use super::witness::is_plain;
use crate::memory::Pool;

/// One column of the new leaf, and the place of the change in it.
#[derive(Clone, Copy)]
struct Column {
    block: NonNull<Header>,
    offset: usize,
    /// The cells before the first entry.
    start: usize,
    index: usize,
    /// Whether the old item at `index` goes.
    is_replaced: bool,
}

impl Column {
    /// Fills the column from the `old` one. `item` gives the new item, or `None` if the old one is to stay or
    /// none is to take its place, as `has_entry` says.
    ///
    /// # Safety
    ///
    /// The column holds items of type `T`, and has room for the result. `is_bits` only if a copy of a `T`'s
    /// bits is a clone. `index` is no more than the length of `old`, and less if `is_replaced`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn fill<T: Clone>(
        self,
        old: &[T],
        is_bits: bool,
        has_entry: bool,
        item: impl FnOnce() -> Option<T>,
    ) {
        let Self { index, is_replaced, .. } = self;
        debug_assert!(
            index + usize::from(is_replaced) <= old.len() && self.offset % align_of::<T>() == 0
        );
        // SAFETY: the caller's promise. What is overwritten, or left behind by a panic, needs no drop.
        unsafe {
            let first = self.block.byte_add(self.offset).cast::<T>().add(self.start).as_ptr();
            let copy = |from: &[T], to: usize| match is_bits {
                _ if from.is_empty() => {}
                true => ptr::copy_nonoverlapping(from.as_ptr(), first.add(to), from.len()),
                false => clone_into(
                    slice::from_raw_parts_mut(first.add(to).cast::<MaybeUninit<T>>(), from.len()),
                    from,
                ),
            };
            let item = item();
            if is_replaced && has_entry && (is_bits || item.is_none()) {
                copy(old, 0);
            } else {
                copy(old.get_unchecked(..index), 0);
                copy(
                    old.get_unchecked(index + usize::from(is_replaced)..),
                    index + usize::from(has_entry),
                );
            }
            debug_assert!(item.is_some() || is_replaced);
            if let Some(item) = item {
                first.add(index).write(item);
            }
        }
    }
}

impl<K: Clone, V: Clone> Change<'_, K, V> {
    /// The successor of `leaf`, whose `entries` are given. Neither has tokens, and the change is of one entry.
    ///
    /// With `room`, it has a window and that many cells, of which the free ones lie at that end.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn splice(
        &self,
        (leaf, entries): (Leaf<'_, K, V>, Entries<'_, K, V>),
        key_bytes: KeyBytes<K>,
        room: Option<(usize, End)>,
        pool: &mut Pool,
    ) -> Fresh {
        let (heads, gap, cells) = (leaf.heads(), self.gap(), self.cells());
        let (index, is_replaced, has_entry) =
            (gap.start, gap.end.wrapping_sub(gap.start) != 0, cells.is_some());
        assert!(gap.end <= entries.len() && gap.end - index <= 1 && (is_replaced || has_entry));
        debug_assert!(!leaf.node().form().has_tokens && !self.has_token());
        // The leaf of a tree that has never been written knows nothing of its keys.
        let prefix = match heads {
            None if entries.is_empty() => key_bytes.prefix(|| None, || None),
            _ => heads.map(|(prefix, _)| prefix),
        };
        let len = entries.len() + usize::from(has_entry) - usize::from(is_replaced);
        let form = Form { prefix, has_tokens: false };
        let (capacity, start) = match room {
            None => (len, 0),
            Some((cells, end)) => {
                assert!((1..=cells).contains(&len));
                (cells, if end == End::Front { cells - len } else { 0 })
            }
        };
        let offsets = Offsets::leaf::<K, V>(capacity, form);
        let window_bytes = if room.is_some() { size_of::<Window>() } else { 0 };
        let fresh = Fresh::new(pool, (capacity, 0, form), offsets.end + window_bytes);
        if room.is_some() {
            // SAFETY: the block is ours, and has room for the window after its columns.
            unsafe {
                fresh.pointer().as_mut().set_has_window();
                Window::of(fresh.pointer()).write(Window::new(&(start..start + len)));
            }
        }
        let column = |offset| Column { block: fresh.pointer(), offset, start, index, is_replaced };
        let (key, value) = cells.map(|Cells { key, value, .. }| (key, value)).unzip();
        let (new_key, value_box) = (key.filter(|_| !is_replaced), value.and_then(Stored::boxed));
        // SAFETY: the offsets are for this length and form, both leaves have one storage, and the gap has
        // been checked. A change stores its key and its value as the storage says.
        unsafe {
            if let Some(prefix) = prefix {
                let head = || new_key.map(|key| Head::of(key_bytes.of(key.get()), prefix));
                let column = column(offsets.heads);
                match heads.map_or(Heads::none::<K, V>(), |(_, heads)| heads) {
                    Heads::Short(old) => {
                        column.fill(old, true, has_entry, || head().map(Head::short))
                    }
                    Heads::Long(old) => {
                        column.fill(old, true, has_entry, || head().map(|head| head.0))
                    }
                }
            }
            match entries.keys().inline() {
                Some(old) => column(offsets.keys)
                    .fill(old, is_plain::<K>(), has_entry, || new_key.map(|key| key.get().clone())),
                None => column(offsets.keys).fill(entries.keys().boxes(), true, has_entry, || {
                    if Storage::<K, V>::PAIRED { value_box } else { new_key?.0.boxed() }
                }),
            }
            match entries.inline_values() {
                Some(old) => column(offsets.values)
                    .fill(old, is_plain::<V>(), has_entry, || value?.inline().cloned()),
                None if Storage::<K, V>::PAIRED => {}
                None => column(offsets.values)
                    .fill(entries.value_boxes(), true, has_entry, || value_box),
            }
        }
        fresh
    }
}
