//! When garbage is ripe: crossbeam-epoch, used as a clock.
//!
//! The collector never holds a tree's garbage. A tree asks for a [`Ticket`] for a whole batch, and
//! all that the collector defers is the news that the ticket is ripe.
//!
//! A pin holds back every tree on its collector, and a collector for each tree would cost each
//! thread a registration for each tree. So there is a fixed set of collectors, and a new tree takes
//! the one with the fewest users.

// The model build replaces this whole file, so these atomics need not pass through the shim.
#![allow(clippy::disallowed_types)]

use std::cell::OnceCell;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};

use crossbeam_epoch::{Collector, Guard, LocalHandle};
use crossbeam_utils::CachePadded;

use super::Ticket;

const DOMAIN_COUNT: usize = 32;

/// Nudges in a row that may bring no ticket to ripeness before `advance_to` gives up.
const FRUITLESS_NUDGES: usize = 8;

/// Nudges that ripen a ticket with little queued before it.
const PROMPT_NUDGES: usize = 2;

/// Tickets that may be outstanding on a clock that nothing holds back.
const FEW_TICKETS: u64 = 4;

struct Domain {
    collector: OnceLock<Collector>,
    users: AtomicUsize,
    issued: AtomicU64,
    ripe: AtomicU64,
}

static DOMAINS: [CachePadded<Domain>; DOMAIN_COUNT] = [const {
    CachePadded::new(Domain {
        collector: OnceLock::new(),
        users: AtomicUsize::new(0),
        issued: AtomicU64::new(0),
        ripe: AtomicU64::new(0),
    })
}; DOMAIN_COUNT];

thread_local! {
    static HANDLES: [OnceCell<LocalHandle>; DOMAIN_COUNT] =
        const { [const { OnceCell::new() }; DOMAIN_COUNT] };
}

/// While this lives, no ticket issued after it was made becomes ripe.
pub(crate) struct EpochPin(Guard);

/// One tree's share of a collector.
pub(crate) struct Clock {
    index: usize,
    collector: &'static Collector,
}

impl Clock {
    pub(crate) fn new() -> Self {
        let users = |index: usize| (DOMAINS[index].users.load(Relaxed), index);
        let index = loop {
            let (fewest, index) = (0..DOMAIN_COUNT).map(users).min().unwrap_or_default();
            if DOMAINS[index].users.compare_exchange(fewest, fewest + 1, Relaxed, Relaxed).is_ok() {
                break index;
            }
        };
        Self { index, collector: DOMAINS[index].collector.get_or_init(Collector::new) }
    }

    #[inline]
    fn domain(&self) -> &'static Domain {
        &DOMAINS[self.index % DOMAIN_COUNT]
    }

    #[inline]
    pub(crate) fn pin(&self) -> EpochPin {
        let pin = |handles: &[OnceCell<LocalHandle>; DOMAIN_COUNT]| {
            handles[self.index % DOMAIN_COUNT].get_or_init(|| self.collector.register()).pin()
        };
        EpochPin(HANDLES.try_with(pin).unwrap_or_else(|_| self.pin_in_exiting_thread()))
    }

    #[cold]
    fn pin_in_exiting_thread(&self) -> Guard {
        self.collector.register().pin()
    }

    /// A ticket that becomes ripe once every pin that exists now is gone.
    pub(crate) fn ticket(&self) -> Ticket {
        let domain = self.domain();
        // `AcqRel` chains the issuers: whatever was unlinked before a lower ticket was issued is
        // unlinked before this `defer`, so this ticket's ripeness speaks for the lower ones too.
        let number = domain.issued.fetch_add(1, AcqRel) + 1;
        let EpochPin(guard) = self.pin();
        // `Release` pairs with the load in `ripe`, and passes on what the collector has acquired.
        guard.defer(move || domain.ripe.fetch_max(number, Release));
        guard.flush();
        Ticket(number)
    }

    /// The greatest ripe ticket.
    #[inline]
    pub(crate) fn ripe(&self) -> Ticket {
        Ticket(self.domain().ripe.load(Acquire))
    }

    /// Turns the clock once, unless a pin holds it back.
    pub(crate) fn nudge(&self) {
        self.pin().0.flush();
    }

    /// Turns the clock until `ticket` is ripe, or until some pin is seen to hold it back.
    pub(crate) fn advance_to(&self, ticket: Ticket) {
        let (mut nudges, mut fruitless) = (0, 0);
        while self.ripe() < ticket {
            if fruitless == FRUITLESS_NUDGES {
                return;
            }
            let before = self.ripe();
            self.nudge();
            nudges += 1;
            fruitless = if self.ripe() == before { fruitless + 1 } else { 0 };
        }
        // The collector defers freeing the blocks of its own queue, so a long queue leaves them behind.
        if nudges > PROMPT_NUDGES {
            (0..nudges).for_each(|_| self.nudge());
        }
    }
}

impl Drop for Clock {
    fn drop(&mut self) {
        // The collector holds a block for each outstanding ticket, and those of exited threads.
        // A new ticket flushes out the latter, but in a stall it would only add to them.
        let issued = Ticket(self.domain().issued.load(Relaxed));
        let is_behind = || issued.0.saturating_sub(self.ripe().0) > FEW_TICKETS;
        if is_behind() {
            self.advance_to(issued);
        }
        if !is_behind() {
            self.advance_to(self.ticket());
        }
        self.domain().users.fetch_sub(1, Relaxed);
    }
}
