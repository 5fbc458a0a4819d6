//! Reclamation for the binary tree: the tree owns its garbage, and crossbeam-epoch says when it is ripe.
//!
//! A write takes a free bag and retires into it. A later write seals a full batch under one moment of
//! the clock, and each write drops a little of what is ripe. It does so before it pins and before it
//! changes anything, so a destructor that panics leaves that write undone.
#![forbid(unsafe_code)]

#[cfg_attr(pnb_model, path = "model_clock.rs")]
mod clock;

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use clock::Clock;
pub(super) use clock::EpochPin;

use crate::memory::{Roster, Teardown};
use crate::probe::{mutant, reached};

/// The pieces of garbage under one moment.
const BATCH: usize = if cfg!(pnb_model) { 1 } else { 256 };

/// The batches that may wait for the clock. Each moment costs the collector 2 KiB, so during a stall
/// all further garbage joins the next batch.
const MAX_BATCHES: usize = 8;

/// The pieces that a write drops: twice what one can retire.
const SHARE: usize = if cfg!(pnb_model) { usize::MAX } else { 8 };

/// One batch in this many also collects in another bag, whose writers may be gone.
const VISIT_INTERVAL: usize = 64;

thread_local! {
    /// The bag that this thread had last, in any tree. It has no destructor, so it outlasts all.
    static USUAL_BAG: Cell<usize> = const { Cell::new(0) };
}

/// A time on a [`Clock`]. When it is ripe, so are all earlier ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Moment(u64);

/// Garbage that one write at a time may use.
pub(super) struct Bag<G> {
    /// The ripe, then the sealed batch by batch, then the loose.
    queue: VecDeque<G>,
    ripe: usize,
    batches: VecDeque<(Moment, usize)>,
    loose: usize,
    retired_since_turn: usize,
    turns: usize,
}

impl<G> Default for Bag<G> {
    fn default() -> Self {
        let (queue, batches) = (VecDeque::new(), VecDeque::new());
        Self { queue, ripe: 0, batches, loose: 0, retired_since_turn: 0, turns: 0 }
    }
}

impl<G> Bag<G> {
    /// Drops `garbage` once every current pin is gone.
    pub(super) fn retire(&mut self, garbage: G) {
        self.queue.push_back(garbage);
        self.loose += 1;
        self.retired_since_turn += 1;
    }

    /// Puts the loose garbage under one moment. Returns the last moment that anything waits for.
    fn seal(&mut self, clock: &Clock) -> Option<Moment> {
        if self.loose > 0 {
            self.batches.push_back((clock.moment(), std::mem::take(&mut self.loose)));
        }
        self.batches.back().map(|&(moment, _)| moment)
    }

    fn turn(&mut self, clock: &Clock) {
        if self.batches.len() < MAX_BATCHES {
            self.seal(clock);
        } else {
            clock.nudge();
        }
        self.ripen(clock);
    }

    fn ripen(&mut self, clock: &Clock) {
        let ripe = clock.ripe();
        let count = self.batches.partition_point(|batch| batch.0 <= ripe || mutant!(NoGracePeriod));
        self.ripe += self.batches.drain(..count).map(|(_, len)| len).sum::<usize>();
        if self.queue.capacity() > 16 * BATCH.max(self.queue.len()) {
            self.queue.shrink_to(2 * self.queue.len());
        }
    }

    fn drop_ripe(&mut self, most: usize) {
        for _ in 0..self.ripe.min(most) {
            self.ripe -= 1;
            reached!(Free);
            self.queue.pop_front();
        }
    }
}

/// The garbage of one tree. Dropping it drops all of that.
pub(super) struct Collector<G> {
    clock: Clock,
    /// Nobody waits for one of these locks.
    bags: Roster<Mutex<Bag<G>>>,
}

/// A panic in a destructor leaves a bag whole.
fn try_take<G>(bag: &Mutex<Bag<G>>) -> Option<MutexGuard<'_, Bag<G>>> {
    match bag.try_lock() {
        Err(TryLockError::Poisoned(error)) => Some(PoisonError::into_inner(error)),
        taken => taken.ok(),
    }
}

impl<G> Collector<G> {
    pub(super) fn new() -> Self {
        Self { clock: Clock::new(), bags: Roster::new() }
    }

    #[inline]
    pub(super) fn pin(&self) -> EpochPin {
        self.clock.pin()
    }

    pub(super) fn is_pinned_by(&self, pin: &EpochPin) -> bool {
        self.clock.is_pinned_by(pin)
    }

    /// Takes a bag for a write, and first collects some of its garbage.
    pub(super) fn bag(&self) -> MutexGuard<'_, Bag<G>> {
        let mut bag = self.bags.take(&USUAL_BAG, try_take);
        if bag.retired_since_turn >= BATCH {
            (bag.retired_since_turn, bag.turns) = (0, bag.turns.wrapping_add(1));
            bag.turn(&self.clock);
            if bag.turns % VISIT_INTERVAL == 0 {
                self.visit(bag.turns / VISIT_INTERVAL);
            }
        }
        bag.drop_ripe(SHARE);
        bag
    }

    fn visit(&self, turn: usize) {
        if let Some(mut bag) = self.bags.get(turn % self.bags.iter().count()).and_then(try_take) {
            bag.turn(&self.clock);
            bag.drop_ripe(2 * BATCH);
        }
    }

    /// Drops all that no pin holds, in every bag that is free.
    pub(super) fn reclaim(&self) {
        let bags = || self.bags.iter().filter_map(try_take);
        if let Some(moment) = bags().filter_map(|mut bag| bag.seal(&self.clock)).max() {
            self.clock.advance_to(moment);
        }
        for mut bag in bags() {
            bag.ripen(&self.clock);
            bag.drop_ripe(usize::MAX);
            bag.queue.shrink_to_fit();
        }
    }
}

impl<G> Drop for Collector<G> {
    fn drop(&mut self) {
        let mut teardown = Teardown::default();
        for mut bag in self.bags.iter().filter_map(try_take) {
            bag.queue.drain(..).for_each(|garbage| teardown.run(|| drop(garbage)));
        }
        teardown.finish();
    }
}
