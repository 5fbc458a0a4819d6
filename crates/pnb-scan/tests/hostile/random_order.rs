//! An `Ord` that breaks its contract gets wrong answers, and nothing worse.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;

use crate::common::hook::{Destructor, Event, Payload, with_hook};
use crate::common::ledger::Ledger;
use crate::common::race;
use crate::fixture::Fixture;

/// More comparisons than this in one call on a few hundred keys is a hang.
const BUDGET: u32 = 1_000_000;

/// Runs random calls whose comparisons draw from `answers`, where `None` is the true answer.
fn lie<P: Payload>(fixture: &Fixture<'_, P>, seed: u64, answers: &'static [Option<Ordering>]) {
    let (calls, mut rng) = (Fixture::<P>::calls(), Rng::with_seed(seed));
    for _ in 0..600 {
        let (name, call) = calls[rng.usize(..calls.len())];
        let (mut liar, mut spent) = (rng.fork(), 0);
        let hook = move |event| {
            spent += u32::from(event == Event::Compare);
            assert!(spent < BUDGET, "{name} does not end");
            answers[liar.usize(..answers.len())]
        };
        with_hook(hook, || {
            for _ in 0..4 {
                fixture.map.insert(fixture.n(rng.u64(0..200)), fixture.n(0));
            }
            let outcome = catch_unwind(AssertUnwindSafe(|| call(fixture, rng.u64(0..200))));
            // The standard library's sort may panic when it notices the lie, as in `BTreeMap`.
            assert!(outcome.is_ok() || matches!(name, "collect" | "split_off"), "{name} panicked");
        });
    }
}

fn survives<P: Payload>(answers: &'static [Option<Ordering>]) {
    for threads in [1, 3] {
        let ledger = Ledger::default();
        let fixture = Fixture::<P>::new(&ledger, 200);
        race(threads, |seed| lie(&fixture, seed, answers));
        drop(fixture);
        assert_eq!(ledger.alive(), 0);
    }
}

#[test]
fn answers_at_random() {
    survives::<()>(&[Some(Less), Some(Equal), Some(Greater)]);
    survives::<Destructor>(&[Some(Less), Some(Equal), Some(Greater)]);
}

#[test]
fn lies_now_and_then() {
    survives::<Destructor>(&[None, None, None, None, None, None, Some(Less), Some(Greater)]);
}

#[test]
fn always_gives_one_answer() {
    survives::<Destructor>(&[Some(Less)]);
    survives::<Destructor>(&[Some(Equal)]);
    survives::<Destructor>(&[Some(Greater)]);
}
