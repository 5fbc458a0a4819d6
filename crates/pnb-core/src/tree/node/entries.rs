//! The keys of a node and the entries of a leaf, wherever they are stored.

use std::fmt;
use std::marker::PhantomData;
use std::num::NonZeroU64;
use std::ops::Range;
use std::ptr::NonNull;
use std::slice;

use equivalent::Comparable;

use super::boxed::BoxPointer;
use super::copy_handle;
use super::header::MAX_WIDTH;
use super::shield::{BoxKind, Covered, Shield};
use super::storage::Storage;
use crate::memory::{Address, Intent, prefetch};
use crate::probe::reading;

/// A number that a tree gives out once. Copies of an entry carry it along, and a write drops it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Token(pub(crate) NonZeroU64);

/// A cell for a `T`: the item or a [`BoxPointer`], as the storage says.
pub(super) struct Cell<T>(PhantomData<T>);

/// As aligned as a block, and so as any cell.
#[repr(align(16))]
struct Aligned;

/// What one cell holds.
pub(super) enum Stored<'a, T> {
    Inline(&'a T),
    Boxed(BoxPointer),
}

impl<T> Clone for Stored<'_, T> {
    #[inline]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Stored<'_, T> {}

impl<'a, T> Stored<'a, T> {
    #[inline]
    pub(super) fn inline(self) -> Option<&'a T> {
        if let Self::Inline(item) = self { Some(item) } else { None }
    }

    #[inline]
    pub(super) fn boxed(self) -> Option<BoxPointer> {
        if let Self::Boxed(pointer) = self { Some(pointer) } else { None }
    }
}

/// One key, which is alive for `'a`. If it is boxed, this is the key's own box.
pub(crate) struct Key<'a, K, V>(pub(super) Stored<'a, K>, pub(super) PhantomData<*mut V>);

/// Key cells in a row, which stay as they are, with their boxes, for `'a`.
pub(crate) struct Keys<'a, K, V> {
    first: NonNull<Cell<K>>,
    len: usize,
    contents: PhantomData<(&'a (), *const V)>,
}

/// The entries of one leaf, in key order. They never change.
pub struct Entries<'a, K, V> {
    keys: Keys<'a, K, V>,
    /// As many cells as there are keys, unless the entries are paired.
    values: NonNull<Cell<V>>,
}

// SAFETY: this is a shared borrow of keys and values.
unsafe impl<K: Sync, V: Sync> Send for Entries<'_, K, V> {}
// SAFETY: as for `Send`.
unsafe impl<K: Sync, V: Sync> Sync for Entries<'_, K, V> {}

copy_handle!(Key, Keys, Entries);

impl<'a, K, V> Key<'a, K, V> {
    /// That of its box, if it has one.
    #[inline]
    pub(crate) fn address(self) -> Option<Address> {
        self.0.boxed().map(|pointer| Address::of(pointer.address()))
    }

    #[inline]
    pub(crate) fn get(self) -> &'a K {
        match self.0 {
            Stored::Inline(key) => key,
            // SAFETY: the type's promise.
            Stored::Boxed(pointer) => unsafe { pointer.key::<K, V>() },
        }
    }
}

impl<'a, K, V> Keys<'a, K, V> {
    /// # Safety
    ///
    /// `first` begins `len` cells as the type describes.
    #[inline]
    pub(super) unsafe fn new(first: NonNull<Cell<K>>, len: usize) -> Self {
        debug_assert!(len <= MAX_WIDTH && first.addr().get() % Storage::<K, V>::KEY_ALIGN == 0);
        Self { first, len, contents: PhantomData }
    }

    #[inline]
    pub(crate) fn len(self) -> usize {
        self.len
    }

    /// The keys, if they live in the node.
    #[inline]
    pub(super) fn inline(self) -> Option<&'a [K]> {
        // SAFETY: in that case the cells are of that type.
        let keys = || unsafe { slice::from_raw_parts(self.first.cast().as_ptr(), self.len) };
        Storage::<K, V>::KEY_INLINE.then(keys)
    }

    /// The cells, or nothing if the keys live in the node.
    #[inline]
    pub(super) fn boxes(self) -> &'a [BoxPointer] {
        if Storage::<K, V>::KEY_INLINE {
            return &[];
        }
        // SAFETY: in this case the cells are of this type.
        unsafe { slice::from_raw_parts(self.first.cast().as_ptr(), self.len) }
    }

    #[inline]
    pub(crate) fn key(self, index: usize) -> Option<Key<'a, K, V>> {
        reading!(self.first);
        let stored = match self.inline() {
            Some(keys) => Stored::Inline(keys.get(index)?),
            // SAFETY: the type's promise.
            None => Stored::Boxed(unsafe { self.boxes().get(index)?.key_box::<K, V>() }),
        };
        Some(Key(stored, PhantomData))
    }

    #[inline]
    pub(crate) fn get(self, index: usize) -> Option<&'a K> {
        self.key(index).map(Key::get)
    }

    /// As `get`, or `None` if `shield` refuses. The key is good until the shield admits another.
    #[inline]
    pub(super) fn get_under(self, index: usize, shield: impl Shield) -> Option<&'a K> {
        if let Some(&cell) = self.boxes().get(index) {
            if cell.is_later() && !shield.admits(BoxKind::Value, cell.address()) {
                return None;
            }
        }
        let key = self.key(index)?;
        key.0.boxed().is_none_or(|it| shield.admits(BoxKind::Key, it.address())).then(|| key.get())
    }

    /// What the cells point at, which is not read.
    pub(crate) fn cells(self) -> impl Iterator<Item = Address> {
        self.boxes().iter().map(|cell| Address::of(cell.address()))
    }

    /// The boxes of those keys that their cells lead to only by way of a later value, which is read.
    pub(crate) fn behind_cells(self) -> impl Iterator<Item = Address> {
        let later = (0..self.boxes().len()).filter(move |&index| self.boxes()[index].is_later());
        later.filter_map(move |index| self.key(index)?.address())
    }
}

impl<'a, K, V> Entries<'a, K, V> {
    /// # Safety
    ///
    /// `values` begins a cell for each key, with the same promise.
    #[inline]
    pub(super) unsafe fn new(keys: Keys<'a, K, V>, values: NonNull<Cell<V>>) -> Self {
        debug_assert!(values.addr().get() % Storage::<K, V>::VALUE_ALIGN == 0);
        Self { keys, values }
    }

    #[inline]
    pub(crate) fn none() -> Self {
        // SAFETY: there are no cells, and the address is aligned for any.
        unsafe { Self::new(Keys::new(Self::NOWHERE.cast(), 0), Self::NOWHERE.cast()) }
    }

    const NOWHERE: NonNull<Aligned> = NonNull::dangling();

    #[inline]
    pub(crate) fn keys(self) -> Keys<'a, K, V> {
        self.keys
    }

    /// The values, if they live in the leaf.
    #[inline]
    pub(super) fn inline_values(self) -> Option<&'a [V]> {
        // SAFETY: in that case the cells are of that type.
        let values = || unsafe { slice::from_raw_parts(self.values.cast().as_ptr(), self.len()) };
        Storage::<K, V>::VALUE_INLINE.then(values)
    }

    /// The cells that lead to the values, or nothing if those live in the leaf.
    #[inline]
    pub(super) fn value_boxes(self) -> &'a [BoxPointer] {
        match (Storage::<K, V>::VALUE_INLINE, Storage::<K, V>::PAIRED) {
            (true, _) => &[],
            (false, true) => self.keys.boxes(),
            // SAFETY: in this case the cells are of this type.
            _ => unsafe { slice::from_raw_parts(self.values.cast().as_ptr(), self.len()) },
        }
    }

    #[inline]
    pub(crate) fn value(self, index: usize) -> Option<&'a V> {
        reading!(self.keys.first);
        match self.inline_values() {
            Some(values) => values.get(index),
            // SAFETY: the type's promise.
            None => Some(unsafe { &*self.value_boxes().get(index)?.value::<K, V>() }),
        }
    }

    /// Asks `shield` for the boxes of one entry.
    #[inline]
    pub(crate) fn admit(self, index: usize, shield: impl Shield) -> bool {
        let value = self.value_boxes().get(index);
        value.is_none_or(|value| shield.admits(BoxKind::Value, value.address()))
            && (Storage::<K, V>::KEY_INLINE || {
                let key = self.keys.key(index).and_then(|key| key.0.boxed());
                key.is_none_or(|key| shield.admits(BoxKind::Key, key.address()))
            })
    }

    /// Starts to load the boxes of some entries. A caller that follows each would otherwise wait for
    /// them a few at a time.
    #[inline]
    pub(crate) fn prefetch_boxes(self, indices: Range<usize>) {
        self.keys.prefetch_boxes(indices.clone());
        if !Storage::<K, V>::PAIRED {
            prefetch_some(self.value_boxes(), indices);
        }
    }

    /// The number of entries.
    #[inline]
    #[must_use]
    pub fn len(self) -> usize {
        self.keys.len
    }

    /// Whether there are no entries. Only the one leaf of an empty tree has none.
    #[inline]
    #[must_use]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// The entry at `index`.
    #[inline]
    #[must_use]
    pub fn get(self, index: usize) -> Option<(&'a K, &'a V)> {
        Some((self.keys.get(index)?, self.value(index)?))
    }

    /// The entries at those of `indices` that exist.
    #[inline]
    pub fn at(self, indices: Range<usize>) -> impl DoubleEndedIterator<Item = (&'a K, &'a V)>
    where
        K: 'a,
        V: 'a,
    {
        let end = indices.end.min(self.len());
        let indices = indices.start.min(end)..end;
        self.prefetch_boxes(indices.clone());
        // SAFETY: the indices are cut off at the length.
        indices.map(move |index| unsafe { self.get(index).unwrap_unchecked() })
    }

    /// Finds a key, as [`slice::binary_search`] does.
    ///
    /// # Errors
    ///
    /// If the key is absent, returns the index at which it would stand.
    #[inline]
    pub fn search<Q: Comparable<K> + ?Sized>(self, key: &Q) -> Result<usize, usize> {
        self.keys.bisect(key, 0..self.len(), Covered)
    }
}

#[inline]
fn prefetch_some(boxes: &[BoxPointer], indices: Range<usize>) {
    let boxes = boxes.get(indices).unwrap_or_default();
    boxes.iter().for_each(|pointer| prefetch(pointer.address(), 1, Intent::Read));
}

impl<K, V> Keys<'_, K, V> {
    #[inline]
    pub(super) fn prefetch_boxes(self, indices: Range<usize>) {
        prefetch_some(self.boxes(), indices);
    }

    /// A search with branches, for keys behind pointers: a guessed branch starts the next load early.
    #[inline]
    pub(super) fn bisect<Q>(
        self,
        key: &Q,
        among: Range<usize>,
        shield: impl Shield,
    ) -> Result<usize, usize>
    where
        Q: Comparable<K> + ?Sized,
    {
        use std::cmp::Ordering::{Equal, Greater, Less};

        let Range { start: mut low, end: mut high } = among;
        while low < high {
            let middle = low.midpoint(high);
            match self.get_under(middle, shield).map_or(Less, |other| key.compare(other)) {
                Less => high = middle,
                Equal => return Ok(middle),
                Greater => low = middle + 1,
            }
        }
        Err(low)
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for Entries<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.at(0..self.len())).finish()
    }
}
