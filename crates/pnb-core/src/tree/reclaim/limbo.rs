//! The garbage of one writer, from retirement to the pool.
//!
//! ```text
//! waiting      an open reservation may hold it
//!    |-------> named       a narrowed call has named it
//!    |-------> unsorted    it is old enough for a snapshot, or a capped or halted call, to hold it
//!    |            |------> parked      one does
//!    v            v          |
//!  ripe <--------------------+         nobody holds it
//!    v
//!  pool
//! ```

use std::mem;

use pnb_atomics::Phase;

use super::accounts::Tally;
use super::coverage::{Coverage, Holders, Remains};
use super::limits::{Amount, HELD_BY_POINTS, LAP_BOXES, Limits};
use super::parked::{Parked, Scope};
use super::survey::Survey;
use crate::memory::{Pile, Pool, Teardown};
use crate::probe::reached;
use crate::tree::node::{Disposer, Fresh, Garbage, Life};

/// Each piece that is retired pays for freeing this many, so a backlog shrinks.
const PACE: usize = 2;

/// What was retired in bulk has not paid for itself, so an instalment also frees one ripe piece in this many.
const BACKLOG_SHARE: usize = 128;

/// The pieces that are paid for together, which shares the cost of a call.
const INSTALMENT: usize = 3;

/// How many ripe pieces ahead of the one that is freed are on their way into the cache.
const PREFETCH_DISTANCE: usize = 3;

/// The memory of a backlog fades over about this many collections.
const FADING: usize = 1024;

/// The most groups of parked garbage that change hands at once.
const MOST_ADOPTED: usize = 256;

#[derive(Clone, Copy)]
struct Retired {
    garbage: Garbage,
    life: Life,
}

/// The lists that stay empty unless a call lags or a snapshot lives.
#[derive(Default)]
struct Held {
    named: Vec<Retired>,
    unsorted: Pile<Retired>,
    parked: Parked,
    /// The pieces that have been retired since the last sorting.
    since_sorting: usize,
    /// Once the tree is gone, the snapshots that are left.
    remains: Option<Remains>,
}

/// The counters of a write lie apart, as in [`Tally`].
#[repr(C)]
pub(crate) struct Limbo {
    /// Roughly in the order of deaths.
    waiting: Pile<Retired>,
    /// The pieces that have been retired since the last `free_share`.
    unpaid: usize,
    /// The last is freed first.
    ripe: Pile<Garbage>,
    /// The size of all garbage here.
    bytes: usize,
    /// The heap of `held` and `ripe`, when they were last counted.
    list_bytes: usize,
    tally: Tally,
    limits: Limits,
    /// What has been retired since the last collection, and what was waiting then.
    batch: Amount,
    backlog: Amount,
    /// The length of `waiting` that makes the next collection worth its cost.
    least_waiting: usize,
    /// What has entered the tree since the last collection, and the boxes that have left it within the lap
    /// in which they came.
    news: Amount,
    lap_start: Phase,
    pool: Pool,
    /// The largest backlog, in bytes, less what has faded since.
    recently_held: usize,
    held: Option<Box<Held>>,
}

/// What a write does.
impl Limbo {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            waiting: Pile::default(),
            ripe: Pile::default(),
            unpaid: 0,
            bytes: 0,
            tally: Tally::new(Phase::ZERO),
            batch: Amount::default(),
            backlog: Amount::default(),
            least_waiting: 0,
            news: Amount::default(),
            lap_start: Phase::ZERO,
            limits: Limits::new(0, 1, 0),
            pool: Pool::default(),
            recently_held: 0,
            held: None,
            list_bytes: 0,
        }
    }

    #[inline]
    pub(crate) fn pool(&mut self) -> &mut Pool {
        &mut self.pool
    }

    /// Makes the next commit count for `era`, which the write has read after it found its leaves.
    #[inline]
    pub(crate) fn enter(&mut self, era: Phase) {
        if self.tally.era != era {
            self.tally = Tally::new(era);
        }
    }

    /// Records a commit that has gained `entries`, and has put `bytes` of new blocks into the tree.
    #[inline]
    pub(crate) fn count(&mut self, entries: isize, bytes: usize) {
        self.tally.entries = self.tally.entries.wrapping_add_signed(entries);
        self.tally.bytes = self.tally.bytes.wrapping_add(bytes);
        self.news.bytes += bytes;
    }

    /// Frees `garbage` once no reservation and no snapshot meets its life.
    ///
    /// # Safety
    ///
    /// The caller owns `garbage`, which is this tree's, and `life` is as that type describes.
    #[inline]
    pub(crate) unsafe fn retire(&mut self, garbage: Garbage, life: Life) {
        debug_assert!(life.birth <= life.death, "garbage has died before its birth");
        self.waiting.push(Retired { garbage, life });
        self.unpaid += 1;
        self.bytes += garbage.bytes();
        self.batch += Amount::of(garbage);
    }

    /// Takes back a leaf that no other thread has seen.
    #[cold]
    pub(crate) fn discard(&mut self, leaf: Fresh) {
        leaf.discard(&mut self.pool);
    }

    /// As `retire`, for a leaf whose offer has been aborted.
    ///
    /// # Safety
    ///
    /// As for `retire`.
    #[cold]
    pub(crate) unsafe fn retire_offer(&mut self, leaf: Fresh, life: Life) {
        // SAFETY: the caller's promise.
        unsafe { self.retire(leaf.into_garbage(), life) };
    }

    /// As `retire`, for what a commit has taken out of the tree.
    ///
    /// # Safety
    ///
    /// As for `retire`.
    #[inline]
    pub(crate) unsafe fn retire_unlinked(&mut self, garbage: Garbage, life: Life) {
        self.tally.bytes = self.tally.bytes.wrapping_sub(garbage.bytes());
        self.news.boxes += usize::from(garbage.is_box() && life.birth > self.lap_start);
        // SAFETY: the caller's promise.
        unsafe { self.retire(garbage, life) };
    }

    #[inline]
    pub(super) fn tally(&self) -> Tally {
        self.tally
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline]
    pub(super) fn spare_bytes(&self) -> usize {
        self.pool.bytes() + self.waiting.bytes() + self.list_bytes
    }

    #[inline]
    pub(super) fn has_full_batch(&self) -> bool {
        self.batch.reaches(self.limits.batch) && self.waiting.len() >= self.least_waiting
    }

    /// Frees as many ripe pieces as the last writes have paid for, and `most` at most.
    #[inline]
    pub(super) fn free_share(&mut self, disposer: Disposer, most: usize) {
        if cfg!(pnb_model) {
            self.free(disposer, most);
        } else if self.unpaid >= INSTALMENT {
            let share = mem::take(&mut self.unpaid) * PACE + self.ripe.len() / BACKLOG_SHARE;
            self.free(disposer, share.min(most));
        }
    }

    /// Frees up to `count` ripe pieces. This runs the destructors of keys and values; if one panics, the
    /// rest stays ripe.
    pub(super) fn free(&mut self, disposer: Disposer, count: usize) {
        for _ in 0..count {
            let Some(garbage) = self.ripe.pop() else { break };
            if self.limits.is_shared || garbage.is_box() {
                self.ripe.peek(PREFETCH_DISTANCE).into_iter().for_each(|ahead| ahead.prefetch());
            }
            self.bytes -= garbage.bytes();
            reached!(Free);
            // SAFETY: a survey has found nothing that meets its life: the terms of `retire`.
            let freed = unsafe { disposer.free(garbage, &mut self.pool) };
            // A box that has other roles stays, and then counts as part of the tree again.
            if let Some(freed) = freed.filter(|freed| freed.birth >= self.tally.era) {
                let kept = garbage.bytes().wrapping_sub(freed.bytes);
                self.tally.bytes = self.tally.bytes.wrapping_add(kept);
            }
        }
    }
}

/// What a collection does.
impl Limbo {
    fn held(&mut self) -> &mut Held {
        self.held.get_or_insert_default()
    }

    pub(super) fn has_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub(super) fn has_parked(&self) -> bool {
        self.held.as_ref().is_some_and(|held| !held.parked.is_empty())
    }

    pub(super) fn has_parked_in(&self, scope: Scope) -> bool {
        self.held.as_ref().is_some_and(|held| held.parked.has_any(scope))
    }

    #[inline]
    pub(super) fn lap(&self) -> usize {
        self.limits.lap
    }

    /// Whether so much waits that points which lag should be narrowed.
    pub(super) fn is_held_up(&self) -> bool {
        self.backlog.reaches(HELD_BY_POINTS)
    }

    /// Whether as much as a lap has been retired since the last collection.
    pub(super) fn has_large_batch(&self) -> bool {
        self.batch.bytes >= self.limits.lap
    }

    /// About how many pieces have been retired since the last collection.
    pub(super) fn batch_pieces(&self) -> usize {
        self.batch.boxes + self.batch.bytes / 128
    }

    /// Begins a new batch, of `least_pieces` or more. Returns what the last has added to the lap.
    pub(super) fn begin_batch(
        &mut self,
        limits: Limits,
        least_pieces: usize,
        lap_start: Phase,
    ) -> usize {
        (self.limits, self.lap_start) = (limits, lap_start);
        self.least_waiting = self.waiting.len() + least_pieces;
        // The batch of a tiny tree is less than an instalment, and should not wait for one.
        self.unpaid = self.unpaid.max(INSTALMENT);
        self.recently_held =
            self.backlog.bytes.max(self.recently_held - self.recently_held / FADING);
        self.pool.set_limit(limits.pool(self.recently_held));
        self.pool.make_room();
        let news = mem::take(&mut self.news);
        news.bytes.saturating_add(news.boxes.saturating_mul(limits.lap / LAP_BOXES))
    }

    /// Moves on a piece that no open reservation holds.
    #[inline]
    fn pass_on(
        ripe: &mut Pile<Garbage>,
        held: &mut Option<Box<Held>>,
        survey: &Survey,
        piece: Retired,
    ) {
        if survey.is_named(piece.garbage) {
            held.get_or_insert_default().named.push(piece);
        } else if survey.may_be_covered(piece.life) {
            held.get_or_insert_default().unsorted.push(piece);
        } else {
            ripe.push(piece.garbage);
        }
    }

    /// Moves on what `survey` lets go, though no more than `most` of the waiting pieces.
    ///
    /// # Safety
    ///
    /// The survey is of this tree, and began after the last retirement or adoption here.
    pub(super) unsafe fn ripen(&mut self, survey: &Survey, most: usize) {
        let Self { waiting, ripe, held, backlog, batch, .. } = self;
        *backlog += mem::take(batch);
        // Their calls may have ended. One that has begun since cannot reach them.
        let named = held.as_mut().map(|held| mem::take(&mut held.named)).unwrap_or_default();
        named.into_iter().for_each(|piece| Self::pass_on(ripe, held, survey, piece));
        let (before, is_unheld) = (waiting.len(), survey.is_unheld());
        waiting.take_while(
            most,
            |piece| !survey.must_wait(piece.life),
            |due| {
                *backlog -= due.iter().map(|piece| Amount::of(piece.garbage)).sum();
                if is_unheld {
                    ripe.extend(due, |piece| piece.garbage);
                } else {
                    due.iter().for_each(|&piece| Self::pass_on(ripe, held, survey, piece));
                }
            },
        );
        held.iter_mut().for_each(|held| held.since_sorting += 1 + before - waiting.len());
    }

    /// Whether there is anything for `sort`, and enough has been retired to pay for a look at `holders`.
    pub(super) fn is_sorting_due(&self, holders: usize) -> bool {
        self.held.as_ref().is_some_and(|held| {
            (!held.unsorted.is_empty() || !held.parked.is_empty())
                && held.since_sorting >= holders / 4
        })
    }

    /// Parks the unsorted pieces that have a holder, and reviews the parked ones in `scope`.
    ///
    /// # Safety
    ///
    /// As for `review`, and the survey began after the pieces were retired.
    pub(super) unsafe fn sort(&mut self, coverage: &Coverage, scope: Scope) {
        // SAFETY: the caller's promise.
        unsafe { self.review(scope, &|life| coverage.holders(life)) };
        let Some(held) = &mut self.held else { return };
        held.since_sorting = 0;
        for Retired { garbage, life } in mem::take(&mut held.unsorted).into_items() {
            match coverage.holders(life) {
                Some(holders) => held.parked.park(holders, life, garbage),
                None => self.ripe.push(garbage),
            }
        }
    }

    /// Puts the parked garbage that has lost its holders first among the ripe, and returns how much.
    ///
    /// # Safety
    ///
    /// `holders_of` knows every snapshot and capped call of this tree that could hold a parked piece.
    pub(super) unsafe fn review(
        &mut self,
        scope: Scope,
        holders_of: &dyn Fn(Life) -> Option<Holders>,
    ) -> usize {
        let before = self.ripe.len();
        self.held.iter_mut().for_each(|held| held.parked.review(scope, holders_of, &mut self.ripe));
        self.ripe.len() - before
    }

    /// As `retire`, but the piece goes at once where `survey` and `coverage` put it, and is freed if it
    /// is ripe.
    ///
    /// # Safety
    ///
    /// As for `retire`. Both are of this tree, and the survey began after the piece was unlinked.
    pub(super) unsafe fn dispose(
        &mut self,
        (garbage, life): (Garbage, Life),
        (survey, coverage): (&Survey, &Coverage),
        disposer: Disposer,
    ) {
        debug_assert!(life.birth <= life.death, "garbage has died before its birth");
        if survey.must_wait(life) || survey.is_named(garbage) {
            // SAFETY: the caller's promise.
            return unsafe { self.retire(garbage, life) };
        }
        if let Some(holders) = coverage.holders(life) {
            self.bytes += garbage.bytes();
            return self.held().parked.park(holders, life, garbage);
        }
        reached!(Free);
        // SAFETY: the caller's promise, and nothing meets its life.
        unsafe { disposer.free(garbage, &mut Pool::default()) };
    }

    pub(super) fn remains(&mut self) -> &mut Option<Remains> {
        &mut self.held().remains
    }

    pub(super) fn forget_remains(&mut self) {
        self.held.iter_mut().for_each(|held| held.remains = None);
    }

    /// Takes over the garbage and the tally of a writer that has gone. Returns whether that was all.
    pub(super) fn adopt(&mut self, other: &mut Self) -> bool {
        self.tally.add(other.tally);
        other.tally = Tally::new(self.tally.era);
        self.backlog += mem::take(&mut other.backlog);
        self.backlog += mem::take(&mut other.batch);
        self.waiting.append(mem::take(&mut other.waiting));
        self.ripe.append(mem::take(&mut other.ripe));
        other.least_waiting = 0;
        let mut left = 0;
        if let Some(theirs) = &mut other.held {
            let own = self.held();
            own.named.append(&mut theirs.named);
            own.unsorted.append(mem::take(&mut theirs.unsorted));
            own.parked.adopt(&mut theirs.parked, MOST_ADOPTED);
            left = theirs.parked.garbage_bytes();
        }
        self.bytes += mem::replace(&mut other.bytes, left) - left;
        other.tidy();
        other.held.is_none()
    }

    /// Frees the lists that have fallen empty, and counts the others.
    pub(super) fn tidy(&mut self) {
        self.held
            .take_if(|it| it.named.is_empty() && it.unsorted.is_empty() && it.parked.is_empty());
        let held = |held: &Held| {
            let named = held.named.capacity() * size_of::<Retired>();
            size_of::<Held>() + named + held.unsorted.bytes() + held.parked.bytes()
        };
        self.list_bytes = self.ripe.bytes() + self.held.as_deref().map_or(0, held);
    }

    /// Gives back the memory that only serves further writes.
    pub(super) fn shrink(&mut self) {
        self.pool = Pool::default();
        self.waiting.shrink();
        self.ripe.shrink();
        if let Some(held) = &mut self.held {
            held.unsorted.shrink();
            held.parked.shrink();
        }
        self.least_waiting = 0;
        self.tidy();
    }

    /// Frees everything, ripe or not.
    ///
    /// # Safety
    ///
    /// No thread can reach the tree.
    #[inline]
    pub(super) unsafe fn demolish(&mut self, disposer: Disposer, teardown: &mut Teardown) {
        debug_assert!(
            self.bytes > 0 || self.waiting.is_empty() && self.ripe.is_empty(),
            "garbage would leak"
        );
        if self.bytes == 0 {
            return;
        }
        let Held { named, unsorted, parked, .. } =
            self.held.take().map_or_else(Held::default, |it| *it);
        let retired =
            mem::take(&mut self.waiting).into_items().chain(named).chain(unsorted.into_items());
        let ripe = mem::take(&mut self.ripe).into_items();
        for garbage in ripe.chain(retired.map(|piece| piece.garbage)).chain(parked.into_garbage()) {
            // SAFETY: the caller's promise.
            teardown.run(|| _ = unsafe { disposer.free(garbage, &mut self.pool) });
        }
    }
}
