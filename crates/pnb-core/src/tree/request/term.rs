//! How long a request stands, and how a body is timed for it.

use std::time::Duration;

use pnb_atomics::sync::AtomicU64;
use pnb_atomics::sync::Ordering::Relaxed;

use super::clock::{Moment, Thread, now, pause};
use crate::probe::mutant;

/// When a transaction first asked. Of two, the lesser goes first. All maps share the order, so that two
/// transactions of a group agree on it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Seniority(u64);

impl Seniority {
    pub(crate) fn next() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

/// The owner has ended the term.
const ENDED: u64 = 0;
/// A write has waited until its time was up, and has gone ahead.
const LAPSED: u64 = 1;

/// The time for which a transaction's requests stand, in all its maps.
pub(crate) struct Term {
    pub(super) seniority: Seniority,
    thread: Thread,
    start: Moment,
    /// In nanoseconds from the start, or [`ENDED`] or [`LAPSED`].
    length: AtomicU64,
}

fn nanos(time: Duration) -> u64 {
    time.as_nanos().try_into().unwrap_or(u64::MAX)
}

impl Term {
    pub(crate) fn begin(seniority: Seniority, length: Duration) -> Self {
        let length = AtomicU64::new(nanos(length).max(LAPSED + 1));
        Self { seniority, thread: Thread::current(), start: now(), length }
    }

    /// Makes the term end `rest` from now, unless it has lapsed.
    pub(crate) fn renew(&self, rest: Duration) {
        let (old, new) = (self.length.load(Relaxed), nanos(now() - self.start + rest));
        if old > LAPSED {
            _ = self.length.compare_exchange(old, new.max(LAPSED + 1), Relaxed, Relaxed);
        }
    }

    pub(crate) fn end(&self) {
        self.length.store(ENDED, Relaxed);
    }

    /// Whether its time was too short for a write that would undo its owner.
    pub(crate) fn has_lapsed(&self) -> bool {
        self.length.load(Relaxed) == LAPSED
    }

    pub(super) fn is_over(&self) -> bool {
        self.length.load(Relaxed) <= LAPSED
    }

    pub(super) fn is_on_this_thread(&self) -> bool {
        self.thread == Thread::current()
    }

    /// Returns when the owner ends the term, or when its time is up. The first to see that ends it for
    /// all, since the owner may have stopped.
    pub(super) fn wait(&self) {
        let arrival = now();
        loop {
            let (length, time) = (self.length.load(Relaxed), now());
            if length <= LAPSED {
                return;
            }
            if nanos(time - self.start) < length || mutant!(EndlessRequest) {
                pause(time - arrival);
            } else if self.length.compare_exchange(length, LAPSED, Relaxed, Relaxed).is_ok() {
                return VainWaits::add(time - arrival);
            }
        }
    }
}

/// The waits that have ended with a lapse, in all maps.
#[derive(Clone, Copy)]
struct VainWaits {
    count: u64,
    nanos: u64,
}

static VAIN_COUNT: AtomicU64 = AtomicU64::new(0);
static VAIN_NANOS: AtomicU64 = AtomicU64::new(0);

impl VainWaits {
    /// One run is taken to have been held up by this many at most. Otherwise a steady stream of short
    /// ones, anywhere in the program, would make a long run look short.
    const MOST_IN_A_RUN: u64 = 8;

    fn add(wait: Duration) {
        // Simulations on other real threads would share the sums, and schedules would not replay.
        if !cfg!(pnb_model) {
            VAIN_NANOS.fetch_add(nanos(wait), Relaxed);
            VAIN_COUNT.fetch_add(1, Relaxed);
        }
    }

    fn so_far() -> Self {
        Self { count: VAIN_COUNT.load(Relaxed), nanos: VAIN_NANOS.load(Relaxed) }
    }
}

/// Measures what a body takes by itself.
///
/// A body may be stuck behind a writer that is waiting in vain for another body. If that time counted, the
/// two would ask for longer terms in turn, without end. So it is left out.
pub(crate) struct Stopwatch {
    start: Moment,
    vain: VainWaits,
}

impl Stopwatch {
    pub(crate) fn start() -> Self {
        Self { start: now(), vain: VainWaits::so_far() }
    }

    pub(crate) fn stop(self) -> Duration {
        let (time, vain) = (now() - self.start, VainWaits::so_far());
        let count = vain.count.wrapping_sub(self.vain.count).max(1);
        let mean = vain.nanos.wrapping_sub(self.vain.nanos) / count;
        time.saturating_sub(Duration::from_nanos(mean * count.min(VainWaits::MOST_IN_A_RUN)))
    }
}
