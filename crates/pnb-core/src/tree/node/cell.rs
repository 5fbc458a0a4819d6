//! How one key or value is stored.
//!
//! A small type with no destructor lives in its cell, and is copied from node to node with `Clone`.
//! Any other lives once in a [`Boxed`], and cells hold a pointer to it. Nodes do not own those
//! boxes: the tree retires a box when the entry or the separator that it serves goes.

use std::cell::{self, UnsafeCell};
use std::marker::PhantomData;
use std::mem::{self, MaybeUninit};
use std::ops::Range;
use std::ptr::NonNull;
use std::slice;

use pnb_atomics::Phase;
use pnb_atomics::sync::{AtomicUsize, Ordering};

use crate::probe::reading;
use crate::reclaim::BLOCK_ALIGN;
use crate::tree::node::key_bytes::{Abbreviation, is_abbreviated};

/// Room for a cell of any type.
#[repr(align(16))]
struct AnyCell(#[expect(dead_code, reason = "only its size is used")] [u8; 32]);

/// A key or a value out of line.
pub(crate) struct Boxed<T> {
    /// No later than the phase of the write that put it into the tree.
    pub(in crate::tree) birth: Phase,
    /// One for the entry, and one for each separator that shares a key. Each is retired on its own.
    roles: AtomicUsize,
    item: T,
}

impl<T> Boxed<T> {
    /// Lets a separator share this key. The caller's pin keeps the entry's role from ending first.
    pub(in crate::tree) fn add_role(&self) {
        self.roles.fetch_add(1, Ordering::Relaxed);
    }

    /// Ends one role, and drops the item with the last.
    ///
    /// # Safety
    ///
    /// The caller owns a role, and no thread can reach the box through that role.
    pub(in crate::tree) unsafe fn end_role(this: NonNull<Self>) {
        // SAFETY: the role keeps the box alive until the decrement. `AcqRel` pairs with the other
        // roles' decrements, so their readers are done before the drop.
        unsafe {
            if this.as_ref().roles.fetch_sub(1, Ordering::AcqRel) == 1 {
                drop(Box::from_raw(this.as_ptr()));
            }
        }
    }
}

/// The cell of a string key.
#[repr(C)]
pub(in crate::tree) struct AbbreviatedCell<T> {
    boxed: NonNull<Boxed<T>>,
    pub(in crate::tree) abbreviation: Abbreviation,
}

/// A cell for a `T`, whose size is [`Cell::size`]: a `T`, a pointer to a [`Boxed`], or an
/// [`AbbreviatedCell`], which begins with that pointer.
pub(in crate::tree) struct Cell<T, const KEY: bool>(PhantomData<T>);

impl<T, const KEY: bool> Cell<T, KEY> {
    pub(in crate::tree) const INLINE: bool = !mem::needs_drop::<T>()
        && size_of::<T>() <= size_of::<AnyCell>()
        && align_of::<T>() <= BLOCK_ALIGN;

    pub(in crate::tree) const ALIGN: usize =
        if Self::INLINE { align_of::<T>() } else { align_of::<AbbreviatedCell<T>>() };

    /// The bytes that an item takes outside its cell.
    pub(in crate::tree) const BOX_SIZE: usize =
        if Self::INLINE { 0 } else { size_of::<Boxed<T>>() };

    #[inline]
    fn is_abbreviated() -> bool {
        KEY && !Self::INLINE && is_abbreviated::<T>()
    }

    #[inline]
    pub(in crate::tree) fn size() -> usize {
        if Self::INLINE {
            size_of::<T>()
        } else if Self::is_abbreviated() {
            size_of::<AbbreviatedCell<T>>()
        } else {
            Self::ALIGN.max(size_of::<NonNull<Boxed<T>>>())
        }
    }

    /// The cell `count` places after `this`.
    ///
    /// # Safety
    ///
    /// Both lie in one array of cells, or at its end.
    #[inline]
    pub(in crate::tree) unsafe fn add(this: NonNull<Self>, count: usize) -> NonNull<Self> {
        // SAFETY: the caller's promise.
        unsafe { this.byte_add(count * Self::size()) }
    }

    /// Moves `item` into a cell. The caller owns the one role of its box, if it has one.
    ///
    /// # Safety
    ///
    /// `this` is aligned and valid for writes of a cell.
    #[inline]
    pub(in crate::tree) unsafe fn fill(this: NonNull<Self>, item: T, birth: Phase) {
        // SAFETY: each arm writes the form that `size` and `ALIGN` describe.
        unsafe {
            if Self::INLINE {
                return this.cast().write(item);
            }
            let abbreviation = Abbreviation::of(&item).filter(|_| KEY);
            let boxed = Box::new(Boxed { birth, roles: AtomicUsize::new(1), item });
            let boxed = NonNull::new_unchecked(Box::into_raw(boxed));
            match abbreviation {
                Some(abbreviation) => this.cast().write(AbbreviatedCell { boxed, abbreviation }),
                None => this.cast().write(boxed),
            }
        }
    }
}

/// Filled cells in a row, which stay as they are, with their boxes, for `'a`.
pub(in crate::tree) struct Column<'a, T, const KEY: bool> {
    first: NonNull<Cell<T, KEY>>,
    len: usize,
    lifetime: PhantomData<&'a ()>,
}

pub(in crate::tree) type Keys<'a, K> = Column<'a, K, true>;
pub(in crate::tree) type Values<'a, V> = Column<'a, V, false>;

impl<T, const KEY: bool> Clone for Column<'_, T, KEY> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, const KEY: bool> Copy for Column<'_, T, KEY> {}

impl<'a, T, const KEY: bool> Column<'a, T, KEY> {
    /// # Safety
    ///
    /// `first` begins `len` cells as the type describes.
    #[inline]
    pub(in crate::tree) unsafe fn new(first: NonNull<Cell<T, KEY>>, len: usize) -> Self {
        Self { first, len, lifetime: PhantomData }
    }

    pub(in crate::tree) fn empty() -> Self {
        // SAFETY: there are no cells, and the pointer is aligned for any.
        unsafe { Self::new(NonNull::<AnyCell>::dangling().cast(), 0) }
    }

    #[inline]
    pub(in crate::tree) fn len(self) -> usize {
        self.len
    }

    #[inline]
    pub(in crate::tree) fn start(self) -> NonNull<Cell<T, KEY>> {
        self.first
    }

    /// The addresses of the cells.
    pub(in crate::tree) fn addresses(self) -> Range<usize> {
        let start = self.first.addr().get();
        start..start + self.len * Cell::<T, KEY>::size()
    }

    #[inline]
    pub(in crate::tree) fn slice(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.len);
        // SAFETY: the range lies inside this column.
        unsafe { Self::new(Cell::add(self.first, range.start), range.end - range.start) }
    }

    /// # Safety
    ///
    /// `index` is less than the length.
    #[inline]
    pub(in crate::tree) unsafe fn get_unchecked(self, index: usize) -> &'a T {
        debug_assert!(index < self.len);
        // SAFETY: the cell is filled, and it and its box are unchanged for `'a`.
        unsafe {
            let cell = Cell::add(self.first, index);
            reading!(cell);
            if Cell::<T, KEY>::INLINE {
                return cell.cast().as_ref();
            }
            let boxed = cell.cast::<NonNull<Boxed<T>>>().read();
            reading!(boxed);
            &boxed.as_ref().item
        }
    }

    #[inline]
    pub(in crate::tree) fn get(self, index: usize) -> Option<&'a T> {
        // SAFETY: the index has just been checked.
        (index < self.len).then(|| unsafe { self.get_unchecked(index) })
    }

    /// The box of each item; nothing for an inline type.
    #[inline]
    pub(in crate::tree) fn boxes(self) -> impl Iterator<Item = NonNull<Boxed<T>>> {
        let count = if Cell::<T, KEY>::INLINE { 0 } else { self.len };
        // SAFETY: each of these cells is filled and begins with the pointer.
        (0..count).map(move |index| unsafe { Cell::add(self.first, index).cast().read() })
    }

    /// The cells, if they hold abbreviations.
    #[inline]
    pub(in crate::tree) fn abbreviated(self) -> Option<&'a [AbbreviatedCell<T>]> {
        // SAFETY: in that case the cells are of that type.
        let cells = || unsafe { slice::from_raw_parts(self.first.as_ptr().cast(), self.len) };
        Cell::<T, KEY>::is_abbreviated().then(cells)
    }

    /// Copies the cells to `target`, and returns the cell after them. If `Clone` panics, what was
    /// written needs no drop.
    ///
    /// # Safety
    ///
    /// `target` is valid for writes of as many cells, which nothing else refers to.
    #[inline]
    pub(in crate::tree) unsafe fn copy_to(
        self,
        target: NonNull<Cell<T, KEY>>,
    ) -> NonNull<Cell<T, KEY>>
    where
        T: Clone,
    {
        // SAFETY: the caller's promise. Only the pointer to a boxed item is copied bit by bit.
        unsafe {
            if Cell::<T, KEY>::INLINE {
                let items = slice::from_raw_parts(self.first.as_ptr().cast::<T>(), self.len);
                slice::from_raw_parts_mut(target.as_ptr().cast::<MaybeUninit<T>>(), self.len)
                    .write_clone_of_slice(items);
            } else {
                let bytes = self.len * Cell::<T, KEY>::size();
                self.first.cast::<u8>().copy_to_nonoverlapping(target.cast(), bytes);
            }
            Cell::add(target, self.len)
        }
    }
}

/// A key or a value on its way into the tree, in a cell of its own. It is boxed once however often
/// the write retries, and dropped here if the write does not happen. It stays readable after it has
/// been handed over, for as long as the pin `'p` lasts.
pub(in crate::tree) struct Staged<'p, T, const KEY: bool> {
    cell: UnsafeCell<MaybeUninit<AnyCell>>,
    handed_over: cell::Cell<bool>,
    item: PhantomData<(&'p (), T)>,
}

pub(in crate::tree) type StagedKey<'p, K> = Staged<'p, K, true>;
pub(in crate::tree) type StagedValue<'p, V> = Staged<'p, V, false>;

impl<T, const KEY: bool> Staged<'_, T, KEY> {
    #[inline]
    pub(in crate::tree) fn new(item: T, birth: Phase) -> Self {
        let cell = UnsafeCell::new(MaybeUninit::uninit());
        // SAFETY: an `AnyCell` is large and aligned enough for any cell.
        unsafe { Cell::<T, KEY>::fill(NonNull::from(&cell).cast(), item, birth) };
        Self { cell, handed_over: cell::Cell::new(false), item: PhantomData }
    }

    #[inline]
    pub(in crate::tree) fn column(&self) -> Column<'_, T, KEY> {
        // SAFETY: `new` filled the cell. Its box is ours, or was in the tree during the pin.
        unsafe { Column::new(NonNull::from(&self.cell).cast(), 1) }
    }

    #[inline]
    pub(in crate::tree) fn get(&self) -> &T {
        // SAFETY: the column has one cell.
        unsafe { self.column().get_unchecked(0) }
    }

    /// Passes the box, if there is one, to the tree.
    #[inline]
    pub(in crate::tree) fn hand_over(&self) {
        self.handed_over.set(true);
    }

    /// Takes back an item that has not been handed over.
    pub(in crate::tree) fn into_inner(self) -> T {
        assert!(!self.handed_over.replace(true));
        // SAFETY: the item is ours, and the flag now keeps `drop` from touching it.
        unsafe {
            match self.column().boxes().next() {
                Some(boxed) => Box::from_raw(boxed.as_ptr()).item,
                None => self.column().start().cast().read(),
            }
        }
    }
}

impl<T, const KEY: bool> Drop for Staged<'_, T, KEY> {
    #[inline]
    fn drop(&mut self) {
        if !self.handed_over.get() {
            // SAFETY: the one role is ours, and no node in the tree points at the box.
            self.column().boxes().for_each(|boxed| unsafe { Boxed::end_role(boxed) });
        }
    }
}
