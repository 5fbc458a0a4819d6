//! The work of a transaction, in comparisons of keys.

use std::cell::Cell;
use std::rc::Rc;

use pnb_scan::{PnbMap, Transaction};

use crate::common::hook::{Event, Hooked, with_hook};
use crate::common::ledger::Ledger;

type Number = Hooked<()>;
type Step = fn(&mut Transaction<'_, Number, Number>, &dyn Fn(u64) -> Number, u64);

/// The comparisons for each step, of a transaction that makes one for each key of its map.
fn comparisons(keys: u64, step: Step) -> u64 {
    let (ledger, count) = (Ledger::default(), Rc::new(Cell::new(0)));
    let n = |number| Hooked::new(&ledger, number);
    let map = PnbMap::new();
    map.apply((0..keys).map(|key| (n(key), Some(n(key)))));
    let counter = Rc::clone(&count);
    let hook = move |event| {
        counter.set(counter.get() + u64::from(event == Event::Compare));
        None
    };
    with_hook(hook, || map.atomically(|tx| (0..keys).for_each(|index| step(tx, &n, index))));
    count.get() / keys
}

#[test]
fn emptying_a_map_from_an_end_takes_n_log_n() {
    let steps: [(&str, Step); 5] = [
        ("the first of a range", |tx, _, index| {
            let (key, _) = tx.range(..).next().unwrap();
            assert_eq!(tx.remove(&key).unwrap().0, index);
        }),
        ("the last", |tx, _, _| assert!(tx.pop_last().is_some())),
        ("two queues in turn", |tx, n, index| {
            let (key, _) = tx.range(n(index % 2 * 100)..).next().unwrap_or((n(0), n(0)));
            tx.remove(&key);
        }),
        ("a key that comes back", |tx, n, index| {
            tx.insert(n(index / 2), n(0));
            assert_eq!(tx.pop_first().unwrap().0.0, index / 2);
            tx.pop_first();
        }),
        ("a pop that is rolled back", |tx, _, index| {
            let savepoint = tx.savepoint();
            _ = (tx.pop_first(), tx.pop_first());
            tx.rollback_to(savepoint);
            assert_eq!(tx.pop_first().unwrap().0.0, index);
        }),
    ];
    for (name, step) in steps {
        let [few, many] = [250, 2000].map(|keys| comparisons(keys, step));
        assert!(many < 2 * few, "{name}: {few} comparisons for each key, and then {many}");
    }
}
