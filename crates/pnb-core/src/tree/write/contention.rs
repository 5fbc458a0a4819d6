//! What a batch or a transaction does about losing.
#![forbid(unsafe_code)]

use std::time::Duration;

use crate::tree::protocol::{Backoff, Favour, Shared};

/// It asks for favour after this many losses, or once it has lost the work on this many keys.
const LOSSES: usize = if cfg!(pnb_model) { 2 } else { 8 };
const LOST_KEYS: usize = 4096;

/// How long other writers give way at first: a fixed time, and more for each key.
const PATIENCE: Duration = Duration::from_millis(1);
const PATIENCE_PER_KEY: Duration = Duration::from_micros(1);

/// That time doubles whenever it has run out, this often at most.
const DOUBLINGS: u32 = 12;

pub(super) struct Contention<'s> {
    shared: &'s Shared,
    backoff: Backoff,
    losses: usize,
    lost_keys: usize,
    favour: Option<Favour<'s>>,
    doublings: u32,
}

impl<'s> Contention<'s> {
    #[inline]
    pub(super) fn new(shared: &'s Shared) -> Self {
        Self {
            shared,
            backoff: Backoff::default(),
            losses: 0,
            lost_keys: 0,
            favour: None,
            doublings: 0,
        }
    }

    /// Notes a lost attempt on `keys` keys, and prepares for the next.
    #[cold]
    pub(super) fn lose(&mut self, keys: usize) {
        self.losses += 1;
        self.lost_keys = self.lost_keys.saturating_add(keys);
        self.doublings = DOUBLINGS.min(
            self.doublings
                + u32::from(self.favour.take().is_some_and(|favour| favour.has_run_out())),
        );
        self.backoff.pause();
        if self.losses >= LOSSES || self.lost_keys >= LOST_KEYS {
            let patience = PATIENCE + PATIENCE_PER_KEY * keys.try_into().unwrap_or(u32::MAX);
            self.favour = Some(self.shared.favour(patience * (1 << self.doublings)));
        }
    }

    /// Whether this thread is known to have written to the tree since the last loss.
    pub(super) fn has_seen_own_write(&self) -> bool {
        self.favour.as_ref().is_some_and(Favour::has_seen_own_write)
    }
}
