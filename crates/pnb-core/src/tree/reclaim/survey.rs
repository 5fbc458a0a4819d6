//! Who holds what: one look at every reservation.
//!
//! A survey speaks for the garbage that had been unlinked when it began. A call that it has missed began
//! too late to reach that.
#![forbid(unsafe_code)]

use std::collections::HashSet;
use std::hash::{BuildHasherDefault, Hasher};
use std::ptr;

use pnb_atomics::Phase;
use pnb_atomics::sync::Ordering::{Relaxed, SeqCst};

use super::coverage::Coverage;
use super::reservation::{Hold, Ticket};
use super::{Extent, Reclaimer, Registration, Reservation, Whereabouts};
use crate::memory::{Address, barrier};
use crate::probe::{mutant, reached};
use crate::tree::node::{Garbage, Life};

/// Addresses come from the allocator and not from a user, so one multiplication spreads them enough.
#[derive(Default)]
struct AddressHasher(u64);

impl Hasher for AddressHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_usize(self.0 as usize ^ usize::from(byte)));
    }

    #[inline]
    fn write_usize(&mut self, address: usize) {
        self.0 = (address as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(26);
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}

/// The requests that one writer has seen to stand.
pub(crate) struct Requested(Vec<(Whereabouts, Ticket)>);

pub(super) struct Survey {
    /// The least floor of an open point, and of an open version.
    floors: [Phase; 2],
    /// The names of narrowed calls.
    names: HashSet<Address, BuildHasherDefault<AddressHasher>>,
    /// Those that may lie inside a block. There are seldom any.
    inner_names: Vec<Address>,
    /// The phases of the capped and the halted.
    intervals: Vec<(Phase, Phase)>,
    /// Neither those nor the snapshots hold anything that was born after this.
    reach: Option<Phase>,
}

impl Survey {
    pub(super) fn floor_of(&self, extent: Extent) -> Phase {
        self.floors[extent as usize]
    }

    /// Whether an open reservation may hold it.
    #[inline]
    pub(super) fn must_wait(&self, life: Life) -> bool {
        life.death > self.floors[0].min(self.floors[1])
    }

    /// Whether all that need not wait is ripe.
    pub(super) fn is_unheld(&self) -> bool {
        self.names.is_empty() && self.reach.is_none()
    }

    #[inline]
    pub(super) fn is_named(&self, garbage: Garbage) -> bool {
        !self.names.is_empty() && {
            let span = garbage.span();
            self.names.contains(&span.start) || self.inner_names.iter().any(|it| span.contains(it))
        }
    }

    /// Whether only the coverage can tell that no snapshot and no capped call holds it.
    #[inline]
    pub(super) fn may_be_covered(&self, life: Life) -> bool {
        self.reach.is_some_and(|reach| life.birth <= reach)
    }

    pub(super) fn names(&self) -> usize {
        self.names.len()
    }

    pub(super) fn capped(&self) -> usize {
        self.intervals.len()
    }
}

impl Reclaimer {
    /// Reads all reservations but `own`, which holds nothing, and then the snapshots. A new snapshot is
    /// covered by a reservation until it is registered, so one of the two shows it.
    pub(super) fn survey(&self, own: &Reservation) -> Survey {
        // This and the loads in `hold` pair with the CAS and the load in `resume`: the reader sees a new
        // number, or the survey sees its reservation.
        self.surveys.fetch_add(1, SeqCst);
        let (mut floors, mut intervals) = ([Phase::NEVER; 2], Vec::new());
        let (mut names, mut inner_names) = (HashSet::default(), Vec::new());
        let note = |_, other: &Reservation| match other.hold() {
            _ if ptr::eq(other, own) => {}
            Hold::From(floor, extent) if !mutant!(NoGracePeriod) => {
                floors[extent as usize] = floor.min(floors[extent as usize]);
            }
            Hold::Between(floor, last) if !mutant!(FreeUnderCap) => intervals.push((floor, last)),
            Hold::Named(held) if !mutant!(FreeUnderName) => {
                if names.is_empty() {
                    names.reserve(3 * (self.readers.len() + self.locals.len()));
                }
                held.for_each(|address, is_inner| {
                    names.insert(address);
                    inner_names.extend(is_inner.then_some(address));
                });
            }
            _ => {}
        };
        if !self.is_closed() {
            self.for_each_reservation(note);
        }
        let reach = intervals.iter().map(|&(_, last)| last).chain(self.snapshots.newest()).max();
        Survey { floors, names, inner_names, intervals, reach }
    }

    /// The phases of the capped calls in `survey`, and of every snapshot but `ignored`.
    pub(super) fn coverage(&self, survey: &Survey, ignored: Option<Registration>) -> Coverage {
        let mut intervals = survey.intervals.clone();
        self.snapshots.for_each(|snapshot| {
            if Some(snapshot) != ignored && !mutant!(FreeUnderSnapshot) {
                intervals.push((snapshot.phase, snapshot.phase));
            }
        });
        Coverage::new(intervals)
    }

    /// Asks to cut down each reservation but `own` that has this extent and a floor before `before`.
    pub(crate) fn request_all(
        &self,
        own: &Reservation,
        extent: Extent,
        before: Phase,
    ) -> Option<Requested> {
        let (ticket, mut seen) = (Ticket::new(self.tickets.fetch_add(1, Relaxed)), Vec::new());
        self.for_each_reservation(|at, other| {
            let request = (!ptr::eq(other, own)).then(|| other.request(extent, before, ticket));
            seen.extend(request.flatten().map(|ticket| (at, ticket)));
        });
        seen.sort_unstable_by_key(|&(at, _)| at);
        (!seen.is_empty()).then_some(Requested(seen))
    }

    /// Visits the reservations of `requested` that are still in use, each with its ticket.
    pub(crate) fn for_each_request(
        &self,
        requested: &Requested,
        mut visit: impl FnMut(&Reservation, Ticket),
    ) {
        self.for_each_reservation(|at, other| {
            if let Ok(index) = requested.0.binary_search_by_key(&at, |it| it.0) {
                visit(other, requested.0[index].1);
            }
        });
    }

    /// Narrows each open point but `own` whose floor is before `before`.
    #[cold]
    pub(super) fn narrow(&self, own: &Reservation, before: Phase) {
        let Some(requested) = self.request_all(own, Extent::Point, before) else { return };
        reached!(NarrowRequested);
        let last = self.counter().current();
        // A block that is freed from now on comes back with a later birth, so witnesses stay good.
        _ = self.counter().close();
        let mut needs_barrier = false;
        self.for_each_request(&requested, |other, ticket| {
            needs_barrier |= other.needs_barrier(ticket)
        });
        // The requests before this pair with the names before the load in `covers_names`.
        let had_barrier = needs_barrier && barrier::impose();
        self.for_each_request(&requested, |other, ticket| {
            if other.narrow(ticket, last, had_barrier) {
                reached!(Narrowed);
            }
        });
    }
}
