//! Seals, which make the tree of a phase immutable, for snapshots, caps and counts.
//!
//! Once a phase is *sealed*, no write of a later phase changes a branch that was born by then. It
//! copies the branch instead, and so each ancestor up to one that is younger. So whoever holds the root
//! of that phase reaches nothing that was born later, and needs to hold nothing else.

use std::ptr::NonNull;

use pnb_atomics::sync::{AtomicUsize, Ordering::SeqCst};
use pnb_atomics::{AtomicPhase, Phase, PhaseCounter};

use super::Shared;
use super::help::child_in_phase;
use crate::probe::{mutant, reached};
use crate::tree::node::Header;
use crate::tree::reclaim::{Extent, Registration, Reservation, WriteGuard};

pub(super) struct Seals {
    /// No branch that was born in this phase or later is sealed.
    newest: AtomicPhase,
    /// The same for the seals that are never lifted: those of caps, since nobody sees a reservation end,
    /// and those of counts, which stay in their branches.
    lasting: AtomicPhase,
    /// All other seals count only while this is above zero.
    keepers: AtomicUsize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Term {
    Lasting,
    WhileKept,
}

impl Seals {
    #[inline]
    pub(super) const fn new() -> Self {
        let (newest, lasting) = (AtomicPhase::new(Phase::ZERO), AtomicPhase::new(Phase::ZERO));
        Self { newest, lasting, keepers: AtomicUsize::new(0) }
    }
}

/// A seal that counts until this is dropped.
pub(crate) struct KeptSeal<'s>(&'s Shared);

impl Drop for KeptSeal<'_> {
    fn drop(&mut self) {
        self.0.lift_seal();
    }
}

impl Shared {
    /// Makes writes copy the branches that stand now. A commit then needs a flag only below younger ones.
    pub(crate) fn seal_for_commit(&self) -> KeptSeal<'_> {
        self.keep_seal();
        KeptSeal(self)
    }

    /// Whether a write may flag a slot of `branch`. It must ask after it has opened its phase.
    #[inline]
    pub(crate) fn is_writable(&self, branch: &Header) -> bool {
        !branch.is_marked()
            && (branch.birth() >= self.seals.newest.load() || !self.is_sealed(branch.birth()))
    }

    fn is_sealed(&self, birth: Phase) -> bool {
        let is_kept = || self.seals.keepers.load(SeqCst) > 0;
        let lasts = || birth < self.seals.lasting.load();
        if mutant!(LastingReadFirst) {
            return lasts() || is_kept();
        }
        // A snapshot raises `lasting` in `make_seal_last`, and later lowers `keepers` in `lift_seal`.
        // These loads go in the opposite order, so at least one of them sees its seal.
        is_kept() || lasts()
    }

    /// Closes a phase whose sealer has stopped before it could: every write in it would copy its path.
    pub(crate) fn help_seal(&self) {
        if self.seals.newest.load() > self.counter().current() {
            _ = self.counter().close();
        }
    }

    /// Seals and closes a phase that was current during this call. Lock-free.
    fn seal(&self, term: Term) -> Phase {
        loop {
            if let Some(phase) = self.try_seal(term) {
                return phase;
            }
        }
    }

    /// Fails if another thread closes the phase first. Wait-free.
    fn try_seal(&self, term: Term) -> Option<Phase> {
        let phase = self.counter().open();
        reached!(Sealing);
        let is_left_out = match term {
            Term::Lasting => mutant!(UnsealedCap),
            Term::WhileKept => mutant!(UnsealedSnapshot),
        };
        if !is_left_out {
            if term == Term::Lasting {
                self.seals.lasting.raise(phase.next());
            }
            self.seals.newest.raise(phase.next());
        }
        // These stores and this load pair with a writer's opening of its phase and its loads in
        // `is_writable`. If the phase has been closed already, a writer of the next may have missed the seal.
        (self.counter().current() == phase || mutant!(LateSeal)).then(|| {
            _ = self.counter().close();
            reached!(PhaseFixed);
            phase
        })
    }

    /// Seals a phase until the matching `lift_seal`.
    pub(super) fn keep_seal(&self) -> Phase {
        self.seals.keepers.fetch_add(1, SeqCst);
        self.seal(Term::WhileKept)
    }

    pub(super) fn lift_seal(&self) {
        self.seals.keepers.fetch_sub(1, SeqCst);
    }

    /// Makes the seal of `phase` outlast the snapshot that keeps it now. Wait-free.
    pub(crate) fn make_seal_last(&self, phase: Phase) {
        if self.seals.lasting.load() <= phase && !mutant!(CountOutlivesSeal) {
            self.seals.lasting.raise(phase.next());
        }
    }

    /// The root at one instant of `reservation`, over branches that will never change. Lock-free.
    ///
    /// `is_counted` is shown a root that the reservation covers. A counted one is sealed for good already,
    /// so while nobody writes, this writes nothing either.
    #[inline]
    pub(super) fn lasting_root(
        &self,
        reservation: &Reservation,
        is_counted: impl FnOnce(NonNull<Header>) -> bool,
    ) -> NonNull<Header> {
        let link = self.anchor.slot().load();
        // The root that a cap hands over is sealed for good too.
        let ready = reservation.confirm().or_else(|| link.child().filter(|&root| is_counted(root)));
        ready.unwrap_or_else(|| self.seal_for_count(reservation))
    }

    fn seal_for_count(&self, reservation: &Reservation) -> NonNull<Header> {
        let phase =
            if mutant!(UnsealedCount) { self.counter().close() } else { self.seal(Term::Lasting) };
        let link = self.anchor.slot().load();
        // SAFETY: the reservation was open after the load, and its floor is before the phase's end.
        reservation.confirm().unwrap_or_else(|| unsafe { child_in_phase(link, phase) })
    }

    /// The root of a phase that was closed during `reservation`, or `None` if that has been capped.
    pub(crate) fn root_in_phase(
        &self,
        reservation: &Reservation,
        phase: Phase,
    ) -> Option<NonNull<Header>> {
        let link = self.anchor.slot().load();
        // SAFETY: the reservation was open after the load, and its floor is before the phase's end.
        reservation.confirm().is_none().then(|| unsafe { child_in_phase(link, phase) })
    }

    /// Seals a phase and holds its nodes until `end_snapshot`. Returns its root too. Lock-free.
    pub(crate) fn begin_snapshot(&self) -> (Registration, NonNull<Header>) {
        loop {
            let guard = self.reclaimer.read();
            let phase = self.keep_seal();
            if let Some(root) = self.root_in_phase(guard.reservation(), phase) {
                return (self.reclaimer.register(phase), root);
            }
            self.lift_seal();
        }
    }

    /// As `begin_snapshot`, for one phase of several trees whose counter is `counter`.
    pub(crate) fn begin_snapshots(
        counter: &PhaseCounter,
        trees: &[&Self],
    ) -> Vec<(Registration, NonNull<Header>)> {
        loop {
            let guards = Vec::from_iter(trees.iter().map(|tree| tree.reclaimer.read()));
            let phase = Self::keep_seals(counter, trees);
            let reserved = trees.iter().zip(&guards);
            let roots =
                reserved.map(|(tree, guard)| tree.root_in_phase(guard.reservation(), phase));
            if let Some(roots) = roots.collect::<Option<Vec<_>>>() {
                return trees
                    .iter()
                    .map(|tree| tree.reclaimer.register(phase))
                    .zip(roots)
                    .collect();
            }
            trees.iter().for_each(|tree| tree.lift_seal());
        }
    }

    /// As `keep_seal`, for several trees. Others may close phases faster than it can tell every tree, so
    /// after a failure it seals ahead. Writers pass through those phases in `help_seal`.
    fn keep_seals(counter: &PhaseCounter, trees: &[&Self]) -> Phase {
        trees.iter().for_each(|tree| _ = tree.seals.keepers.fetch_add(1, SeqCst));
        let (mut phase, mut ahead) = (counter.open(), 0);
        loop {
            reached!(Sealing);
            let last = phase.later_by(ahead);
            trees.iter().for_each(|tree| tree.seals.newest.raise(last.next()));
            // As in `try_seal`: every writer of a phase after this one sees those stores.
            phase = counter.open();
            if phase <= last {
                _ = counter.close();
                reached!(PhaseFixed);
                return phase;
            }
            ahead = (2 * ahead + 1).min(trees.len() as u64);
        }
    }

    /// # Safety
    ///
    /// The registration is from this tree's `begin_snapshot`, and ends once.
    pub(crate) unsafe fn end_snapshot(&self, registration: Registration) {
        self.lift_seal();
        // SAFETY: the caller's promise.
        unsafe { self.reclaimer.release(registration) };
    }

    /// Seals a phase for good, and returns it with its root, unless the reservation is capped meanwhile.
    pub(super) fn seal_for_take(
        &self,
        reservation: &Reservation,
    ) -> Option<(Phase, NonNull<Header>)> {
        let phase =
            if mutant!(UnsealedTake) { self.counter().close() } else { self.seal(Term::Lasting) };
        Some((phase, self.root_in_phase(reservation, phase)?))
    }

    /// For a view that has read nothing yet: makes it hold one version and no more. It tries once, so that
    /// it is wait-free.
    #[cold]
    pub(crate) fn cap_own(&self, reservation: &Reservation) {
        let Some(phase) = self.try_seal(Term::Lasting) else { return };
        if let Some(root) = self.root_in_phase(reservation, phase) {
            reservation.cap_own(phase, root);
        }
    }

    /// Caps the other open versions whose floor is before `before`. If the writer is capped itself
    /// meanwhile, it leaves the requests to the next lap. Its own reservation must be renewed afterwards.
    #[cold]
    pub(super) fn cap(&self, guard: &mut WriteGuard<'_>, before: Phase) {
        self.reclaimer.renew(guard, Extent::Version);
        let own = guard.parts().0;
        let Some(requested) = self.reclaimer.request_all(own, Extent::Version, before) else {
            return;
        };
        reached!(CapRequested);
        let last = self.seal(Term::Lasting);
        let Some(root) = self.root_in_phase(own, last) else { return };
        reached!(CapChosen);
        self.reclaimer.for_each_request(&requested, |other, ticket| {
            if other.cap(ticket, last, root) {
                reached!(Capped);
            }
        });
    }
}
