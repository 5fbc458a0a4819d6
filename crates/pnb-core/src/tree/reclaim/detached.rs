//! A reader's reservation that does not borrow its tree.
//!
//! A destructor that used a borrow would keep the tree borrowed until an iterator's scope ends, so a
//! function could not return or drop a map after the last use of an iterator. Instead, a tree that is
//! dropped first *orphans* each such reservation, and leaves it a count on the memory that it lies in.

use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use super::reader::ReaderSlot;
use super::{ReadGuard, Reclaimer};

/// It leaks its reservation unless it is released.
pub(crate) struct DetachedGuard(NonNull<ReaderSlot>);

impl ReadGuard<'_> {
    #[inline]
    pub(crate) fn detach(self) -> DetachedGuard {
        DetachedGuard(NonNull::from(ManuallyDrop::new(self).0))
    }
}

impl DetachedGuard {
    /// Another guard of the same reservation.
    ///
    /// # Safety
    ///
    /// This one has not been released, and its reclaimer is alive.
    pub(crate) unsafe fn share(&self) -> Self {
        // SAFETY: the caller's promise.
        unsafe { self.0.as_ref() }.clones.add();
        Self(self.0)
    }

    /// Returns whether this was the last guard of an orphaned reservation.
    ///
    /// # Safety
    ///
    /// As for `share`. Unless the result is `true`, the reclaimer may be gone when this returns.
    #[inline]
    pub(crate) unsafe fn release(&self) -> bool {
        // SAFETY: the caller's promise.
        let slot = unsafe { self.0.as_ref() };
        // The slot may be freed before either call returns. So each borrows only an atomic word.
        slot.clones.remove() && slot.reservation.lease().end()
    }
}

impl Reclaimer {
    /// For a tree that is being dropped. Each reservation that is still held gets what `keep_alive`
    /// returns, for its last guard to give up. Returns whether there was any.
    #[inline]
    pub(crate) fn orphan_readers<T>(&self, keep_alive: impl Fn() -> T) -> bool {
        let held = self.readers.iter().filter(|slot| slot.reservation.span().is_some());
        held.fold(false, |any, slot| {
            // The count comes first, since the guard may go at any moment.
            let count = keep_alive();
            if slot.reservation.orphan() {
                std::mem::forget(count);
                return true;
            }
            any
        })
    }
}
