//! When garbage is looked at and freed: by writes, by `reclaim`, and when a snapshot or the tree goes.
//!
//! A write collects before it changes anything, so a destructor that panics leaves that write undone.

use std::ptr;

use pnb_atomics::Phase;
use pnb_atomics::sync::Ordering::{Relaxed, SeqCst};

use super::coverage::Coverage;
use super::limits::Limits;
use super::local::Local;
use super::parked::Scope;
use super::reservation::Span;
use super::{Reclaimer, Registration, WriteGuard};
use crate::memory::Teardown;
use crate::probe::mutant;
use crate::tree::node::{Departure, Garbage, Life};

/// The most pieces that a write of one key frees. A piece has two destructors at most.
const MOST_FREED: usize = 256;

/// The most pieces that one key of a batch can retire, and so pays for beside that.
const FREED_PER_KEY: usize = 8;

/// The pieces of a backlog that one collection sorts, beside those of its own batch.
const MOST_SORTED: usize = 256;

/// One collection in this many also looks at another local.
const VISIT_INTERVAL: usize = 4;

/// The visits without a collection of its own after which a local loses its garbage, and its pool. A
/// thread that is only waiting for a processor should keep that.
const IDLE: usize = 8;
const GONE: usize = 64;

/// With more snapshots than this, one release in a number of them pays for a survey.
const FEW_SNAPSHOTS: usize = 16;

/// Who held what, at some time after the survey began.
struct Survey {
    /// The least floor of an open reservation.
    floor: Phase,
    coverage: Coverage,
    /// About how many cache lines it took.
    cost: usize,
}

/// Whether this write collects, and whether it caps whatever the limits say.
#[inline]
fn schedule(guard: &mut WriteGuard<'_>) -> (bool, bool) {
    #[cfg(pnb_model)]
    {
        use pnb_atomics::model::{Collecting, settings};
        let _ = guard.limbo().has_full_batch();
        (
            settings().collecting != Collecting::Never,
            settings().collecting == Collecting::AndCapping,
        )
    }
    #[cfg(not(pnb_model))]
    (guard.limbo().has_full_batch(), false)
}

impl Reclaimer {
    /// Reads all reservations but that of `own`, which holds nothing, and then the snapshots. A new
    /// snapshot is covered by a reservation until it is registered, so one of the two shows it.
    fn survey(&self, own: &Local) -> Survey {
        self.surveys.fetch_add(1, SeqCst);
        let (mut least_floor, mut intervals, mut slots) = (Phase::NEVER, Vec::new(), 0);
        if !self.is_closed() {
            self.reservations().filter(|other| !ptr::eq(*other, &own.reservation)).for_each(
                |other| {
                    slots += 1;
                    match other.span() {
                        Some(Span { floor, last: None }) if !mutant!(NoGracePeriod) => {
                            least_floor = least_floor.min(floor)
                        }
                        Some(Span { floor, last: Some(last) }) if !mutant!(FreeUnderCap) => {
                            intervals.push((floor, last))
                        }
                        _ => {}
                    }
                },
            );
        }
        if !mutant!(FreeUnderSnapshot) {
            self.snapshots.phases().for_each(|phase| intervals.push((phase, phase)));
        }
        Survey {
            floor: least_floor,
            cost: slots / 8 + intervals.len(),
            coverage: Coverage::new(intervals),
        }
    }

    /// Moves on all the garbage of a local that can, though it sorts no more than `most` pieces.
    fn ripen(&self, guard: &mut WriteGuard<'_>, most: usize) -> Survey {
        let survey = self.survey(guard.local());
        // SAFETY: the guard has kept the limbo as it was before the survey.
        unsafe {
            if guard.limbo().parked().len() > 0 {
                guard.limbo().review(Scope::All, &survey.coverage);
            }
            guard.limbo().ripen(survey.floor, &survey.coverage, most);
        }
        guard.publish_parked();
        guard.local().held_bytes.store(guard.limbo().count_held(survey.floor), Relaxed);
        survey
    }

    /// The upkeep before a write of `keys` keys. If open reservations hold too much, `cap` is called
    /// with the floor up to which they should be capped.
    #[inline]
    pub(crate) fn collect(
        &self,
        guard: &mut WriteGuard<'_>,
        keys: usize,
        cap: impl FnOnce(&mut WriteGuard<'_>, Phase),
    ) {
        let (collects, always_caps) = schedule(guard);
        if collects {
            if let Some(floor) = self.end_batch(guard, always_caps) {
                cap(guard, floor);
            }
        }
        guard.limbo().free_share(self.disposer, MOST_FREED + FREED_PER_KEY * keys);
    }

    #[inline(never)]
    fn end_batch(&self, guard: &mut WriteGuard<'_>, always_caps: bool) -> Option<Phase> {
        let most = guard.limbo().batch_pieces().saturating_mul(2) + MOST_SORTED;
        let Survey { floor, cost, .. } = self.ripen(guard, most);
        let writers = self.locals.iter().count();
        let limits = Limits::new(self.entries().saturating_mul(self.entry_bytes), writers);
        guard.limbo().begin_batch(limits, cost);
        guard.local().idle_visits.store(0, Relaxed);
        let collections = &mut guard.parts().1.collections;
        *collections = collections.wrapping_add(1);
        if writers > 1 && *collections % VISIT_INTERVAL == 0 {
            let other = self.locals.get(*collections / VISIT_INTERVAL % writers);
            other.into_iter().for_each(|other| self.visit(guard, other));
        }
        // The survey passed over our own reservation, so a root that a cap has handed us is not held.
        self.renew(guard);
        if guard.limbo().has_waiting() {
            // Garbage ripens when calls begin in a later phase, and no scan may come to start one.
            _ = self.counter.close();
        }
        if always_caps {
            return (floor != Phase::NEVER).then_some(Phase::NEVER);
        }
        // One seal serves for all that began in the older half of the time since then.
        let halfway =
            || Phase::from_bits(floor.to_bits().midpoint(self.counter.last_closed().to_bits()));
        let held_in_all = || self.locals.iter().map(|local| local.held_bytes.load(Relaxed)).sum();
        guard.limbo().is_held_up(held_in_all).then(|| halfway().max(floor))
    }

    /// Takes over the garbage of another local, if its writers have gone. It runs no destructor.
    fn visit(&self, guard: &mut WriteGuard<'_>, other: &Local) {
        let visits = other.idle_visits.load(Relaxed);
        other.idle_visits.store(visits.saturating_add(1).min(GONE + 1), Relaxed);
        let has_work = visits == GONE || visits >= IDLE && other.garbage_bytes() > 0;
        if let Some(mut idle) = has_work.then(|| other.try_occupy()).flatten() {
            self.ripen(&mut idle, usize::MAX);
            guard.limbo().adopt_ripe(idle.limbo());
            if visits >= GONE {
                idle.limbo().pool().drain();
            }
        }
    }

    /// Calls `tend` for a local, unless it is taken, and frees all that is ripe there after each
    /// thread that came meanwhile. One of those may be a destructor that has dropped a snapshot.
    fn tend(&self, local: &Local, tend: impl FnOnce(&mut WriteGuard<'_>)) {
        let Some(mut guard) = local.occupy_or_tell() else { return };
        tend(&mut guard);
        drop(guard);
        while local.take_missed() {
            let Some(mut guard) = local.occupy_or_tell() else { return };
            if self.is_closed() {
                self.free_all(&mut guard);
            } else {
                self.free_parked(&mut guard, Scope::All);
            }
        }
    }

    fn free_all(&self, guard: &mut WriteGuard<'_>) {
        self.ripen(guard, usize::MAX);
        guard.limbo().free(self.disposer, usize::MAX);
        guard.limbo().shrink();
    }

    /// Frees the parked garbage in `scope` that has lost its holders, and nothing else.
    fn free_parked(&self, guard: &mut WriteGuard<'_>, scope: Scope) {
        if guard.limbo().parked().has_any(scope) {
            let survey = self.survey(guard.local());
            // SAFETY: the guard has kept the limbo as it was before the survey.
            let count = unsafe { guard.limbo().review(scope, &survey.coverage) };
            guard.publish_parked();
            guard.limbo().free(self.disposer, count);
            guard.limbo().trim();
        }
    }

    /// Frees all that no call and no snapshot holds, at every local that is free, and their pools.
    pub(crate) fn reclaim(&self) {
        self.locals.iter().for_each(|local| self.tend(local, |guard| self.free_all(guard)));
    }

    /// Ends a snapshot, and frees what only it has held. A local in use does so over its next writes.
    pub(crate) fn release(&self, registration: &Registration) {
        let left = self.snapshots.release(registration);
        // Once the tree is gone no write will come to make up for a release that is passed over.
        let is_closed = self.is_closed();
        if left > FEW_SNAPSHOTS && !is_closed && self.snapshots.put_off() < left / FEW_SNAPSHOTS {
            return;
        }
        let scope =
            if self.snapshots.catch_up() { Scope::All } else { Scope::HeldBy(registration.phase) };
        // A forgotten iterator keeps the reclaimer for good, so nothing may be left to its drop: not by the
        // last snapshot, and not by a destructor that panics once the tree has gone.
        let mut scope = Some(scope).filter(|_| !is_closed || left > 0);
        Teardown::repeat(|| match scope.take() {
            Some(scope) => {
                for local in self.locals.iter().filter(|local| is_closed || local.has_parked()) {
                    self.tend(local, |guard| self.free_parked(guard, scope));
                }
            }
            None if self.is_closed() => self.reclaim(),
            None => {}
        });
    }

    /// Ends the tree while snapshots or orphans live: `list` retires all its nodes, and each snapshot
    /// keeps what it can see.
    ///
    /// # Safety
    ///
    /// No call is in flight on the tree, and none follows. `list` lists each of its parts once.
    pub(crate) unsafe fn close(
        &self,
        list: impl FnOnce(&mut Departure<&mut dyn FnMut(Garbage, Life)>),
    ) {
        self.is_closed.store(true, SeqCst);
        let mut guard = self.write();
        // SAFETY: the caller's promise. Every snapshot's phase is closed.
        let discard = &mut |garbage, life| unsafe { guard.limbo().retire(garbage, life) };
        list(&mut Departure { death: self.counter.current(), discard });
        drop(guard);
        Teardown::repeat(|| self.reclaim());
    }
}
