//! The garbage of one writer, from retirement to the pool.
//!
//! ```text
//! waiting --no open reservation holds it--> ripe --free--> pool
//!                         |                  ^
//!                         v                  | its holders are gone
//!                       parked --------------+
//! ```

use std::mem;

use pnb_atomics::Phase;

use super::coverage::Coverage;
use super::limits::{Amount, Limits};
use super::parked::{Parked, Scope};
use super::waiting::{Retired, Waiting, trim};
use crate::memory::{Pool, Teardown};
use crate::probe::reached;
use crate::tree::node::{Disposer, Garbage, Life};

/// Each piece that is retired pays for freeing this many, so a backlog shrinks.
const PACE: usize = 2;

/// The pieces that are paid for together, which shares the cost of a call.
const INSTALMENT: usize = 2;

/// How many ripe pieces ahead of the one that is freed are on their way into the cache.
const PREFETCH_DISTANCE: usize = 3;

/// The memory of a backlog fades over about this many collections.
const FADING: usize = 1024;

/// What the oldest open reservation holds here, as far as it has been counted.
struct Backlog {
    floor: Phase,
    pieces: usize,
    all: Amount,
    young: Amount,
}

impl Backlog {
    #[inline]
    fn new(floor: Phase) -> Self {
        Self { floor, pieces: 0, all: Amount::default(), young: Amount::default() }
    }
}

pub(crate) struct Limbo {
    waiting: Waiting,
    /// The last is freed first.
    ripe: Vec<Garbage>,
    /// The pieces that have been retired since the last `free_share`.
    unpaid: usize,
    /// The size of all garbage here.
    bytes: usize,
    /// What has been retired since the last collection.
    batch: Amount,
    batch_pieces: usize,
    /// The pieces that make the next collection worth its cost.
    least_batch: usize,
    limits: Limits,
    pool: Pool,
    parked: Parked,
    backlog: Backlog,
    /// The largest backlog, in bytes, less what has faded since.
    recently_held: usize,
}

impl Default for Limbo {
    #[inline]
    fn default() -> Self {
        Self {
            waiting: Waiting::default(),
            ripe: Vec::new(),
            unpaid: 0,
            bytes: 0,
            batch: Amount::default(),
            batch_pieces: 0,
            least_batch: 0,
            limits: Limits::new(0, 1),
            pool: Pool::default(),
            parked: Parked::default(),
            backlog: Backlog::new(Phase::NEVER),
            recently_held: 0,
        }
    }
}

impl Limbo {
    #[inline]
    pub(crate) fn pool(&mut self) -> &mut Pool {
        &mut self.pool
    }

    /// Frees `garbage` once no reservation and no snapshot meets its life.
    ///
    /// # Safety
    ///
    /// The caller owns `garbage`, which is this tree's, and `life` is as that type describes. No piece
    /// that was retired here before has a later death.
    #[inline]
    pub(crate) unsafe fn retire(&mut self, garbage: Garbage, life: Life) {
        self.waiting.push(Retired { garbage, life });
        self.unpaid += 1;
        self.bytes += garbage.bytes();
        self.batch += garbage;
        self.batch_pieces += 1;
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline]
    pub(super) fn parked(&self) -> &Parked {
        &self.parked
    }

    #[inline]
    pub(super) fn has_full_batch(&self) -> bool {
        self.batch.reaches(self.limits.batch) && self.batch_pieces >= self.least_batch
    }

    pub(super) fn batch_pieces(&self) -> usize {
        self.batch_pieces
    }

    pub(super) fn has_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Begins a new batch, after a survey of `cost` steps.
    pub(super) fn begin_batch(&mut self, limits: Limits, cost: usize) {
        (self.limits, self.batch, self.batch_pieces) = (limits, Amount::default(), 0);
        self.least_batch = (cost + self.parked.len()) / 4;
        self.recently_held =
            self.backlog.all.bytes.max(self.recently_held - self.recently_held / FADING);
        self.pool.set_limit(limits.pool(self.recently_held));
        self.pool.make_room();
        self.trim();
    }

    pub(super) fn trim(&mut self) {
        trim(&mut self.ripe);
    }

    /// Moves on what has died by `floor`, though no more than `most` pieces.
    ///
    /// # Safety
    ///
    /// `floor` and `coverage` are from a survey that began after the last retirement here.
    pub(super) unsafe fn ripen(&mut self, floor: Phase, coverage: &Coverage, most: usize) {
        self.waiting.take(floor, most, |due| {
            if coverage.len() == 0 {
                return self.ripe.extend(due.iter().map(|retired| retired.garbage));
            }
            for &Retired { garbage, life } in due {
                match coverage.holders(life) {
                    Some(holders) => self.parked.park(holders, life, garbage),
                    None => self.ripe.push(garbage),
                }
            }
        });
    }

    /// Puts the parked garbage that has lost its holders first among the ripe, and returns how much.
    ///
    /// # Safety
    ///
    /// `coverage` is from a survey that began after the last parking here.
    pub(super) unsafe fn review(&mut self, scope: Scope, coverage: &Coverage) -> usize {
        let before = self.ripe.len();
        self.parked.review(scope, coverage, |pieces| self.ripe.extend(pieces));
        self.ripe.len() - before
    }

    /// The bytes that an open reservation with this floor holds here.
    pub(super) fn count_held(&mut self, floor: Phase) -> usize {
        if self.backlog.floor != floor {
            self.backlog = Backlog::new(floor);
        }
        for &Retired { garbage, life } in
            self.waiting.split(floor).1.iter().skip(self.backlog.pieces)
        {
            self.backlog.pieces += 1;
            self.backlog.all += garbage;
            if life.birth > floor.next() {
                self.backlog.young += garbage;
            }
        }
        self.backlog.all.bytes
    }

    /// Whether what `count_held` has found is more than the limits allow, with what is held `in_all`.
    pub(super) fn is_held_up(&self, in_all: impl FnOnce() -> usize) -> bool {
        let Limits { batch, held, young, .. } = self.limits;
        // The sum may be out of date, and any call holds a batch or two for a moment.
        self.backlog.young.reaches(young)
            || self.backlog.all.bytes > 3 * batch.bytes && in_all() >= held
    }

    /// Takes over the ripe garbage of a writer that has gone.
    pub(super) fn adopt_ripe(&mut self, other: &mut Self) {
        let bytes: usize = other.ripe.iter().map(|garbage| garbage.bytes()).sum();
        other.bytes -= bytes;
        self.bytes += bytes;
        self.ripe.extend(mem::take(&mut other.ripe));
        other.waiting.shrink();
    }

    /// Frees as many ripe pieces as the last writes have paid for, and `most` at most.
    #[inline]
    pub(super) fn free_share(&mut self, disposer: Disposer, most: usize) {
        if cfg!(pnb_model) {
            self.free(disposer, most);
        } else if self.unpaid >= INSTALMENT {
            let share = mem::take(&mut self.unpaid) * PACE;
            self.free(disposer, share.min(most));
        }
    }

    /// Frees up to `count` ripe pieces. This runs the destructors of keys and values; if one panics, the
    /// rest stays ripe.
    pub(super) fn free(&mut self, disposer: Disposer, count: usize) {
        for _ in 0..count {
            let Some(garbage) = self.ripe.pop() else { break };
            if self.limits.is_shared || garbage.is_box() {
                let ahead = self.ripe.get(self.ripe.len().wrapping_sub(PREFETCH_DISTANCE + 1));
                ahead.into_iter().for_each(|garbage| garbage.prefetch());
            }
            self.bytes -= garbage.bytes();
            reached!(Free);
            // SAFETY: a survey has found nothing that meets its life: the terms of `retire`.
            unsafe { disposer.free(garbage, &mut self.pool) };
        }
    }

    /// Gives back the memory that only serves further writes.
    pub(super) fn shrink(&mut self) {
        self.pool.drain();
        self.waiting.shrink();
        self.ripe.shrink_to_fit();
        self.parked.shrink();
    }

    /// Frees everything, ripe or not.
    ///
    /// # Safety
    ///
    /// No thread can reach the tree.
    #[inline]
    pub(super) unsafe fn demolish(&mut self, disposer: Disposer, teardown: &mut Teardown) {
        if self.bytes == 0 {
            return;
        }
        let (waiting, ripe) = (mem::take(&mut self.waiting), mem::take(&mut self.ripe));
        for garbage in ripe.into_iter().chain(waiting.into_garbage()).chain(self.parked.take_all())
        {
            // SAFETY: the caller's promise.
            teardown.run(|| unsafe { disposer.free(garbage, &mut self.pool) });
        }
    }
}
