//! An iterator borrows its map only until its last use, and asks little of its types.

use std::marker::PhantomPinned;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::thread;

use pnb_scan::{PnbMap, PnbSet};

use crate::common::ledger::Ledger;

#[test]
fn a_collection_can_be_moved_before_its_used_iterator_is_dropped() {
    let map = {
        let map = PnbMap::from([(1_u64, 1_u64)]);
        let mut range = map.range(0..5);
        assert_eq!(range.next(), Some((1, 1)));
        map
    };
    assert_eq!(map.len(), 1);

    let set = PnbSet::from([1_u64]);
    let mut keys = set.iter();
    assert_eq!(keys.next(), Some(1));
    drop(set);
}

#[test]
fn a_map_that_goes_before_its_iterators_drops_everything() {
    for with_snapshot in [false, true] {
        let (ledger, map) = (Ledger::default(), PnbMap::new());
        map.insert(ledger.track(0), ledger.track(0));
        map.clear();
        let _empty = with_snapshot.then(|| map.snapshot());
        map.insert(ledger.track(1), ledger.track(1));
        let iter = map.iter();
        let (_clone, _other) = (iter.clone(), map.keys());
        (0..100).for_each(|step| _ = map.insert(ledger.track(step % 7), ledger.track(step)));
        drop(map);
        assert_eq!(ledger.alive(), 0);
    }
}

#[test]
fn a_map_and_its_used_iterator_may_be_dropped_at_once() {
    for _ in 0..200 {
        let dropper = {
            let map = PnbMap::from([(1_u64, 1_u64)]);
            let mut iter = map.iter();
            assert_eq!(iter.next(), Some((1, 1)));
            thread::spawn(move || drop(map))
        };
        dropper.join().unwrap();
    }
}

#[test]
fn iterators_are_unpin_and_unwind_safe_whatever_they_yield() {
    fn has_traits<T: Unpin + UnwindSafe + RefUnwindSafe>(value: T) -> T {
        value
    }

    let map = has_traits(PnbMap::from([(PhantomPinned, PhantomPinned)]));
    let snapshot = has_traits(map.snapshot());
    assert_eq!([has_traits(map.iter()).count(), has_traits(snapshot.iter()).count()], [1, 1]);
    assert!(has_traits(snapshot.cursor()).entry().is_some());
    assert_eq!(has_traits(snapshot.into_iter()).count(), 1);
}
