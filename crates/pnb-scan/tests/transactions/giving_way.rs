//! Who waits for a transaction that keeps losing, and who does not.
//!
//! No test reads a clock. A write that has to wait goes on only when the request lapses, and that lets the
//! transaction's rival through too. So a body that outlasts a write, and still commits, has not held it up.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use pnb_scan::{PnbMap, Transaction};

use crate::common::{both_sizes, elsewhere, pairs, race};
use crate::item::Restless;

type Map = PnbMap<u64, u64>;

/// Three runs are enough, unless the machine pauses a run for longer than it has taken before.
pub const MOST_RUNS: u64 = 30;
pub const BODY: Duration = Duration::from_millis(20);

/// Calls `work` while another thread repeats `write`.
pub fn beside<T>(mut write: impl FnMut() + Send, work: impl FnOnce() -> T) -> T {
    struct Stop<'a>(&'a AtomicBool);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }
    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        let _stop = Stop(&is_done);
        scope.spawn(|| {
            while !is_done.load(Relaxed) {
                write();
                thread::sleep(Duration::from_micros(50));
            }
        });
        work()
    })
}

/// A slow body commits beside a `rival` that keeps undoing it, although each run waits for a `bystander`.
fn commits<V: Clone + Send + Sync + 'static>(
    map: &PnbMap<u64, V>,
    body: impl Fn(&mut Transaction<'_, u64, V>),
    rival: impl FnMut() + Send,
    bystander: impl Fn(u64) + Sync,
) {
    let mut runs = 0;
    beside(rival, || {
        map.atomically(|tx| {
            runs += 1;
            assert!(runs <= MOST_RUNS, "the body starves");
            body(tx);
            thread::sleep(BODY);
            elsewhere(|| bystander(runs));
        });
    });
}

/// Every way to change the keys 0, 2 and 9, and some calls that leave the key 1 as it is.
fn write_around_one(map: &Map, run: u64) {
    map.insert(0, run);
    assert_eq!(map.pop_first(), Some((0, run)));
    map.compute(2, |_| Some(run));
    map.update(&2, |old| old + 1);
    map.retain(|&key, _| key != 2);
    map.apply([(2, Some(0)), (9, Some(0))]);
    assert_eq!(map.atomically(|tx| tx.pop_last()), Some((9, 0)));
    assert_eq!(map.remove_range(2..5), 1);
    assert!(map.try_insert(1, 0).is_err() && map.remove_if(&1, |_| false).is_none());
    assert!(map.snapshot().contains_key(&1));
}

#[test]
fn a_slow_body_commits_and_no_write_to_another_key_of_its_leaf_waits() {
    for map in both_sizes::<u64, u64>() {
        map.insert(1, 0);
        let rival = || _ = map.update(&1, |old| old + 1);
        let body = |tx: &mut Transaction<'_, _, _>| tx.insert(5, tx.get(&1).unwrap());
        commits(&map, body, rival, |run| write_around_one(&map, run));
        assert!(map.contains_key(&5));
    }
}

#[test]
fn the_same_holds_for_values_that_need_a_token() {
    let map = PnbMap::<u64, Restless>::new();
    map.insert(1, Restless(0));
    let mut values = (1..).map(|number| Restless(number << 32));
    let rival = || _ = map.insert(1, values.next().unwrap());
    commits(
        &map,
        |tx| tx.insert(5, tx.get(&1).unwrap()),
        rival,
        |run| _ = map.insert(2, Restless(run)),
    );
}

#[test]
fn every_kind_of_write_gives_way_by_the_key_that_it_would_change() {
    let rivals: [fn(&Map); 7] = [
        |map| _ = map.pop_first(),
        |map| _ = map.remove(&map.first_key_value().unwrap().0),
        |map| _ = map.remove_range(..=map.first_key_value().unwrap().0),
        |map| _ = map.extract_if(.., |_, _| true).next(),
        |map| map.apply([(map.first_key_value().unwrap().0, None)]),
        |map| _ = map.atomically(|tx| tx.pop_first()),
        |map| _ = map.insert(map.first_key_value().unwrap().0 - 1, 0),
    ];
    for rival in rivals {
        let map = Map::from_iter(pairs(50_000..80_000));
        // The body reads the head of a queue, which has moved on by its next run.
        let body = |tx: &mut Transaction<'_, _, _>| assert!(tx.pop_first().is_some());
        commits(&map, body, || rival(&map), |run| _ = map.insert(80_000 + run, 0));
    }
}

#[test]
fn two_slow_bodies_on_different_keys_do_not_hold_each_other_up() {
    let map = Map::from_iter(pairs(0..4));
    race(2, |key| {
        let rival = || _ = map.update(&key, |old| old + 1);
        commits(&map, |tx| tx.insert(key + 2, tx.get(&key).unwrap()), rival, |_| ());
    });
}

#[test]
fn a_body_that_takes_a_mutex_commits_if_the_writer_under_that_has_another_key() {
    let (map, lock) = (Map::from_iter(pairs(0..4)), Mutex::new(0));
    let under_lock = || {
        let mut count = lock.lock().unwrap();
        *count += 1;
        map.insert(2, *count);
    };
    let body = |tx: &mut Transaction<'_, _, _>| {
        tx.insert(3, tx.get(&1).unwrap());
        drop(lock.lock());
    };
    let rival = || _ = map.update(&1, |old| old + 1);
    beside(under_lock, || commits(&map, body, rival, |_| under_lock()));
}

/// If the waits grew from run to run, these would not end.
#[test]
fn a_writer_that_bodies_are_waiting_for_is_let_go_and_nobody_is_blamed() {
    let (maps, lock) = ([(); 3].map(|()| Map::from_iter(pairs(0..4))), Mutex::new(()));
    race(3, |index| {
        let (map, mut runs) = (&maps[index as usize], 0);
        map.atomically(|tx| {
            runs += 1;
            tx.insert(3, tx.get(&1).unwrap());
            // A direct write, but not to a key that the body reads.
            map.insert(2, runs);
            if runs < 400 {
                elsewhere(|| lock.lock().map(|_held| map.insert(1, 1 + runs)).unwrap());
            }
        });
        assert_eq!((runs, map.get(&3)), (400, Some(400)));
    });
}

#[test]
fn transactions_that_nest_in_opposite_orders_go_on_committing() {
    let maps = [(); 2].map(|()| Map::from_iter(pairs(0..1)));
    race(2, |index| {
        let (outer, inner) = (&maps[index as usize], &maps[1 - index as usize]);
        for _ in 0..30 {
            outer.atomically(|tx| {
                tx.update(&0, |old| old + 1);
                tx.insert(1, tx.get(&1).unwrap_or(0) + 1);
                thread::sleep(Duration::from_micros(200));
                inner.atomically(|tx| tx.update(&0, |old| old + 1));
            });
        }
    });
    assert_eq!(maps.map(|map| map.get(&1)), [Some(30); 2]);
}
