//! Lets a transaction that keeps losing get through.
//!
//! Lock-freedom only says that some write commits. A large or slow transaction beside a busy writer
//! would never be that one. So after some losses it asks for *favour*: writes that begin meanwhile give
//! way, for a time that it names and no longer. Nothing depends on this for its correctness.
#![forbid(unsafe_code)]

use std::time::{Duration, Instant};
use std::{ptr, thread};

use pnb_atomics::sync::Ordering::Relaxed;
use pnb_atomics::sync::{AtomicU64, AtomicUsize};

use super::Shared;

const NOBODY: usize = 0;

/// A number that no other live thread has. Simulated threads share one, and so never wait.
fn this_thread() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| ptr::from_ref(mark).addr())
}

pub(super) struct Priority {
    holder: AtomicUsize,
    patience_in_micros: AtomicU64,
    /// Counts the writes that the holder's own thread has begun.
    own_writes: AtomicUsize,
}

impl Priority {
    #[inline]
    pub(super) const fn new() -> Self {
        let (holder, own_writes) = (AtomicUsize::new(NOBODY), AtomicUsize::new(0));
        Self { holder, patience_in_micros: AtomicU64::new(0), own_writes }
    }

    #[inline]
    pub(super) fn give_way(&self) {
        if self.holder.load(Relaxed) != NOBODY {
            self.wait();
        }
    }

    #[cold]
    fn wait(&self) {
        let holder = self.holder.load(Relaxed);
        if holder == this_thread() {
            self.own_writes.fetch_add(1, Relaxed);
            return;
        }
        let (start, patience) =
            (Instant::now(), Duration::from_micros(self.patience_in_micros.load(Relaxed)));
        while holder != NOBODY && self.holder.load(Relaxed) == holder {
            if start.elapsed() >= patience {
                // The holder may have stopped, and nobody else should wait for it.
                self.withdraw(holder);
            }
            thread::yield_now();
        }
    }

    fn withdraw(&self, holder: usize) {
        let _ = self.holder.compare_exchange(holder, NOBODY, Relaxed, Relaxed);
    }
}

/// One transaction's favour. It keeps the tree sealed too: the transaction then copies its paths up to
/// the root and flags one slot, where others help it and do not abort it. That makes it lock-free.
pub(crate) struct Favour<'s> {
    shared: &'s Shared,
    /// `None` if this thread was the holder already, for an outer transaction.
    holder: Option<usize>,
    own_writes: usize,
}

impl Shared {
    pub(crate) fn favour(&self, patience: Duration) -> Favour<'_> {
        let priority = &self.priority;
        priority.give_way();
        priority
            .patience_in_micros
            .store(patience.as_micros().try_into().unwrap_or(u64::MAX), Relaxed);
        let holder = Some(this_thread()).filter(|&own| priority.holder.swap(own, Relaxed) != own);
        self.keep_seal();
        Favour { shared: self, holder, own_writes: priority.own_writes.load(Relaxed) }
    }
}

impl Favour<'_> {
    /// Whether another writer has stopped waiting for it.
    pub(crate) fn has_run_out(&self) -> bool {
        self.holder.is_some_and(|holder| self.shared.priority.holder.load(Relaxed) != holder)
    }

    /// Whether the holder's thread has begun a write to the tree since the favour was given.
    pub(crate) fn has_seen_own_write(&self) -> bool {
        self.shared.priority.own_writes.load(Relaxed) != self.own_writes
    }
}

impl Drop for Favour<'_> {
    fn drop(&mut self) {
        self.shared.lift_seal();
        self.holder.into_iter().for_each(|holder| self.shared.priority.withdraw(holder));
    }
}
