//! Panics in the caller's code, and an `Ord` that lies: all or nothing is written, and nothing leaks.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use pnb_scan::PnbMap;

use crate::batches::random_batch;
use crate::common::hook::{Destructor, Event, Hooked, Payload, fire, panics_at, with_hook};
use crate::common::ledger::Ledger;
use crate::common::race;

type Map<P> = PnbMap<Hooked<P>, Hooked<P>>;
type Batch<'b> = &'b [(u64, Option<u64>)];
type Call<P> = fn(&Map<P>, &Ledger, Batch<'_>);

fn apply<P: Payload>(map: &Map<P>, ledger: &Ledger, batch: Batch<'_>) {
    let n = |number| Hooked::new(ledger, number);
    let writes = batch.iter().inspect(|_| _ = fire(Event::Closure));
    map.apply(writes.map(|&(key, value)| (n(key), value.map(n))));
}

fn transact<P: Payload>(map: &Map<P>, ledger: &Ledger, batch: Batch<'_>) {
    let n = |number| Hooked::new(ledger, number);
    let outcome = map.transaction(|tx| {
        for &(key, value) in batch {
            match value {
                Some(value) => tx.insert(n(key), n(value)),
                None => _ = tx.remove(&n(key)),
            }
            fire(Event::Closure);
        }
        // Rust would leak a result that was already being returned if a temporary's destructor panicked.
        let read = (tx.get(&n(20)), tx.range(n(2)..n(12)).next_back());
        Ok::<_, ()>(read)
    });
    assert!(outcome.is_ok());
}

fn contents<P: Payload>(map: &Map<P>) -> Vec<(u64, u64)> {
    assert_eq!(map.check(), Ok(()));
    assert_eq!(map.len(), map.iter().count());
    map.iter().map(|(key, value)| (key.0, value.0)).collect()
}

/// A batch that splits leaves, merges others, overwrites, and repeats a key.
fn mixed_batch() -> Vec<(u64, Option<u64>)> {
    let added = [1, 3, 5, 3, 6].map(|key| (key, Some(100)));
    added.into_iter().chain([10, 12, 14, 16, 21].map(|key| (key, None))).collect()
}

/// Makes every `event` of each call panic in turn.
fn survives_panics<P: Payload>(event: Event) {
    for (call, has_snapshot) in [(apply as Call<P>, false), (apply, true), (transact, false)] {
        let (ledger, batch) = (Ledger::default(), mixed_batch());
        let loaded = || {
            let map = Map::<P>::with_tiny_nodes();
            apply(&map, &ledger, &Vec::from_iter((0..12).map(|n| (2 * n, Some(n)))));
            // These leave garbage, for the call to free.
            (0..3).for_each(|n| apply(&map, &ledger, &[(22, Some(n))]));
            map
        };
        let reference = loaded();
        let before = contents(&reference);
        call(&reference, &ledger, &batch);
        let after = contents(&reference);
        drop(reference);

        let panics = (0..).take_while(|&nth| {
            let map = loaded();
            let snapshot = has_snapshot.then(|| map.snapshot());
            let panicked = panics_at(event, nth, || call(&map, &ledger, &batch));
            // What the map has no use for, such as a key that it holds already, is dropped last.
            let found = contents(&map);
            let may_be_done = !panicked || event == Event::Drop;
            assert!(
                panicked && found == before || may_be_done && found == after,
                "{event:?} {nth}"
            );
            call(&map, &ledger, &batch);
            assert_eq!(contents(&map), after, "{event:?} {nth}");
            drop((map, snapshot));
            assert_eq!(ledger.alive(), 0, "{event:?} {nth}");
            panicked
        });
        // A batch of boxed entries clones none.
        let is_never_fired = event == Event::Clone && std::mem::needs_drop::<P>();
        assert!(panics.count() > 3 || is_never_fired);
    }
}

#[test]
fn a_panic_in_the_body_or_in_the_batchs_iterator_changes_nothing() {
    survives_panics::<()>(Event::Closure);
    survives_panics::<Destructor>(Event::Closure);
}

#[test]
fn a_panic_in_ord_changes_nothing() {
    survives_panics::<()>(Event::Compare);
    survives_panics::<Destructor>(Event::Compare);
}

#[test]
fn a_panic_in_clone_changes_nothing() {
    survives_panics::<()>(Event::Clone);
    survives_panics::<Destructor>(Event::Clone);
}

#[test]
fn a_panic_in_drop_leaves_all_or_nothing() {
    survives_panics::<Destructor>(Event::Drop);
}

/// More comparisons than this in one call on a hundred keys is a hang.
const BUDGET: u32 = 200_000;

/// Runs random calls whose comparisons draw from `answers`, where `None` is the true answer.
fn lie<P: Payload>(map: &Map<P>, ledger: &Ledger, seed: u64, answers: &'static [Option<Ordering>]) {
    let mut rng = Rng::with_seed(seed);
    for _ in 0..30 {
        let (batch, call) = (random_batch(&mut rng, 50), [apply, transact][rng.usize(..2)]);
        let (mut liar, mut spent) = (rng.fork(), 0);
        let hook = move |event| {
            spent += u32::from(event == Event::Compare);
            assert!(spent < BUDGET, "the call does not end");
            answers[liar.usize(..answers.len())]
        };
        let work = AssertUnwindSafe(|| call(map, ledger, &batch));
        if let Err(cause) = with_hook(hook, || catch_unwind(work)) {
            // The standard library's sort and `BTreeMap::range` may panic when they notice the lie.
            let message = cause.downcast_ref::<&str>().copied().unwrap_or_default();
            assert!(
                message.contains("total order") || message.contains("in BTreeMap"),
                "{message}"
            );
        }
    }
}

fn survives_lies<P: Payload>(answers: &'static [Option<Ordering>]) {
    for threads in [1, 3] {
        let (ledger, map) = (Ledger::default(), Map::<P>::with_tiny_nodes());
        apply(&map, &ledger, &Vec::from_iter((0..50).map(|n| (n, Some(n)))));
        race(threads, |seed| lie(&map, &ledger, seed, answers));
        assert_eq!(map.iter().count(), map.len());
        drop(map);
        assert_eq!(ledger.alive(), 0);
    }
}

#[test]
fn an_ord_that_answers_at_random_is_harmless() {
    survives_lies::<()>(&[Some(Less), Some(Equal), Some(Greater)]);
    survives_lies::<Destructor>(&[Some(Less), Some(Equal), Some(Greater)]);
}

#[test]
fn an_ord_that_lies_now_and_then_is_harmless() {
    survives_lies::<()>(&[None, None, None, None, None, None, Some(Less), Some(Greater)]);
}

#[test]
fn an_ord_that_always_gives_one_answer_is_harmless() {
    for answer in [&[Some(Less)], &[Some(Equal)], &[Some(Greater)]] {
        survives_lies::<Destructor>(answer);
    }
}

/// The promise that a panic changes nothing ends at the commit. After it, only unused keys are dropped.
#[test]
fn a_panic_in_the_drop_of_a_key_that_was_present_comes_after_the_whole_batch() {
    let (ledger, map) = (Ledger::default(), Map::<Destructor>::new());
    let n = |number| Hooked::new(&ledger, number);
    map.insert(n(1), n(0));
    let batch = [1, 2].map(|key| (n(key), Some(n(7))));
    assert!(panics_at(Event::Drop, 0, || map.apply(batch)));
    assert_eq!(contents(&map), [(1, 7), (2, 7)]);
    drop(map);
    assert_eq!(ledger.alive(), 0);
}
