//! When garbage is ripe: crossbeam-epoch, used as a clock.
//!
//! The collector never holds a tree's garbage. A tree asks for a [`Moment`] for a whole batch, and
//! all that the collector defers is the news that the moment is ripe.
//!
//! A pin holds back every tree on its collector, and a collector for each tree would cost each
//! thread a registration for each tree. So there is a fixed set of collectors, and a new tree takes
//! the one with the fewest users. An iterator may outlast its tree, or be forgotten, and keep its
//! pin. So a tree that finds its collector stuck when it is dropped has that replaced for later ones.

// The model build replaces this whole file, so these atomics need not pass through the shim.
#![allow(clippy::disallowed_types)]

use std::cell::RefCell;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crossbeam_epoch::{Collector, Guard, LocalHandle};
use crossbeam_utils::CachePadded;

use super::Moment;

const DOMAIN_COUNT: usize = 32;

/// Nudges in a row that may bring no moment to ripeness before `advance_to` gives up.
const FRUITLESS_NUDGES: usize = 8;

/// Nudges that ripen a moment with little queued before it.
const PROMPT_NUDGES: usize = 2;

/// Moments that may be outstanding on a clock that nothing holds back.
const FEW_MOMENTS: u64 = 4;

#[derive(Default)]
struct Moments {
    issued: AtomicU64,
    ripe: AtomicU64,
}

#[derive(Clone, Default)]
struct Epochs {
    collector: Collector,
    moments: Arc<CachePadded<Moments>>,
}

struct Domain {
    /// Only the making and the dropping of a tree take this lock.
    epochs: Mutex<Option<Epochs>>,
    /// It only spreads the trees, and so is `Relaxed`.
    users: AtomicUsize,
}

impl Domain {
    fn epochs(&self) -> MutexGuard<'_, Option<Epochs>> {
        self.epochs.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

static DOMAINS: [Domain; DOMAIN_COUNT] =
    [const { Domain { epochs: Mutex::new(None), users: AtomicUsize::new(0) } }; DOMAIN_COUNT];

thread_local! {
    static HANDLES: [RefCell<Option<LocalHandle>>; DOMAIN_COUNT] =
        const { [const { RefCell::new(None) }; DOMAIN_COUNT] };
}

/// While this lives, no moment issued after it was made becomes ripe.
pub(crate) struct EpochPin(Guard);

/// One tree's share of a collector.
pub(crate) struct Clock {
    index: usize,
    epochs: Epochs,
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
        Self { index, epochs: DOMAINS[index].epochs().get_or_insert_default().clone() }
    }

    #[inline]
    pub(crate) fn pin(&self) -> EpochPin {
        let collector = &self.epochs.collector;
        let pin = |handles: &[RefCell<Option<LocalHandle>>; DOMAIN_COUNT]| {
            let mut handle = handles[self.index % DOMAIN_COUNT].borrow_mut();
            handle.take_if(|handle| handle.collector() != collector);
            handle.get_or_insert_with(|| collector.register()).pin()
        };
        EpochPin(HANDLES.try_with(pin).unwrap_or_else(|_| self.pin_in_exiting_thread()))
    }

    pub(crate) fn is_pinned_by(&self, EpochPin(guard): &EpochPin) -> bool {
        guard.collector() == Some(&self.epochs.collector)
    }

    #[cold]
    fn pin_in_exiting_thread(&self) -> Guard {
        self.epochs.collector.register().pin()
    }

    /// A moment that becomes ripe once every pin that exists now is gone.
    pub(crate) fn moment(&self) -> Moment {
        let moments = Arc::clone(&self.epochs.moments);
        // `AcqRel` chains the issuers: whatever was unlinked before a lower moment was issued is
        // unlinked before this `defer`, so this moment's ripeness speaks for the lower ones too.
        let number = moments.issued.fetch_add(1, AcqRel) + 1;
        let EpochPin(guard) = self.pin();
        // `Release` pairs with the load in `ripe`, and passes on what the collector has acquired.
        guard.defer(move || moments.ripe.fetch_max(number, Release));
        guard.flush();
        Moment(number)
    }

    /// The greatest ripe moment.
    #[inline]
    pub(crate) fn ripe(&self) -> Moment {
        // Pairs with the `Release` in `moment`: the reads under the old pins come before any drop.
        Moment(self.epochs.moments.ripe.load(Acquire))
    }

    /// Turns the clock once, unless a pin holds it back.
    pub(crate) fn nudge(&self) {
        self.pin().0.flush();
    }

    /// Turns the clock until `moment` is ripe, or until some pin is seen to hold it back.
    pub(crate) fn advance_to(&self, moment: Moment) {
        let (mut nudges, mut fruitless) = (0, 0);
        while self.ripe() < moment {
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
        // The collector holds a block for each outstanding moment, and those of exited threads.
        // A new moment flushes out the latter, but in a stall it would only add to them.
        let issued = Moment(self.epochs.moments.issued.load(Relaxed));
        let is_behind = || issued.0.saturating_sub(self.ripe().0) > FEW_MOMENTS;
        if is_behind() {
            self.advance_to(issued);
        }
        let is_stuck = is_behind() || {
            let last = self.moment();
            self.advance_to(last);
            self.ripe() < last
        };
        let domain = &DOMAINS[self.index];
        if is_stuck {
            domain.epochs().take_if(|epochs| epochs.collector == self.epochs.collector);
        }
        domain.users.fetch_sub(1, Relaxed);
    }
}
