//! A cell that is filled once, without a lock: racing threads each make a value, and one wins.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use pnb_atomics::sync::{AtomicPtr, Ordering::SeqCst};

/// The CAS in `get_or_init` pairs with the load in `get`, which so sees the whole value. Both are `SeqCst`,
/// so that a survey cannot miss a new seat whose call has begun.
pub(crate) struct OnceBox<T>(AtomicPtr<T>, PhantomData<Box<T>>);

impl<T> OnceBox<T> {
    pub(crate) const fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        // SAFETY: the value is never replaced, so it lives as long as the cell.
        unsafe { self.0.load(SeqCst).as_ref() }
    }

    #[inline]
    pub(crate) fn get_mut(&mut self) -> Option<&mut T> {
        // SAFETY: the cell owns the box, and is borrowed for as long.
        unsafe { self.0.get_mut().as_mut() }
    }

    pub(crate) fn get_or_init(&self, make: impl Fn() -> T) -> &T {
        loop {
            if let Some(value) = self.get() {
                return value;
            }
            let new = Box::into_raw(Box::new(make()));
            if self.0.compare_exchange(ptr::null_mut(), new, SeqCst, SeqCst).is_err() {
                // SAFETY: the box was never shared.
                drop(unsafe { Box::from_raw(new) });
            }
        }
    }
}

impl<T> Drop for OnceBox<T> {
    #[inline]
    fn drop(&mut self) {
        if let Some(value) = NonNull::new(*self.0.get_mut()) {
            // SAFETY: the cell owns the box, and nobody borrows the cell.
            drop(unsafe { Box::from_raw(value.as_ptr()) });
        }
    }
}
