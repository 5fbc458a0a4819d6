//! Freeing outside writes: by `reclaim`, and when a snapshot, a taken tree or the tree itself goes.

use pnb_atomics::Phase;

use super::coverage::Remains;
use super::local::Local;
use super::parked::Scope;
use super::{Extent, Reclaimer, Registration, WriteGuard};
use crate::memory::Teardown;
use crate::tree::node::{AnyDeparture, Departure};

/// With more snapshots than this, one release in a number of them pays for a survey.
const FEW_SNAPSHOTS: usize = 16;

/// Lists each part of a whole tree once.
type Inventory<'a> = &'a dyn Fn(&mut AnyDeparture<'_>);

impl Reclaimer {
    /// Calls `tend` for a local, unless it is taken.
    fn tend(&self, local: &Local, tend: impl FnOnce(&mut WriteGuard<'_>)) {
        let Some(mut guard) = local.occupy_or_tell() else { return };
        tend(&mut guard);
        self.leave(guard);
    }

    /// Gives up a local, and frees what is ripe there for each thread that came meanwhile. One of those
    /// may be a destructor that has dropped a snapshot.
    fn leave(&self, guard: WriteGuard<'_>) {
        let local = guard.local();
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
        guard.limbo().forget_remains();
        self.ripen(guard, None);
        guard.limbo().free(self.disposer, usize::MAX);
        guard.limbo().shrink();
    }

    /// Frees the parked garbage in `scope` that has lost its holders, and nothing else.
    fn free_parked(&self, guard: &mut WriteGuard<'_>, scope: Scope) {
        if guard.limbo().has_parked_in(scope) {
            let coverage = self.coverage(&self.survey(guard.local().as_ref()), None);
            // SAFETY: the guard has kept the limbo as it was before the survey.
            let count = unsafe { guard.limbo().review(scope, &|life| coverage.holders(life)) };
            self.free_released(guard, count);
        }
    }

    /// As `free_parked`, once the tree is gone. No write will come to make up for a release that is passed
    /// over. But no snapshot can begin either, so one list of them serves all releases.
    fn free_remains(&self, guard: &mut WriteGuard<'_>, gone: Registration) {
        if !guard.limbo().has_parked() {
            return;
        }
        let mut remains = guard.limbo().remains().take().unwrap_or_else(|| {
            let mut remains = Remains::default();
            self.snapshots.for_each(|snapshot| remains.insert(snapshot));
            remains
        });
        remains.remove(gone);
        // SAFETY: the list has every live snapshot, and no reservation counts.
        let count = unsafe {
            guard.limbo().review(Scope::HeldBy(gone.phase), &|life| remains.holders(life))
        };
        *guard.limbo().remains() = Some(remains);
        self.free_released(guard, count);
    }

    fn free_released(&self, guard: &mut WriteGuard<'_>, count: usize) {
        guard.publish_parked();
        guard.limbo().free(self.disposer, count);
        guard.limbo().tidy();
    }

    /// Frees all that no call and no snapshot holds, at every local that is free, and their pools.
    pub(crate) fn reclaim(&self) {
        self.locals.iter().for_each(|local| self.tend(local, |guard| self.free_all(guard)));
    }

    /// Ends a snapshot, and frees what only it has held. A local in use does so over its next writes.
    ///
    /// # Safety
    ///
    /// The registration is this tree's, and is released once.
    pub(crate) unsafe fn release(&self, registration: Registration) {
        debug_assert!(registration.phase < Phase::NEVER, "no snapshot has that phase");
        // SAFETY: the caller's promise.
        let left = unsafe { self.snapshots.release(registration) };
        let is_closed = self.is_closed();
        if left > FEW_SNAPSHOTS && !is_closed && self.snapshots.put_off() < left / FEW_SNAPSHOTS {
            return;
        }
        let scope =
            if self.snapshots.catch_up() { Scope::All } else { Scope::HeldBy(registration.phase) };
        // A forgotten iterator keeps the reclaimer for good, so nothing may be left to its drop: not by the
        // last snapshot, and not by a destructor that panics once the tree has gone.
        let (mut is_first_try, is_last) = (true, is_closed && left == 0);
        Teardown::repeat(|| {
            if std::mem::take(&mut is_first_try) && !is_last {
                for local in self.locals.iter().filter(|local| is_closed || local.has_parked()) {
                    self.tend(local, |guard| match is_closed {
                        true => self.free_remains(guard, registration),
                        false => self.free_parked(guard, scope),
                    });
                }
            } else if self.is_closed() {
                self.reclaim();
            }
        });
    }

    /// Frees a whole tree that was unlinked by the phase `death`, but for what others hold of it.
    ///
    /// # Safety
    ///
    /// The caller owns all that `inventory` lists, which is of this tree. `own` is the caller's snapshot
    /// of it, if it has one, and reads it no more.
    unsafe fn dispose(&self, death: Phase, own: Option<Registration>, inventory: Inventory<'_>) {
        debug_assert!(own.is_none_or(|own| own.phase < death), "the tree left before its snapshot");
        let (mut guard, mut teardown) = (self.occupy(), Teardown::default());
        let mut survey = self.survey(guard.local().as_ref());
        if survey.floor_of(Extent::Point) < death {
            self.narrow(guard.local().as_ref(), death);
            survey = self.survey(guard.local().as_ref());
        }
        let (holders, limbo) = ((&survey, &self.coverage(&survey, own)), guard.limbo());
        limbo.forget_remains();
        let discard: &mut dyn FnMut(_, _) = &mut |garbage, life| {
            // SAFETY: the caller's promise, and the survey came after the unlinking.
            teardown.run(|| unsafe { limbo.dispose((garbage, life), holders, self.disposer) });
        };
        inventory(&mut Departure { death, discard });
        guard.limbo().tidy();
        guard.publish_parked();
        teardown.run(|| self.leave(guard));
        teardown.finish();
    }

    /// Ends the snapshot that a `take` has returned, and frees its tree.
    ///
    /// # Safety
    ///
    /// As for `release`. `inventory` lists the snapshot's tree, which was unlinked by the phase `death`.
    pub(crate) unsafe fn release_taken(
        &self,
        own: Registration,
        death: Phase,
        inventory: Inventory<'_>,
    ) {
        let mut teardown = Teardown::default();
        // SAFETY: the caller's promise. The snapshot holds the flags that the inventory may meet.
        unsafe {
            teardown.run(|| self.dispose(death, Some(own), inventory));
            teardown.run(|| self.release(own));
        }
        if self.is_closed() {
            teardown.run(|| Teardown::repeat(|| self.reclaim()));
        }
        teardown.finish();
    }

    /// Ends the tree while snapshots or orphans live. Each snapshot keeps what it can see.
    ///
    /// # Safety
    ///
    /// No call is in flight on the tree, and none follows. `inventory` lists it.
    pub(crate) unsafe fn close(&self, inventory: Inventory<'_>) {
        // This and the survey below pair with the end of a snapshot and its load in `is_closed`.
        self.is_closed.store(true, pnb_atomics::sync::Ordering::SeqCst);
        let mut teardown = Teardown::default();
        // SAFETY: the caller's promise. Every snapshot's phase is closed.
        teardown.run(|| unsafe { self.dispose(self.counter().current(), None, inventory) });
        teardown.run(|| Teardown::repeat(|| self.reclaim()));
        teardown.finish();
    }
}
