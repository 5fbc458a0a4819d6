//! The garbage of one desk, from retirement to the pool.
//!
//! ```text
//! loose --seal--> sealed --ripen--> doomed --free--> pool
//!                            |        ^
//!                            v        | its snapshots are gone
//!                          parked ----+
//! ```

use std::collections::{BTreeMap, VecDeque};
use std::mem;

use pnb_atomics::Phase;

use super::{Allowance, Census, Clock, Garbage, Life, Pool, Registry, Teardown, Ticket};
use crate::probe::{mutant, reached};

/// Each byte that is retired pays for freeing this many. So a backlog shrinks, and no write frees
/// much more than the one before it retired.
const PACE: usize = 2;

/// The batches that writers let wait for the clock. Each ticket costs the collector 2 KiB, so during
/// a stall all further garbage stays loose.
const MAX_BATCHES: usize = 8;

/// The batches' worth of garbage that may wait for the clock before writers yield the processor.
const BACKLOG_BATCHES: usize = 16;

/// How many pieces of doomed garbage ahead of the one that is freed are on their way into the cache.
const PREFETCH_DISTANCE: usize = 3;

/// A queue with room for no more than this is not worth shrinking.
const SMALL_QUEUE: usize = 4096;

struct Retired<G> {
    garbage: G,
    life: Life,
    bytes: usize,
}

struct Batch {
    ticket: Ticket,
    count: usize,
    bytes: usize,
}

pub(crate) struct Ledger<G: Garbage> {
    /// The doomed, then the sealed batch by batch, then the loose.
    queue: VecDeque<Retired<G>>,
    doomed: usize,
    batches: VecDeque<Batch>,
    loose: usize,
    loose_bytes: usize,
    sealed_bytes: usize,
    /// Loose bytes that do not count toward the next turn of the clock.
    respite: usize,
    /// Ripe garbage, under the newest snapshot that can see it.
    parked: BTreeMap<Phase, Vec<Retired<G>>>,
    /// The registry's count of releases when `parked` was last reviewed.
    releases_seen: usize,
    bytes: usize,
    /// The bytes that have been retired since the last `free_share`.
    unpaid_bytes: usize,
    allowance: Allowance,
    pool: Pool,
}

impl<G: Garbage> Ledger<G> {
    pub(super) fn new() -> Self {
        Self {
            queue: VecDeque::new(),
            doomed: 0,
            batches: VecDeque::new(),
            loose: 0,
            loose_bytes: 0,
            sealed_bytes: 0,
            respite: 0,
            parked: BTreeMap::new(),
            releases_seen: 0,
            bytes: 0,
            unpaid_bytes: 0,
            allowance: Allowance::for_entries(0),
            pool: Pool::new(),
        }
    }

    #[inline]
    pub(crate) fn pool(&mut self) -> &mut Pool {
        &mut self.pool
    }

    pub(super) fn set_allowance(&mut self, allowance: Allowance) {
        self.allowance = allowance;
    }

    /// Frees `garbage` once every current pin is gone and no snapshot's phase lies in `life`.
    ///
    /// # Safety
    ///
    /// The caller owns `garbage`, and from then on no thread can reach it.
    #[inline]
    pub(crate) unsafe fn retire(&mut self, garbage: G, life: Life, bytes: usize) {
        self.queue.push_back(Retired { garbage, life, bytes });
        self.loose += 1;
        self.loose_bytes += bytes;
        self.unpaid_bytes += bytes;
        self.bytes += bytes;
    }

    /// The size of all garbage here.
    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline]
    pub(super) fn has_full_batch(&self) -> bool {
        cfg!(pnb_model) || self.loose_bytes >= self.respite + self.allowance.batch
    }

    /// Whether too much garbage waits for the clock.
    pub(super) fn has_backlog(&self) -> bool {
        self.sealed_bytes + self.loose_bytes >= BACKLOG_BATCHES * self.allowance.batch
    }

    pub(super) fn has_parked(&self) -> bool {
        !self.parked.is_empty()
    }

    /// Puts the loose garbage under one ticket. Returns the last ticket that anything waits for.
    pub(super) fn seal(&mut self, clock: &Clock) -> Option<Ticket> {
        if self.loose > 0 {
            let (count, bytes) = (mem::take(&mut self.loose), mem::take(&mut self.loose_bytes));
            self.batches.push_back(Batch { ticket: clock.ticket(), count, bytes });
            self.sealed_bytes += bytes;
            self.respite = 0;
        }
        self.batches.back().map(|batch| batch.ticket)
    }

    /// Turns the clock once, and seals the loose garbage unless enough batches are waiting.
    pub(super) fn turn(&mut self, clock: &Clock) {
        if self.batches.len() < MAX_BATCHES {
            self.seal(clock);
        } else {
            // The longer a stall has lasted, the less often it is worth a look.
            self.respite =
                self.loose_bytes + (self.loose_bytes / 2).min(MAX_BATCHES * self.allowance.batch);
            clock.nudge();
        }
    }

    /// Dooms what no pin and no snapshot can reach, and parks what only a snapshot can.
    pub(super) fn ripen(&mut self, clock: &Clock, registry: &Registry) {
        let ripe = clock.ripe();
        let mut count = 0;
        while let Some(batch) =
            self.batches.pop_front_if(|batch| batch.ticket <= ripe || mutant!(NoGracePeriod))
        {
            count += batch.count;
            self.sealed_bytes -= batch.bytes;
        }
        // The census is read after the clock, so it lists every snapshot that sees this garbage.
        if self.parked.is_empty() && (registry.census.is_empty() || mutant!(FreeUnderSnapshot)) {
            self.doomed += count;
            return;
        }
        let releases = registry.releases();
        let (pin, nobody) = (clock.pin(), Census::default());
        // SAFETY: a tree has one clock and one registry.
        let census = unsafe { registry.census.load(&pin) }.unwrap_or(&nobody);
        for _ in 0..count {
            // This swaps in a doomed piece from the front, so the queue keeps its three parts.
            if let Some(retired) = self.queue.swap_remove_front(self.doomed) {
                self.park_or_doom(retired, census);
            }
        }
        if mem::replace(&mut self.releases_seen, releases) != releases {
            let orphans: Vec<_> = self.parked.extract_if(.., |&at, _| !census.holds(at)).collect();
            for retired in orphans.into_iter().flat_map(|(_, garbage)| garbage) {
                self.park_or_doom(retired, census);
            }
        }
    }

    #[inline]
    fn park_or_doom(&mut self, retired: Retired<G>, census: &Census) {
        if let Some(holder) = census.holder(retired.life) {
            self.parked.entry(holder).or_default().push(retired);
        } else {
            self.queue.push_front(retired);
            self.doomed += 1;
        }
    }

    /// Frees as much doomed garbage as the last writes have paid for.
    #[inline]
    pub(super) fn free_share(&mut self) {
        let share = mem::take(&mut self.unpaid_bytes).saturating_mul(PACE);
        if self.doomed > 0 {
            self.free_down_to(if cfg!(pnb_model) { 0 } else { self.bytes.saturating_sub(share) });
        }
    }

    /// Frees doomed garbage until `floor` bytes of any kind are left. This runs the destructors of
    /// keys and values; if one panics, the rest stays doomed.
    pub(super) fn free_down_to(&mut self, floor: usize) {
        while self.doomed > 0 && self.bytes > floor {
            let Some(retired) = self.queue.pop_front() else { break };
            self.doomed -= 1;
            if self.doomed > PREFETCH_DISTANCE {
                let next = &self.queue[PREFETCH_DISTANCE];
                next.garbage.prefetch(next.bytes);
            }
            self.bytes -= retired.bytes;
            reached!(Free);
            // SAFETY: its ticket is ripe and no snapshot sees it: the terms of `retire`.
            unsafe { retired.garbage.free(&mut self.pool) };
        }
    }

    /// Keeps the pool and the queue in proportion.
    pub(super) fn tidy(&mut self) {
        self.pool.set_limit(self.allowance.pool);
        self.pool.make_room();
        if self.queue.capacity() > SMALL_QUEUE.max(4 * self.queue.len()) {
            self.queue.shrink_to(2 * self.queue.len());
        }
    }

    /// Gives back the memory that only serves further writes.
    pub(super) fn shrink(&mut self) {
        self.pool.drain();
        self.queue.shrink_to_fit();
        self.batches.shrink_to_fit();
        self.parked.values_mut().for_each(Vec::shrink_to_fit);
    }

    /// Frees everything, ripe or not.
    ///
    /// # Safety
    ///
    /// No thread can reach the tree.
    pub(super) unsafe fn demolish(&mut self, teardown: &mut Teardown) {
        let parked = mem::take(&mut self.parked).into_values().flatten();
        for retired in mem::take(&mut self.queue).into_iter().chain(parked) {
            // SAFETY: the caller's promise.
            unsafe { teardown.free(retired.garbage) };
        }
    }
}
