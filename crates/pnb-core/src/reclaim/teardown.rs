//! Freeing many things when a destructor may panic.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::thread;

use super::{Garbage, Pool};

/// Frees garbage at once, and holds a destructor's panic back until the rest has been freed too.
pub(crate) struct Teardown {
    pool: Pool,
    first_panic: Option<Box<dyn Any + Send>>,
}

impl Teardown {
    pub(crate) fn new() -> Self {
        Self { pool: Pool::new(), first_panic: None }
    }

    /// # Safety
    ///
    /// As for [`Garbage::free`].
    pub(crate) unsafe fn free(&mut self, garbage: impl Garbage) {
        // SAFETY: the caller's promise.
        let free = AssertUnwindSafe(|| unsafe { garbage.free(&mut self.pool) });
        if let Err(payload) = panic::catch_unwind(free) {
            self.first_panic.get_or_insert(payload);
        }
    }

    /// Lets the first panic go on, unless the thread is unwinding already.
    pub(crate) fn finish(self) {
        if let Some(payload) = self.first_panic
            && !thread::panicking()
        {
            panic::resume_unwind(payload);
        }
    }
}
