//! A panic at each point where a call runs its caller's code.

use crate::common::hook::{Destructor, Event, Payload, panics_at};
use crate::common::ledger::Ledger;
use crate::fixture::{Call, Fixture};

const LIMIT: u64 = 32;

/// A fixture with garbage, in which the leaves around 8 are full and those around 24 are thin.
fn uneven<P: Payload>(ledger: &Ledger) -> Fixture<'_, P> {
    let fixture = Fixture::new(ledger, LIMIT);
    for number in [18, 20, 26, 28] {
        fixture.map.remove(&fixture.n(number));
        fixture.bst.remove(&fixture.n(number));
    }
    fixture
}

/// Makes every `event` of the call panic in turn, and returns how many there were.
fn survives<P: Payload>(event: Event, (name, call): Call<P>, key: u64) -> usize {
    let ledger = Ledger::default();
    let reference = uneven::<P>(&ledger);
    let before = reference.checked_contents();
    call(&reference, key);
    let after = reference.checked_contents();
    drop(reference);

    let mut nth = 0;
    loop {
        let fixture = uneven::<P>(&ledger);
        if !panics_at(event, nth, || call(&fixture, key)) {
            return nth;
        }
        let case = format!("{event:?} number {nth} in {name} of {key}");
        let (entries, keys) = fixture.checked_contents();
        for key in 0..LIMIT {
            let allowed = [before.0.get(&key), after.0.get(&key)];
            assert!(allowed.contains(&entries.get(&key)), "{case}: {entries:?}");
        }
        assert!(keys == before.1 || keys == after.1, "{case}: {keys:?}");

        for number in 0..LIMIT {
            fixture.map.insert(fixture.n(number), fixture.n(number));
        }
        assert_eq!(fixture.checked_contents().0.len(), LIMIT as usize, "{case}");
        assert!(fixture.frees_garbage(), "{case}: garbage is no longer freed");
        drop(fixture);
        assert_eq!(ledger.alive(), 0, "{case}");
        nth += 1;
    }
}

fn every_call_survives<P: Payload>(event: Event) {
    let cases = Fixture::<P>::calls().into_iter().flat_map(|call| [8, 9, 24].map(|k| (call, k)));
    let panics: usize = cases.map(|(call, key)| survives(event, call, key)).sum();
    assert!(panics > 50, "only {panics} panics");
}

#[test]
fn in_ord() {
    every_call_survives::<()>(Event::Compare);
    every_call_survives::<Destructor>(Event::Compare);
}

#[test]
fn in_clone() {
    every_call_survives::<()>(Event::Clone);
    every_call_survives::<Destructor>(Event::Clone);
}

/// The calls that return a clone of what they have removed, replaced or stored.
fn a_result_is_cloned_before_the_write<P: Payload>() {
    let names =
        "insert remove remove_entry remove_if pop_first pop_last update compute get_or_insert_with";
    let (ledger, mut panics) = (Ledger::default(), 0);
    for (name, key) in names.split(' ').flat_map(|name| [(name, 8), (name, 9)]) {
        let (_, call) = Fixture::<P>::calls().into_iter().find(|call| call.0 == name).unwrap();
        for nth in 0.. {
            let fixture = uneven::<P>(&ledger);
            let before = fixture.checked_contents();
            if !panics_at(Event::Clone, nth, || call(&fixture, key)) {
                panics += nth;
                break;
            }
            assert_eq!(fixture.checked_contents(), before, "clone number {nth} in {name} of {key}");
        }
    }
    assert!(panics >= 12, "only {panics} panics");
}

#[test]
fn in_clone_changes_nothing() {
    a_result_is_cloned_before_the_write::<()>();
    a_result_is_cloned_before_the_write::<Destructor>();
}

#[test]
fn in_a_closure() {
    every_call_survives::<()>(Event::Closure);
    every_call_survives::<Destructor>(Event::Closure);
}

#[test]
fn in_drop() {
    every_call_survives::<Destructor>(Event::Drop);
}

#[test]
fn in_a_drop_that_a_later_write_runs() {
    let ledger = Ledger::default();
    let fixture = Fixture::<Destructor>::new(&ledger, LIMIT);
    let write = |step: u64| _ = fixture.map.insert(fixture.n(step % 16 * 2), fixture.n(step));
    for round in 0..200 {
        assert!(panics_at(Event::Drop, 100 + round, || (0..1000).for_each(write)));
        assert_eq!(fixture.checked_contents().0.len(), 16);
    }
    drop(fixture);
    assert_eq!(ledger.alive(), 0);
}

#[test]
fn in_drop_while_the_collections_are_dropped() {
    let ledger = Ledger::default();
    let panics = (0..).take_while(|&nth| {
        let fixture = uneven::<Destructor>(&ledger);
        let snapshot = fixture.map.snapshot();
        fixture.map.pop_first();
        let panicked = panics_at(Event::Drop, nth, || drop((fixture, snapshot)));
        assert_eq!(ledger.alive(), 0, "drop number {nth}");
        panicked
    });
    assert!(panics.count() >= 3 * 12);
}
