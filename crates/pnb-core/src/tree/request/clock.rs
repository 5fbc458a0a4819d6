//! The one shim over time and threads: what time it is, which thread this is, and how it pauses.

pub(super) use platform::{Moment, now, pause};

/// A number that no other live thread has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Thread(usize);

impl Thread {
    #[cfg(not(pnb_model))]
    pub(super) fn current() -> Self {
        thread_local!(static MARK: u8 = const { 0 });
        Self(MARK.with(|mark| std::ptr::from_ref(mark).addr()))
    }

    #[cfg(pnb_model)]
    pub(super) fn current() -> Self {
        Self(pnb_atomics::model::thread())
    }
}

#[cfg(not(any(pnb_model, all(target_family = "wasm", target_os = "unknown"))))]
mod platform {
    use std::thread;
    use std::time::{Duration, Instant};

    /// A wait begins by yielding. After this long it sleeps, which leaves the core to the one it waits for.
    const YIELDING: Duration = Duration::from_micros(50);
    const LONGEST_SLEEP: Duration = Duration::from_millis(1);

    pub(crate) type Moment = Instant;

    pub(crate) fn now() -> Moment {
        Instant::now()
    }

    /// One pause of a wait that has lasted for `waited`.
    pub(crate) fn pause(waited: Duration) {
        if waited < YIELDING {
            thread::yield_now()
        } else {
            thread::sleep(LONGEST_SLEEP.min(waited / 8))
        }
    }
}

/// There is no clock here, and no sleep. Time passes only as threads pause.
#[cfg(all(not(pnb_model), target_family = "wasm", target_os = "unknown"))]
mod platform {
    use std::time::Duration;

    use pnb_atomics::sync::{AtomicU64, Ordering::Relaxed};

    /// About what one turn of a wait takes.
    const PAUSE_IN_NANOS: u64 = 20;

    static NANOS: AtomicU64 = AtomicU64::new(0);

    pub(crate) type Moment = Duration;

    pub(crate) fn now() -> Moment {
        Duration::from_nanos(NANOS.load(Relaxed))
    }

    pub(crate) fn pause(_: Duration) {
        NANOS.fetch_add(PAUSE_IN_NANOS, Relaxed);
    }
}

/// Simulated time passes with each step of a simulated thread.
#[cfg(pnb_model)]
mod platform {
    use std::time::Duration;

    pub(crate) use pnb_atomics::model::now;

    pub(crate) type Moment = Duration;

    pub(crate) fn pause(_: Duration) {
        crate::probe::reached!(GivingWay);
    }
}
