//! Freeing many things when a destructor may panic.
#![forbid(unsafe_code)]

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::{mem, thread};

/// Holds a destructor's panic back until the rest has been freed too.
#[derive(Default)]
pub(crate) struct Teardown {
    first_panic: Option<Box<dyn Any + Send>>,
}

impl Teardown {
    #[inline]
    pub(crate) fn run(&mut self, free: impl FnOnce()) {
        if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(free)) {
            self.hold(payload);
        }
    }

    #[cold]
    fn hold(&mut self, payload: Box<dyn Any + Send>) {
        if self.first_panic.is_none() {
            self.first_panic = Some(payload);
        } else {
            // A payload's destructor may panic too.
            mem::forget(panic::catch_unwind(AssertUnwindSafe(|| drop(payload))));
        }
    }

    /// Calls `free` until it returns. Each call that panics must have used up what it panicked on.
    pub(crate) fn repeat(mut free: impl FnMut()) {
        if cfg!(pnb_model) {
            // The model reports a fault by a panic, which every further call would repeat.
            return free();
        }
        let (mut teardown, mut is_done) = (Self::default(), false);
        while !is_done {
            teardown.run(|| {
                free();
                is_done = true;
            });
        }
        teardown.finish();
    }

    /// Lets the first panic go on, unless the thread is unwinding already.
    #[inline]
    pub(crate) fn finish(self) {
        if let Some(payload) = self.first_panic.filter(|_| !thread::panicking()) {
            panic::resume_unwind(payload);
        }
    }
}
