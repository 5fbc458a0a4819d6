//! Closures, destructors and comparisons that call back into the map.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock, Weak};
use std::thread;

use pnb_scan::{PnbBst, PnbMap};

use crate::common::hook::{Destructor, Event, Hooked, Payload, with_hook};
use crate::common::ledger::Ledger;
use crate::common::{both_sizes, pairs, race, tiny_map};
use crate::fixture::Fixture;

/// Runs each call with a `Clone`, `Ord` or closure that changes the leaf of its key every time.
///
/// A write cannot win against a `Clone` or an `Ord` that undoes its every attempt, so these stop
/// after a few times. A closure never stops.
fn every_call_bears<P: Payload>(event: Event) {
    static LEDGER: LazyLock<Ledger> = LazyLock::new(Ledger::default);
    for (name, call) in Fixture::<P>::calls() {
        for key in [8, 9] {
            let reference = Fixture::<P>::new(&LEDGER, 32);
            call(&reference, key);

            let fixture = Rc::new(Fixture::<P>::new(&LEDGER, 32));
            let (inner, mut entered) = (Rc::clone(&fixture), 0);
            let hook = move |fired| {
                if fired == event && (event == Event::Closure || entered < 20) {
                    entered += 1;
                    assert!(entered < 1000, "{name} of {key} does not end");
                    for neighbour in [7, 11].map(|number| inner.n(number)) {
                        inner.map.insert(neighbour.clone(), inner.n(0));
                        inner.bst.insert(neighbour.clone());
                        assert!(inner.map.remove(&neighbour).is_some());
                        assert!(inner.bst.remove(&neighbour));
                    }
                    assert!(inner.map.keys().map(|key| key.0).is_sorted());
                    inner.map.reclaim();
                }
                None
            };
            with_hook(hook, || call(&fixture, key));
            assert_eq!(fixture.checked_contents(), reference.checked_contents(), "{name} of {key}");
        }
    }
}

#[test]
fn from_any_closure() {
    every_call_bears::<()>(Event::Closure);
    every_call_bears::<Destructor>(Event::Closure);
}

#[test]
fn from_ord_clone_and_drop() {
    for event in [Event::Compare, Event::Clone, Event::Drop] {
        every_call_bears::<()>(event);
        every_call_bears::<Destructor>(event);
    }
}

#[test]
fn a_closure_that_always_writes_a_neighbour_runs_once() {
    for map in both_sizes::<u64, u64>() {
        map.insert(0, 0);
        let calls = Cell::new(0);
        let log = || {
            calls.set(calls.get() + 1);
            assert!(calls.get() <= 400, "a closure ran again though its own entry was unchanged");
            map.insert(calls.get() + 1, 0);
        };
        for round in 0..100 {
            assert_eq!(map.update(&0, |old| (log(), old + 1).1), Some(2 * round + 1));
            assert_eq!(map.compute(0, |old| (log(), old.map(|n| n + 1)).1), Some(2 * round + 2));
            assert_eq!(map.get_or_insert_with(1, || (log(), 7).1), 7);
            assert_eq!(map.remove_if(&1, |_| (log(), true).1), Some(7));
        }
        assert_eq!((map.len(), map.check()), (401, Ok(())));
    }
}

#[test]
fn a_losing_value_whose_destructor_writes_a_neighbour_costs_one_more_try() {
    let ledger = Ledger::default();
    let number = |n| Hooked::<Destructor>::new(&ledger, n);
    let map = Arc::new(PnbMap::from([(0_u64, number(0))]));
    let (inner, neighbour) = (Arc::clone(&map), number(9));
    let hook = move |fired| {
        if fired == Event::Drop {
            inner.insert(1, neighbour.clone());
        }
        None
    };
    let mut tries = 0;
    let increment = |old: &Hooked<Destructor>| {
        tries += 1;
        assert!(tries < 100, "update does not end");
        if tries == 1 {
            race(1, |_| _ = map.insert(0, number(10)));
        }
        number(old.0 + 1)
    };
    let result = with_hook(hook, || map.update(&0, increment));
    assert_eq!((result.map(|new| new.0), tries, map.len()), (Some(11), 2, 2));
}

#[test]
fn a_predicate_that_counts_its_calls_in_the_map_ends() {
    for map in both_sizes::<u64, u64>() {
        pairs(0..40).for_each(|(key, value)| _ = map.insert(key, value));
        map.retain(|key, _| {
            assert!(map.update(&20, |calls| calls + 1) < Some(1000), "retain does not end");
            key % 2 == 0
        });
        assert!(map.keys().eq((0..40).step_by(2)));
    }
}

#[test]
fn a_closure_that_writes_its_own_key_sees_that_write() {
    let map = tiny_map(pairs(0..10));
    assert_eq!(map.update(&1, |old| (map.remove(&1), old + 1).1), None);
    assert_eq!(map.get_or_insert_with(1, || (map.insert(1, 50), 60).1), 50);
    assert_eq!(map.remove_if(&2, |old| (map.insert(2, 70), *old == 2).1), None);
    let fill =
        |old: Option<&u64>| (map.try_insert(20, 80).is_ok(), old.map(|n| n + 1).or(Some(0))).1;
    assert_eq!(map.compute(20, fill), Some(81));
    map.retain(|&key, &value| value != 3 || map.insert(key, 90).is_none());
    assert_eq!([1, 2, 20, 3].map(|key| map.get(&key)), [50, 70, 81, 90].map(Some));
}

#[test]
fn a_borrowed_value_outlasts_its_removal_from_inside_the_closure() {
    let values = Ledger::default();
    let map = tiny_map([(1_u64, values.track(42))]);
    let read = map.get_with(&1, |value| {
        map.clear();
        for step in 0..1000 {
            map.insert(1, values.track(step));
            map.reclaim();
        }
        value.get()
    });
    assert_eq!(read, Some(42));
}

#[test]
fn from_destructors_that_reclamation_runs() {
    static DROPS: AtomicUsize = AtomicUsize::new(0);

    /// Counts its own drop in the map that held it.
    struct Echo(Weak<PnbMap<u64, Option<Arc<Echo>>>>, u64);

    impl Drop for Echo {
        fn drop(&mut self) {
            DROPS.fetch_add(1, Relaxed);
            if let Some(map) = self.0.upgrade() {
                map.insert(self.1, None);
                assert!(map.snapshot().contains_key(&self.1));
            }
        }
    }

    let map = Arc::new(PnbMap::with_tiny_nodes());
    race(2, |id| {
        for step in 0..3000 {
            let echo = Echo(Arc::downgrade(&map), 100 + 2 * step + id);
            map.insert(step % 10, Some(Arc::new(echo)));
        }
    });
    map.reclaim();
    let dropped = DROPS.load(Relaxed);
    assert_ne!(dropped, 0);
    assert_eq!((map.range(100..).count(), map.check()), (dropped, Ok(())));
    drop(map);
    assert_eq!(DROPS.load(Relaxed), 6000);
}

#[test]
fn from_the_destructor_of_a_thread_local() {
    struct Farewell(Arc<(PnbMap<u64, String>, PnbBst<u64>)>, u64);

    impl Drop for Farewell {
        fn drop(&mut self) {
            let ((map, bst), key) = (&*self.0, self.1);
            (0..200).for_each(|step| _ = map.insert(key, step.to_string()));
            assert!(bst.insert(key) && bst.iter().any(|found| found == key));
            assert_eq!(map.range(key..).next(), Some((key, "199".to_owned())));
            assert!(map.snapshot().contains_key(&key));
            map.reclaim();
            assert_eq!(tiny_map(pairs(0..100)).iter().count(), 100);
        }
    }

    thread_local! {
        static EARLY: RefCell<Option<Farewell>> = const { RefCell::new(None) };
        static LATE: RefCell<Option<Farewell>> = const { RefCell::new(None) };
    }

    // One is registered before the library's own thread-locals and one after, so that one of the
    // two outlives those in either order of destruction.
    let shared = Arc::new((PnbMap::with_tiny_nodes(), PnbBst::new()));
    for id in 0..8 {
        let shared = Arc::clone(&shared);
        let visit = move || {
            EARLY.set(Some(Farewell(Arc::clone(&shared), 2 * id)));
            shared.0.insert(0, String::new());
            shared.1.remove(&100);
            LATE.set(Some(Farewell(shared, 2 * id + 1)));
        };
        thread::spawn(visit).join().unwrap();
    }
    assert!(shared.0.keys().eq(0..16) && shared.1.iter().eq(0..16));
    assert_eq!((shared.0.check(), shared.1.check()), (Ok(()), Ok(())));
}

/// A removal that loses its race goes on key by key. Between two of those, another thread overwrites the
/// next key until a new value lies where the rejected one did.
#[test]
fn retain_spares_a_new_value_at_the_address_of_one_that_it_has_rejected() {
    type Map = PnbMap<Key, Box<bool>>;

    #[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
    struct Key(u64);

    thread_local!(static RIVAL: RefCell<Option<(Arc<Map>, usize)>> = const { RefCell::new(None) });

    fn address(map: &Map) -> usize {
        map.get_with(&Key(2), |value| std::ptr::from_ref(value).addr()).unwrap()
    }

    impl Drop for Key {
        fn drop(&mut self) {
            if let Some((map, old)) = (self.0 == 1).then(|| RIVAL.take()).flatten() {
                let overwrite = |_| (map.insert(Key(2), Box::new(true)), address(&map) == old).1;
                race(1, |_| (0..300).any(overwrite));
            }
        }
    }

    for earlier_writes in 0..40 {
        let map = Arc::new(Map::new());
        (0..=earlier_writes).for_each(|_| _ = map.insert(Key(3), Box::new(true)));
        (1..=2).for_each(|key| _ = map.insert(Key(key), Box::new(false)));
        let old = address(&map);
        map.retain(|key, keep| {
            if key.0 == 3 {
                map.insert(Key(3), Box::new(true));
                RIVAL.set(Some((Arc::clone(&map), old)));
            }
            **keep
        });
        assert!(map.keys().map(|key| key.0).eq([2, 3]), "after {earlier_writes} writes");
    }
}
