//! The clock of a model build: exact, private to one tree, and free of thread-local state.
//!
//! A moment is ripe at the first moment that the real clock's contract allows.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pnb_atomics::model::{Address, Event, report};

use super::Moment;

#[derive(Default)]
struct Pins {
    next: u64,
    held: BTreeSet<u64>,
}

#[derive(Clone, Default)]
pub(crate) struct Clock(Arc<Mutex<Pins>>);

pub(crate) struct EpochPin {
    clock: Clock,
    number: u64,
}

impl Clock {
    pub(crate) fn new() -> Self {
        Self::default()
    }

    /// One atomic step. No thread is stopped while it holds the lock.
    fn step(&self) -> MutexGuard<'_, Pins> {
        report(Event::Update(Address::of(Arc::as_ptr(&self.0))));
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn pin(&self) -> EpochPin {
        let mut pins = self.step();
        let number = pins.next;
        pins.next += 1;
        pins.held.insert(number);
        EpochPin { clock: self.clone(), number }
    }

    pub(crate) fn is_pinned_by(&self, pin: &EpochPin) -> bool {
        Arc::ptr_eq(&self.0, &pin.clock.0)
    }

    pub(crate) fn moment(&self) -> Moment {
        Moment(self.step().next)
    }

    pub(crate) fn ripe(&self) -> Moment {
        let pins = self.step();
        Moment(pins.held.first().copied().unwrap_or(pins.next))
    }

    pub(crate) fn nudge(&self) {}

    pub(crate) fn advance_to(&self, _: Moment) {}
}

impl Drop for EpochPin {
    fn drop(&mut self) {
        self.clock.step().held.remove(&self.number);
    }
}
