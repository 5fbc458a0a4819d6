//! Collections of hooked numbers, and one call of every kind on them.

use std::collections::BTreeMap;
use std::ops::{Bound, ControlFlow};
use std::thread;
use std::time::Duration;

use pnb_scan::{PnbBst, PnbMap, PnbSet};

use crate::common::hook::{Event, Hooked, Payload, fire};
use crate::common::ledger::Ledger;
use crate::common::tiny_map;

pub struct Fixture<'a, P: Payload> {
    pub ledger: &'a Ledger,
    pub map: PnbMap<Hooked<P>, Hooked<P>>,
    pub bst: PnbBst<Hooked<P>>,
}

/// A named call, given the key that it works on.
pub type Call<P> = (&'static str, fn(&Fixture<'_, P>, u64));

/// `value`, as the result of a closure that fires the hook.
fn in_closure<T>(value: T) -> T {
    fire(Event::Closure);
    value
}

impl<'a, P: Payload> Fixture<'a, P> {
    /// Both collections with the even numbers below `limit`.
    pub fn new(ledger: &'a Ledger, limit: u64) -> Self {
        let fixture = Self { ledger, map: tiny_map([]), bst: PnbBst::new() };
        for number in (0..limit).step_by(2) {
            fixture.map.insert(fixture.n(number), fixture.n(number));
            fixture.bst.insert(fixture.n(number));
        }
        fixture
    }

    pub fn n(&self, number: u64) -> Hooked<P> {
        Hooked::new(self.ledger, number)
    }

    /// The map's entries and the binary tree's keys, after a check of both structures.
    pub fn checked_contents(&self) -> (BTreeMap<u64, u64>, Vec<u64>) {
        assert_eq!((self.map.check(), self.bst.check()), (Ok(()), Ok(())));
        let entries = BTreeMap::from_iter(self.map.iter().map(|(key, value)| (key.0, value.0)));
        assert_eq!(self.map.len(), entries.len());
        (entries, self.bst.iter().map(|key| key.0).collect())
    }

    /// Whether both collections still free what is removed, which a leaked pin would prevent.
    pub fn frees_garbage(&self) -> bool {
        let ledger = Ledger::default();
        let extra = Hooked::new(&ledger, u64::MAX);
        self.map.insert(extra.clone(), extra.clone());
        self.bst.insert(extra.clone());
        assert!(self.map.remove(&extra).is_some() && self.bst.remove(&extra));
        drop(extra);
        // A call of another test may hold the garbage back for a while.
        (0..1000).any(|attempt| {
            thread::sleep(Duration::from_millis(attempt.min(10)));
            self.map.reclaim();
            self.bst.reclaim();
            ledger.alive() == 0
        })
    }

    pub fn calls() -> Vec<Call<P>> {
        vec![
            ("get", |f, k| _ = f.map.get(&f.n(k))),
            ("get_with", |f, k| _ = f.map.get_with(&f.n(k), |value| in_closure(value.0))),
            ("get_many", |f, k| _ = f.map.get_many([&f.n(k), &f.n(0), &f.n(k + 12)])),
            ("insert", |f, k| _ = f.map.insert(f.n(k), f.n(1))),
            ("remove", |f, k| _ = f.map.remove(&f.n(k))),
            ("try_insert", |f, k| _ = f.map.try_insert(f.n(k), f.n(1))),
            ("get_or_insert_with", |f, k| {
                f.map.get_or_insert_with(f.n(k), || in_closure(f.n(1)));
            }),
            ("get_key_value_or_insert_with", |f, k| {
                f.map.get_key_value_or_insert_with(f.n(k), || in_closure(f.n(1)));
            }),
            ("get_or_try_insert_with", |f, k| {
                _ = f.map.get_or_try_insert_with(f.n(k), || in_closure(Err(f.n(1))));
                _ = f.map.get_or_try_insert_with(f.n(k), || in_closure(Ok::<_, ()>(f.n(1))));
            }),
            ("update", |f, k| _ = f.map.update(&f.n(k), |_| in_closure(f.n(1)))),
            ("compute", |f, k| {
                f.map.compute(f.n(k), |old| in_closure(old.is_none().then(|| f.n(1))));
            }),
            ("compute to overwrite", |f, k| {
                _ = f.map.compute(f.n(k), |_| in_closure(Some(f.n(1))))
            }),
            ("closures that own a value", |f, k| {
                let [updated, computed, found] = [1, 2, 3].map(|number| f.n(number));
                // Nothing changes, so that a panic in any of the three leaves a state that is allowed.
                f.map.update(&f.n(k), move |old| (&updated, old.clone()).1);
                f.map.compute(f.n(k), move |old| (&computed, old.cloned()).1);
                _ = f.map.scan(f.n(k).., move |_, _| ControlFlow::Break(found.clone()));
            }),
            ("compare_exchange in vain", |f, k| {
                _ = f.map.compare_exchange(f.n(k), None, Some(f.n(1)));
            }),
            ("compare_exchange", |f, k| {
                _ = f.map.compare_exchange(f.n(k), Some(&f.n(k)), Some(f.n(1)));
            }),
            ("remove_if", |f, k| _ = f.map.remove_if(&f.n(k), |_| in_closure(true))),
            ("lower_bound", |f, k| _ = f.map.lower_bound(Bound::Excluded(&f.n(k)))),
            ("upper_bound", |f, k| _ = f.map.upper_bound(Bound::Excluded(&f.n(k)))),
            ("pop_first", |f, _| _ = f.map.pop_first()),
            ("pop_last", |f, _| _ = f.map.pop_last()),
            ("range", |f, k| f.map.range(f.n(k)..f.n(k + 12)).rev().for_each(drop)),
            ("live_range", |f, k| {
                let mut live = f.map.live_range(f.n(k)..f.n(k + 12));
                _ = (live.next(), live.next(), live.next_back(), live.nth(1), live.nth_back(9));
            }),
            ("the ends of iterators", |f, k| {
                let range = || f.n(k)..f.n(k + 4);
                _ = (f.map.live_range(range()).min(), f.map.live_range(range()).max());
                _ = (f.map.live_range(range()).last(), f.map.values().max());
            }),
            ("scan", |f, k| {
                _ = f
                    .map
                    .scan(f.n(k)..f.n(k + 12), |_, _| in_closure(ControlFlow::<()>::Continue(())));
            }),
            ("scan_rev", |f, k| {
                let visit = |_: &_, _: &_| in_closure(ControlFlow::<()>::Continue(()));
                _ = f.map.scan_rev(f.n(k)..f.n(k + 12), visit);
            }),
            ("positions", |f, k| {
                _ = (f.map.rank(&f.n(k)), f.map.count_range(f.n(k)..f.n(k + 12)));
                _ = f.map.get_index(k as usize);
            }),
            ("remove_entry", |f, k| _ = f.map.remove_entry(&f.n(k))),
            ("remove_range", |f, k| _ = f.map.remove_range(f.n(k)..f.n(k + 12))),
            ("retain", |f, k| f.map.retain(|key, _| in_closure(key.0.abs_diff(k) > 6))),
            ("extract_if", |f, k| {
                f.map.extract_if(f.n(k)..f.n(k + 8), |key, _| in_closure(key.0 % 4 == 0)).count();
            }),
            ("split_off", |f, k| _ = f.map.split_off(&f.n(k + 12))),
            ("append", |f, k| f.map.append(&PnbMap::from([(f.n(k), f.n(1))]))),
            ("compare", |f, k| _ = f.map.cmp(&PnbMap::from([0, k].map(|n| (f.n(n), f.n(n)))))),
            ("into_keys and into_values", |f, k| {
                let pair = || PnbMap::from([(f.n(0), f.n(k)), (f.n(1), f.n(0))]);
                _ = (pair().into_keys().nth(1), pair().into_values().min());
            }),
            ("set operations", |f, k| {
                let set = |numbers: &[u64]| {
                    let set = PnbSet::with_tiny_nodes();
                    numbers.iter().for_each(|&number| _ = set.insert(f.n(number)));
                    set.snapshot()
                };
                let (few, many) = (set(&[k]), set(&[0, 1, 2, 3, 9]));
                _ = (few.intersection(&many).count(), many.symmetric_difference(&few).count());
            }),
            ("clear", |f, _| f.map.clear()),
            ("clone", |f, _| _ = f.map.clone()),
            ("collect", |f, k| {
                _ = PnbMap::from_iter((0..6).map(|n| (f.n((n + k) % 4), in_closure(f.n(n)))));
            }),
            ("snapshot", |f, k| {
                let older = f.map.snapshot();
                f.map.remove(&f.n(k));
                older.cursor().seek_back(&f.n(k));
                older.diff(&f.map.snapshot()).count();
                older.into_range(f.n(k)..).take(3).count();
            }),
            ("reclaim", |f, _| _ = (f.map.reclaim(), f.bst.reclaim())),
            ("bst insert", |f, k| _ = f.bst.insert(f.n(k))),
            ("bst remove", |f, k| _ = f.bst.remove(&f.n(k))),
            ("bst range", |f, k| f.bst.range(f.n(k)..f.n(k + 12)).for_each(drop)),
        ]
    }
}
