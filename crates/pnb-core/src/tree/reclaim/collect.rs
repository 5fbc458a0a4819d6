//! A write's share of the upkeep: it moves garbage on, frees a little, and cuts down the calls that lag.
//!
//! A write collects before it changes anything, so a destructor that panics leaves that write undone.
//! No step here does more work for a larger backlog, unless a batch of a sixth of the tree pays for it.

use pnb_atomics::Phase;
use pnb_atomics::sync::Ordering::Relaxed;

use super::limits::Limits;
use super::local::Local;
use super::parked::Scope;
use super::survey::Survey;
use super::{Extent, Reclaimer, WriteGuard};
use crate::memory::Pool;

/// The most pieces that a write of one key frees. A piece has two destructors at most.
const MOST_FREED: usize = 256;

/// The most pieces that one key of a batch can retire, and so pays for beside that.
const FREED_PER_KEY: usize = 8;

/// The pieces or groups of a backlog that one collection moves on, beside its own batch.
const MOST_MOVED: usize = 256;

/// However many threads make a survey dear, a batch need not have more pieces than this for them.
const MOST_PIECES_FOR_THREADS: usize = 64;

/// One collection in this many also looks at other locals, and one in the second number at the readers.
const VISIT_INTERVAL: usize = 4;
const READER_INTERVAL: usize = 64;

/// A local counts as gone after this many surveys by others, for each local and at most. A thread that is
/// only waiting for a processor should keep its pool.
const GONE_PER_LOCAL: usize = 256;
const GONE: usize = 8192;

/// With more garbage than this, a local loses it as soon as it falls idle.
const MUCH_GARBAGE: usize = 128 << 10;

/// The garbage that other writers may make for each key of a batch that they keep outrunning.
const GRACE_PER_KEY: usize = 4 << 10;

/// How many attempts in a row of one batch have been capped.
#[derive(Clone, Copy, Default)]
pub(crate) struct Caps(u8);

impl Caps {
    /// Counts an attempt that has ended, well or not.
    #[inline]
    pub(crate) fn note(&mut self, guard: &mut WriteGuard<'_>) {
        let reservation = guard.parts().0;
        if self.0 > 0 {
            reservation.set_grace(0);
        }
        self.0 = if reservation.is_open() { 0 } else { self.0.saturating_add(1) };
    }
}

/// Whether this write collects, and whether it cuts down every call, whatever the limits say.
#[inline]
fn schedule(guard: &mut WriteGuard<'_>) -> (bool, bool) {
    #[cfg(pnb_model)]
    {
        use pnb_atomics::model::{Collecting, settings};
        let _ = guard.limbo().has_full_batch();
        let collecting = settings().collecting;
        (collecting != Collecting::Never, collecting == Collecting::AndCapping)
    }
    #[cfg(not(pnb_model))]
    (guard.limbo().has_full_batch(), false)
}

impl Reclaimer {
    /// Whether so many views are capped that a new one should cap itself at once.
    #[inline]
    pub(crate) fn is_crowded(&self) -> bool {
        #[cfg(pnb_model)]
        if pnb_atomics::model::settings().is_crowded {
            return true;
        }
        self.is_crowded.load(Relaxed)
    }

    /// The upkeep before a write of `keys` keys. If versions hold too much, `cap` is called with the
    /// floor before which they should be capped.
    #[inline]
    pub(crate) fn collect(
        &self,
        guard: &mut WriteGuard<'_>,
        (extent, keys): (Extent, usize),
        cap: &dyn Fn(&mut WriteGuard<'_>, Phase),
    ) {
        let (collects, is_strict) = schedule(guard);
        if collects {
            self.end_batch(guard, is_strict).into_iter().for_each(|before| cap(guard, before));
            // The survey passed over our own reservation, so a root that a cap has handed us is not held.
            self.renew(guard, extent);
        }
        let most = MOST_FREED + FREED_PER_KEY * keys;
        if keys > 1 && keys.saturating_mul(self.entry_bytes) > guard.limbo().lap() {
            self.make_room(guard, most);
            self.renew(guard, extent);
        }
        guard.limbo().free_share(self.disposer, most);
    }

    /// Before a batch that is larger than a lap, frees up to `most` pieces. What the last such batch has
    /// retired, or a lost attempt has held up, may lie with writers that now give way and so free nothing.
    #[cold]
    fn make_room(&self, guard: &mut WriteGuard<'_>, most: usize) {
        let others = (0..self.locals.len()).filter_map(|index| self.locals.get(index));
        others
            .filter(|other| other.accounts.garbage_bytes() > MUCH_GARBAGE)
            .filter_map(Local::try_occupy)
            .for_each(|mut left| _ = take_over(guard, &mut left));
        // With its old floor, the batch itself would hold what has died of late.
        self.advance_floor();
        self.narrow(guard.local().as_ref(), self.recent_floor.load());
        self.ripen(guard, None);
        guard.limbo().free(self.disposer, most);
    }

    /// Surveys, and moves on the garbage that it can, though no more than `most` pieces or groups.
    pub(super) fn ripen(&self, guard: &mut WriteGuard<'_>, most: Option<usize>) -> Survey {
        let survey = self.survey(guard.local().as_ref());
        let (holders, limbo) = (survey.capped() + self.snapshots.len(), guard.limbo());
        // SAFETY: the guard has kept the limbo as it was before the survey.
        unsafe {
            limbo.ripen(&survey, most.unwrap_or(usize::MAX));
            // A look at every holder waits until enough pieces pay for it.
            if limbo.is_sorting_due(most.map_or(0, |_| holders)) {
                let scope = most.map_or(Scope::All, |most| Scope::Next(most + holders));
                limbo.sort(&self.coverage(&survey, None), scope);
            }
        }
        guard.publish_parked();
        survey
    }

    #[inline(never)]
    fn end_batch(&self, guard: &mut WriteGuard<'_>, is_strict: bool) -> Option<Phase> {
        let most = Some(guard.limbo().batch_pieces().saturating_mul(2) + MOST_MOVED);
        // What a large batch has retired should not wait for the one after next.
        let is_urgent = is_strict || guard.limbo().has_large_batch();
        let mut survey = self.ripen(guard, most);
        let lagging = if is_urgent { Phase::NEVER } else { guard.parts().1.last_floor };
        if survey.floor_of(Extent::Point) < lagging && (is_strict || guard.limbo().is_held_up()) {
            self.narrow(guard.local().as_ref(), lagging);
            survey = self.ripen(guard, most);
        }
        self.look_after_others(guard);
        guard.limbo().tidy();

        let limits = Limits::new(self.live_bytes(), self.locals.len(), survey.capped());
        let for_threads = (self.readers.len() + self.locals.len()) / 32 + survey.names() / 8;
        let least_pieces = for_threads.min(MOST_PIECES_FOR_THREADS) + self.shelf.len() / 16;
        let news = guard.limbo().begin_batch(limits, least_pieces, self.lap_start.load());
        if self.is_crowded.load(Relaxed) != limits.is_crowded {
            self.is_crowded.store(limits.is_crowded, Relaxed);
        }
        if guard.limbo().has_waiting() {
            // Garbage ripens when calls begin in a later phase, and no scan may come to start one.
            self.advance_floor();
        }
        guard.parts().1.last_floor = self.recent_floor.load();
        let before = if is_strict { Some(Phase::NEVER) } else { self.end_lap(news, limits.lap) };
        before.filter(|&before| survey.floor_of(Extent::Version) < before)
    }

    /// A cap keeps a call's version, and all that has entered the tree between its floor and the cap. So
    /// time is cut into *laps*, by what all writers together put into the tree. If this ends one, it returns
    /// the phase in which that began: a version that was open for the whole lap is to be capped.
    fn end_lap(&self, news: usize, lap: usize) -> Option<Phase> {
        let (news, lap) = (news as u64, lap as u64);
        if self.lap_bytes.fetch_add(news, Relaxed) + news < lap
            || self.lap_bytes.swap(0, Relaxed) < lap
        {
            return None;
        }
        self.advance_floor();
        let start = self.lap_start.load();
        self.lap_start.store(self.counter().current());
        Some(start)
    }

    /// For a batch of `keys` keys, before an attempt. Returns whether it may grow the tree so much that
    /// every version should be capped first: a cap after it would keep all that it has added.
    pub(crate) fn prepare_batch(
        &self,
        guard: &mut WriteGuard<'_>,
        keys: usize,
        caps: Caps,
    ) -> bool {
        let (reservation, workspace) = guard.parts();
        let (bytes, lap) = (keys.saturating_mul(self.entry_bytes), workspace.limbo.lap());
        // A cap undoes a batch. One that takes longer than a lap must be given more of them.
        if caps.0 > 0 {
            let laps = 1_usize << (2 * caps.0.min(8));
            reservation.set_grace(laps.min(keys.saturating_mul(GRACE_PER_KEY) / lap));
        }
        bytes > lap && bytes > self.live_bytes()
    }

    /// Takes over from writers that have gone, and takes the seats of crowds that have left out of sight.
    /// It runs no destructor.
    fn look_after_others(&self, guard: &mut WriteGuard<'_>) {
        guard.local().last_survey.store(self.surveys.load(Relaxed), Relaxed);
        let collections = &mut guard.parts().1.collections;
        *collections = collections.wrapping_add(1);
        let (turn, locals) = (*collections, self.locals.len());
        if turn % READER_INTERVAL == 0 {
            self.hide_readers();
        }
        if turn % VISIT_INTERVAL == 0 && locals > 1 {
            self.visit(guard, turn / VISIT_INTERVAL % locals);
            _ = (1..locals).rev().take(8).all(|last| self.visit(guard, last));
        }
    }

    /// Returns whether the local has left, and is out of sight.
    fn visit(&self, guard: &mut WriteGuard<'_>, index: usize) -> bool {
        let (locals, Some(other)) = (self.locals.len(), self.locals.get(index)) else {
            return false;
        };
        let idle = self.surveys.load(Relaxed).saturating_sub(other.last_survey.load(Relaxed));
        let is_gone = idle > GONE.min(GONE_PER_LOCAL * locals) as u64;
        let has_much = idle > 4 * locals as u64 && other.accounts.garbage_bytes() > MUCH_GARBAGE;
        let Some(mut left) = (is_gone || has_much).then(|| other.try_occupy()).flatten() else {
            return false;
        };
        take_over(guard, &mut left) && is_gone && self.locals.hide(index)
    }
}

/// Moves the garbage of an idle local to `guard`, and frees its pool. Returns whether that was all of it.
fn take_over(guard: &mut WriteGuard<'_>, left: &mut WriteGuard<'_>) -> bool {
    let is_empty = guard.limbo().adopt(left.limbo());
    guard.publish_accounts();
    guard.publish_parked();
    left.publish_parked();
    *left.limbo().pool() = Pool::default();
    is_empty
}
