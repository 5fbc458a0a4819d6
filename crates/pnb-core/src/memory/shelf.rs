//! Cells for any number of holders that come and go, without a lock.
//!
//! The cells lie in pages, with a bit for each that is in use. A claim finds a free one at once, a visit
//! reads only those in use, and a page that falls empty is freed.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::{array, iter};

use pnb_atomics::sync::Ordering::{Relaxed, SeqCst};
use pnb_atomics::sync::{AtomicPtr, AtomicU64, AtomicUsize};

use super::OnceBox;

const CELLS: usize = u64::BITS as usize;

/// A first page up to this size stays, so that one holder after another costs no allocation.
const SMALL_PAGE: usize = 1024;

/// Every access is `SeqCst`, so a visit that begins after a claim has returned sees its cell.
pub(crate) struct Shelf<T> {
    rows: OnceBox<Row<T>>,
    claimed: AtomicUsize,
    /// The page at which a claim begins to look. It is only a hint.
    first_with_room: AtomicUsize,
}

/// Each row has twice the pages of the one before. Rows stay.
struct Row<T> {
    pages: Box<[Page<T>]>,
    next: OnceBox<Self>,
}

struct Page<T> {
    used: AtomicU64,
    visitors: AtomicUsize,
    /// Null, or a box. It is freed only by a thread that has every bit of `used` and sees no visitor.
    cells: AtomicPtr<[T; CELLS]>,
    owned: PhantomData<Box<T>>,
}

/// A claimed cell.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place(usize);

impl Place {
    pub(crate) const FIRST: Self = Self(0);
}

impl<T> Row<T> {
    fn new(len: usize) -> Self {
        let page = || Page {
            used: AtomicU64::new(0),
            visitors: AtomicUsize::new(0),
            cells: AtomicPtr::new(ptr::null_mut()),
            owned: PhantomData,
        };
        Self { pages: iter::repeat_with(page).take(len).collect(), next: OnceBox::new() }
    }
}

impl<T: Default> Page<T> {
    /// Gives up after a few lost races, so that a claim never waits for its turn at one page.
    fn claim(&self) -> Option<usize> {
        let mut used = self.used.load(SeqCst);
        for _ in 0..4 {
            let cell = Some(used.trailing_ones() as usize).filter(|&cell| cell < CELLS)?;
            match self.used.compare_exchange(used, used | 1 << cell, SeqCst, SeqCst) {
                Ok(_) => return Some(cell),
                Err(found) => used = found,
            }
        }
        None
    }

    /// For a thread that has a bit of `used`.
    fn fill(&self) {
        if self.cells.load(SeqCst).is_null() {
            let new = Box::into_raw(Box::new(array::from_fn(|_| T::default())));
            if self.cells.compare_exchange(ptr::null_mut(), new, SeqCst, SeqCst).is_err() {
                // SAFETY: the box was never shared.
                drop(unsafe { Box::from_raw(new) });
            }
        }
    }

    fn free_if_unused(&self) {
        if self.used.compare_exchange(0, u64::MAX, SeqCst, SeqCst).is_err() {
            return;
        }
        // This swap and the load after it pair with the increment and the load of `cells` in `for_each`.
        let cells = self.cells.swap(ptr::null_mut(), SeqCst);
        if self.visitors.load(SeqCst) > 0 {
            self.cells.store(cells, SeqCst);
        } else if !cells.is_null() {
            // SAFETY: no cell is claimed, and any later visitor finds the null.
            drop(unsafe { Box::from_raw(cells) });
        }
        self.used.store(0, SeqCst);
    }
}

impl<T> Drop for Page<T> {
    fn drop(&mut self) {
        if let Some(cells) = NonNull::new(*self.cells.get_mut()) {
            // SAFETY: the page owns the box, and nobody borrows the page.
            drop(unsafe { Box::from_raw(cells.as_ptr()) });
        }
    }
}

impl<T: Default> Shelf<T> {
    #[inline]
    pub(crate) const fn new() -> Self {
        let (claimed, first_with_room) = (AtomicUsize::new(0), AtomicUsize::new(0));
        Self { rows: OnceBox::new(), claimed, first_with_room }
    }

    /// The number of cells that are claimed.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.claimed.load(SeqCst)
    }

    fn page(&self, mut number: usize) -> &Page<T> {
        let mut row = self.rows.get_or_init(|| Row::new(1));
        while number >= row.pages.len() {
            number -= row.pages.len();
            row = row.next.get_or_init(|| Row::new(2 * row.pages.len()));
        }
        &row.pages[number]
    }

    fn pages(&self) -> impl Iterator<Item = &Page<T>> {
        iter::successors(self.rows.get(), |row| row.next.get()).flat_map(|row| &row.pages)
    }

    /// Claims a cell, which is new or as its last holder has left it.
    pub(crate) fn claim(&self) -> Place {
        self.claimed.fetch_add(1, SeqCst);
        let mut number = self.first_with_room.load(Relaxed);
        loop {
            let page = self.page(number);
            if let Some(cell) = page.claim() {
                page.fill();
                return Place(number * CELLS + cell);
            }
            number += 1;
            // After lost races it goes on alone, so that the winners do not follow it and win again.
            if page.used.load(SeqCst) == u64::MAX {
                self.first_with_room.store(number, Relaxed);
            }
        }
    }

    /// # Safety
    ///
    /// The place was claimed on this shelf, and is not released while the result is in use.
    pub(crate) unsafe fn get(&self, Place(place): Place) -> &T {
        let page = self.page(place / CELLS);
        debug_assert!(page.used.load(SeqCst) & 1 << (place % CELLS) != 0);
        // SAFETY: the claim has filled the page, and its bit keeps it.
        unsafe { &(*page.cells.load(SeqCst))[place % CELLS] }
    }

    /// Returns the number of cells that are still claimed.
    ///
    /// # Safety
    ///
    /// The place was claimed on this shelf, and is released once.
    pub(crate) unsafe fn release(&self, Place(place): Place) -> usize {
        let (number, bit) = (place / CELLS, 1 << (place % CELLS));
        let page = self.page(number);
        let used = page.used.fetch_and(!bit, SeqCst);
        debug_assert!(used & bit != 0);
        if used == bit && (number > 0 || size_of::<[T; CELLS]>() > SMALL_PAGE) {
            page.free_if_unused();
        }
        if number < self.first_with_room.load(Relaxed) {
            self.first_with_room.store(number, Relaxed);
        }
        self.claimed.fetch_sub(1, SeqCst) - 1
    }

    /// Visits each cell that is claimed throughout the call, and perhaps others.
    #[inline]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(Place, &T)) {
        if self.len() == 0 {
            return;
        }
        for (number, page) in self.pages().enumerate() {
            let mut used = page.used.load(SeqCst);
            if used == 0 {
                continue;
            }
            // This and the load of `cells` pair with the swap and the load in `free_if_unused`.
            page.visitors.fetch_add(1, SeqCst);
            // SAFETY: a page that is not null now is not freed before the decrement.
            if let Some(cells) = unsafe { page.cells.load(SeqCst).as_ref() } {
                while used != 0 {
                    let cell = used.trailing_zeros() as usize;
                    visit(Place(number * CELLS + cell), &cells[cell]);
                    used &= used - 1;
                }
            }
            page.visitors.fetch_sub(1, SeqCst);
        }
    }

    /// About how much heap it has.
    pub(crate) fn bytes(&self) -> usize {
        let rows = iter::successors(self.rows.get(), |row| row.next.get());
        let heads: usize = rows.map(|row| size_of::<Row<T>>() + size_of_val(&*row.pages)).sum();
        let is_first_kept = heads > 0 && size_of::<[T; CELLS]>() <= SMALL_PAGE;
        heads + self.len().div_ceil(CELLS).max(is_first_kept.into()) * size_of::<[T; CELLS]>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_visit_sees_the_claimed_cells_and_empty_pages_go() {
        let shelf = Shelf::<u64>::new();
        let places = Vec::from_iter((0..1000).map(|_| shelf.claim()));
        let (kept, gone): (Vec<Place>, Vec<_>) = places.iter().partition(|it| it.0 % 400 == 399);
        // SAFETY: each was claimed above.
        gone.into_iter().for_each(|place| _ = unsafe { shelf.release(place) });
        let mut seen = Vec::new();
        shelf.for_each(|place, _| seen.push(place));
        assert!(seen == kept && shelf.len() == 2);
        assert_eq!(shelf.pages().filter(|page| !page.cells.load(SeqCst).is_null()).count(), 3);
        assert!(shelf.claim() == Place::FIRST);
    }
}
