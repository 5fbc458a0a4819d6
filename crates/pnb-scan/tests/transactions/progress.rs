//! A thread that is blocked inside a batch or a transaction stops nobody. If it did, these would hang.

use std::cell::Cell;
use std::rc::Rc;

use pnb_scan::PnbMap;

use crate::common::hook::{Event, Hooked, with_hook};
use crate::common::ledger::Ledger;
use crate::common::{elsewhere, pairs, tiny_map};

/// It asks the writers of the key that it reads to give way, and they do so only for a time.
#[test]
fn a_blocked_body_stops_nobody_however_often_it_has_lost() {
    let (map, mut runs) = (tiny_map(pairs(0..100)), 0);
    let outcome = map.transaction(|tx| {
        runs += 1;
        let seen = tx.get(&0).ok_or(())?;
        tx.insert(1, seen);
        if runs <= 12 {
            elsewhere(|| {
                map.apply([(0, Some(runs)), (2, None)]);
                assert_eq!((map.get(&1), map.insert(2, 2)), (Some(1), None));
                assert_eq!(map.transaction(|tx| tx.remove(&(50 + runs)).ok_or(())), Ok(50 + runs));
                assert_eq!(map.iter().count(), map.snapshot().len());
            });
        }
        Ok::<_, ()>(seen)
    });
    assert_eq!((outcome, runs, map.get(&1)), (Ok(12), 13, Some(12)));
}

type Map = PnbMap<Hooked<()>, Hooked<()>>;

fn n(number: u64) -> Hooked<()> {
    thread_local!(static LEDGER: Ledger = Ledger::default());
    LEDGER.with(|ledger| Hooked::new(ledger, number))
}

fn keys(map: &Map) -> Vec<u64> {
    assert_eq!(map.check(), Ok(()));
    map.keys().map(|key| key.0).collect()
}

/// Moves the keys 0, 4, 8 and so on up by one, but for those from 24 on, which it removes.
fn shift(map: &Map, by_transaction: bool) {
    let moves = || (0..40).step_by(4).map(|key| (n(key), (key < 24).then(|| n(key + 1))));
    if !by_transaction {
        let writes =
            moves().flat_map(|(old, new)| [Some((old, None)), new.map(|k| (k, Some(n(0))))]);
        return map.apply(writes.flatten());
    }
    let outcome = map.transaction(|tx| {
        for (old, new) in moves() {
            let value = tx.remove(&old).ok_or(old.0)?;
            new.into_iter().for_each(|new| tx.insert(new, value.clone()));
        }
        Ok::<_, u64>(())
    });
    assert_eq!(outcome, Ok(()));
}

/// Blocks the call at each `event` in turn, while another thread writes to all its leaves.
fn stops_nobody(event: Event, by_transaction: bool) {
    let mut expected = Vec::from_iter((1..24).step_by(4).chain((3..40).step_by(4)));
    expected.sort_unstable();
    let stops = (0..).take_while(|&nth| {
        let map = Rc::new(Map::with_tiny_nodes());
        map.apply((0..40).step_by(2).map(|key| (n(key), Some(n(0)))));
        let (inner, fired) = (Rc::clone(&map), Rc::new(Cell::new(0)));
        let count = Rc::clone(&fired);
        let hook = move |seen| {
            if seen == event && count.replace(count.get() + 1) == nth {
                let map = &*inner;
                elsewhere(|| {
                    assert!(map.keys().map(|key| key.0).eq((0..40).step_by(2)));
                    (2..40).step_by(4).for_each(|key| assert!(map.remove(&n(key)).is_some()));
                    map.apply((3..40).step_by(4).map(|key| (n(key), Some(n(0)))));
                    map.reclaim();
                });
            }
            None
        };
        with_hook(hook, || shift(&map, by_transaction));
        let was_stopped = fired.get() > nth;
        assert!(!was_stopped || keys(&map) == expected, "{event:?} {nth}: {:?}", keys(&map));
        was_stopped
    });
    assert!(stops.count() > 20);
}

#[test]
fn a_commit_that_is_blocked_in_clone_stops_nobody() {
    stops_nobody(Event::Clone, false);
    stops_nobody(Event::Clone, true);
}

#[test]
fn a_commit_that_is_blocked_in_ord_stops_nobody() {
    stops_nobody(Event::Compare, false);
    stops_nobody(Event::Compare, true);
}

/// Another thread replaces the branches that the batch shares with it, many times in each attempt. It would
/// have to wait if the batch asked for more than its own leaves, which it does after six attempts.
#[test]
fn a_large_commit_gets_through_beside_writes_that_replace_its_ancestors() {
    const KEYS: u64 = 12_000;
    let clones_in_batch = |period: u64| {
        let (map, clones) = (Rc::new(PnbMap::with_tiny_nodes()), Rc::new(Cell::new(0)));
        map.apply((0..KEYS + 100).map(|key| (key << 32, Some(n(0)))));
        let (inner, count) = (Rc::clone(&map), Rc::clone(&clones));
        let mut snapshots = Vec::new();
        // Values are cloned only while leaves are built.
        let hook = move |seen| {
            let (map, nth) = (&*inner, count.get() + u64::from(seen == Event::Clone));
            count.set(nth);
            assert!(nth < 10 * KEYS, "the batch does not end");
            if nth % period == 0 {
                let keys = (0..40).map(|key| ((KEYS + 8) << 32) + 40 * nth + key);
                // Beside a snapshot, a write copies its whole path.
                snapshots.push(map.snapshot());
                elsewhere(|| keys.for_each(|key| _ = map.insert(key, n(0))));
            }
            None
        };
        let writes = Vec::from_iter((0..KEYS).step_by(2).map(|key| (key << 32, Some(n(1)))));
        with_hook(hook, || map.apply(writes));
        assert_eq!((map.check(), map.values().map(|value| value.0).sum()), (Ok(()), KEYS / 2));
        clones.get()
    };
    let attempts = clones_in_batch(2000).div_ceil(clones_in_batch(u64::MAX));
    assert!(attempts <= 3, "{attempts} attempts");
}
