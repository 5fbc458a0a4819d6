//! An immutable record that is replaced as a whole.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use pnb_atomics::sync::{AtomicPtr, Ordering::SeqCst};

use super::EpochPin;
use crate::probe::reading;

/// Owns a boxed record, or nothing. Readers are pinned, and a replaced record is retired.
pub(crate) struct Published<T>(AtomicPtr<T>, PhantomData<Box<T>>);

/// Another thread has replaced the record first.
pub(crate) struct Outdated;

impl<T> Published<T> {
    pub(crate) const fn empty() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.load(SeqCst).is_null()
    }

    /// # Safety
    ///
    /// The pin is on the clock through which this cell's records are retired.
    #[inline]
    pub(crate) unsafe fn load<'p>(&'p self, _pin: &'p EpochPin) -> Option<&'p T> {
        let record = NonNull::new(self.0.load(SeqCst))?;
        reading!(record);
        // SAFETY: the record was in the cell while the caller was pinned.
        Some(unsafe { record.as_ref() })
    }

    /// Replaces `current` with `new`. The caller then owns the old box, which others may be reading.
    pub(crate) fn replace(
        &self,
        current: Option<&T>,
        new: Option<T>,
    ) -> Result<Option<NonNull<T>>, Outdated> {
        let current = current.map_or(ptr::null(), ptr::from_ref).cast_mut();
        let new = new.map_or(ptr::null_mut(), |record| Box::into_raw(Box::new(record)));
        self.0.compare_exchange(current, new, SeqCst, SeqCst).map(NonNull::new).map_err(|_| {
            // The record was never shared: a cell of its own frees it.
            drop(Self(AtomicPtr::new(new), PhantomData));
            Outdated
        })
    }
}

impl<T> Drop for Published<T> {
    fn drop(&mut self) {
        if let Some(record) = NonNull::new(*self.0.get_mut()) {
            // SAFETY: the cell owns the box, and nobody borrows the cell.
            drop(unsafe { Box::from_raw(record.as_ptr()) });
        }
    }
}

/// A cell that is filled once, without a lock: racing threads each make a value, and one wins.
pub(super) struct OnceBox<T>(Published<T>);

impl<T> OnceBox<T> {
    pub(super) const fn new() -> Self {
        Self(Published::empty())
    }

    #[inline]
    pub(super) fn get(&self) -> Option<&T> {
        // SAFETY: the value is never replaced, so it lives as long as the cell.
        unsafe { self.0.0.load(SeqCst).as_ref() }
    }

    pub(super) fn get_or_init(&self, make: impl Fn() -> T) -> &T {
        loop {
            if let Some(value) = self.get() {
                return value;
            }
            let _ = self.0.replace(None, Some(make()));
        }
    }
}
