//! Snapshots never change, keep only what they see, and may be dropped in any order.

mod common;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Bound::{Excluded, Unbounded};
use std::ops::RangeBounds;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker};
use std::thread;

use common::ledger::{Ledger, Tracked};
use common::{Bounds, any_bounds, both_sizes, drain_mixed, owned, pairs, race, seeded};
use common::{read_while_writing, tiny_map, tiny_set};
use fastrand::Rng;
use pnb_scan::{Change, PnbMap, Snapshot};
use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::Index;

const KEYS: u64 = 150;

type Model = BTreeMap<u64, u64>;

/// A snapshot and what it must show.
#[derive(Clone)]
struct Held {
    snapshot: Snapshot<u64, Tracked>,
    model: Model,
}

fn plain((key, value): (&u64, &Tracked)) -> (u64, u64) {
    (*key, value.get())
}

impl Held {
    fn verify(&self, bounds: Bounds<u64>, ends: u64) {
        let Self { snapshot, model } = self;
        let inside = Vec::from_iter(model.iter().map(owned).filter(|(k, _)| bounds.contains(k)));
        assert_eq!(drain_mixed(snapshot.range(bounds).map(plain), ends), inside);
        let by_value = snapshot.clone().into_range(bounds).map(|(key, value)| (key, value.get()));
        assert_eq!(drain_mixed(by_value, ends), inside);
        assert_eq!((snapshot.len(), snapshot.is_empty()), (model.len(), model.is_empty()));
        assert_eq!(snapshot.first_key_value().map(plain), model.first_key_value().map(owned));
        assert_eq!(snapshot.last_key_value().map(plain), model.last_key_value().map(owned));
        assert!(snapshot.keys().eq(model.keys()));
        assert!(snapshot.values().map(Tracked::get).eq(model.values().copied()));
        for key in 0..KEYS {
            assert_eq!(snapshot.get(&key).map(Tracked::get), model.get(&key).copied());
            assert_eq!(snapshot.contains_key(&key), model.contains_key(&key));
        }
    }

    fn verify_diff(&self, newer: &Self) {
        let keys = BTreeSet::from_iter(self.model.keys().chain(newer.model.keys()).copied());
        let sides = |key| (key, self.model.get(&key).copied(), newer.model.get(&key).copied());
        let expected = Vec::from_iter(keys.into_iter().map(sides).filter(|(_, a, b)| a != b));
        let found = self.snapshot.diff(&newer.snapshot).map(|change| match change {
            Change::Added(key, new) => (*key, None, Some(new.get())),
            Change::Removed(key, old) => (*key, Some(old.get()), None),
            Change::Updated { key, old, new } => (*key, Some(old.get()), Some(new.get())),
        });
        assert_eq!(Vec::from_iter(found), expected);
    }
}

#[derive(Clone, Debug)]
enum Op {
    Insert { first: u64, count: u64, value: u64 },
    Remove { first: u64, count: u64 },
    RemoveRange(Bounds<u64>),
    Scan,
    Reclaim,
    Take,
    Duplicate(Index),
    Release(Index),
    Verify(Index, Bounds<u64>, u64),
    Diff(Index, Index),
}

fn any_op() -> impl Strategy<Value = Op> {
    let run = || (0..KEYS, prop_oneof![Just(1_u64), 1..40_u64]);
    prop_oneof![
        12 => (run(), 0..3_u64).prop_map(|((first, count), value)| Op::Insert { first, count, value }),
        8 => run().prop_map(|(first, count)| Op::Remove { first, count }),
        1 => any_bounds(KEYS).prop_map(Op::RemoveRange),
        2 => Just(Op::Scan),
        5 => Just(Op::Reclaim),
        6 => Just(Op::Take),
        1 => any::<Index>().prop_map(Op::Duplicate),
        5 => any::<Index>().prop_map(Op::Release),
        4 => (any::<Index>(), any_bounds(KEYS), any::<u64>())
            .prop_map(|(which, bounds, ends)| Op::Verify(which, bounds, ends)),
        3 => any::<(Index, Index)>().prop_map(|(older, newer)| Op::Diff(older, newer)),
    ]
}

fn run(ops: &[Op], map: PnbMap<u64, Tracked>) {
    let (values, mut model, mut held) = (Ledger::default(), Model::new(), Vec::<Held>::new());
    for op in ops {
        match *op {
            Op::Insert { first, count, value } => (first..first + count).for_each(|key| {
                map.insert(key, values.track(value));
                model.insert(key, value);
            }),
            Op::Remove { first, count } => (first..first + count).for_each(|key| {
                assert_eq!(map.remove(&key).map(|value| value.get()), model.remove(&key));
            }),
            Op::RemoveRange(bounds) => {
                map.remove_range(bounds);
                model.retain(|key, _| !bounds.contains(key));
            }
            Op::Scan => assert!(map.keys().eq(model.keys().copied())),
            Op::Reclaim => map.reclaim(),
            Op::Take => held.push(Held { snapshot: map.snapshot(), model: model.clone() }),
            _ if held.is_empty() => {}
            Op::Duplicate(which) => held.push(which.get(&held).clone()),
            Op::Release(which) => _ = held.remove(which.index(held.len())),
            Op::Verify(which, bounds, ends) => which.get(&held).verify(bounds, ends),
            Op::Diff(older, newer) => older.get(&held).verify_diff(newer.get(&held)),
        }
        assert_eq!(map.check(), Ok(()), "after {op:?}");
    }
    drop(map);
    while !held.is_empty() {
        held.swap_remove(0).verify((Unbounded, Unbounded), 0);
    }
    assert_eq!(values.alive(), 0);
}

#[derive(Clone, Debug)]
enum Move {
    Seek(u64),
    SeekBack(u64),
    First,
    Last,
    Next,
    Prev,
}

fn any_move() -> impl Strategy<Value = Move> {
    prop_oneof![
        2 => (0..KEYS).prop_map(Move::Seek),
        2 => (0..KEYS).prop_map(Move::SeekBack),
        1 => Just(Move::First),
        1 => Just(Move::Last),
        8 => Just(Move::Next),
        8 => Just(Move::Prev),
    ]
}

fn any_model() -> impl Strategy<Value = Model> {
    btree_map(0..KEYS, 0..3_u64, 0..100)
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn snapshots_held_and_dropped_in_any_order_stay_whole(ops in vec(any_op(), 0..150)) {
        both_sizes().into_iter().for_each(|map| run(&ops, map));
    }

    #[test]
    fn a_cursor_moves_as_over_a_sorted_list(model in any_model(), moves in vec(any_move(), 0..200)) {
        let map = tiny_map(model.clone());
        let mut cursor = map.snapshot().cursor();
        let mut at = model.first_key_value();
        for (step, motion) in (0..).zip(moves) {
            assert_eq!(cursor.entry(), at);
            map.remove(&step);
            map.reclaim();
            match motion {
                Move::Seek(key) => cursor.seek(&key),
                Move::SeekBack(key) => cursor.seek_back(&key),
                Move::First => cursor.seek_first(),
                Move::Last => cursor.seek_last(),
                Move::Next => cursor.move_next(),
                Move::Prev => cursor.move_prev(),
            }
            at = match motion {
                Move::Seek(key) => model.range(key..).next(),
                Move::SeekBack(key) => model.range(..=key).next_back(),
                Move::First => model.first_key_value(),
                Move::Last => model.last_key_value(),
                Move::Next => at.and_then(|(&key, _)| model.range((Excluded(key), Unbounded)).next()),
                Move::Prev => at.and_then(|(&key, _)| model.range(..key).next_back()),
            };
        }
        assert_eq!(cursor.entry(), at);
    }

    #[test]
    fn snapshots_of_different_maps_can_be_compared(older in any_model(), newer in any_model()) {
        let values = Ledger::default();
        let tracked = |model: &Model| Vec::from_iter(model.iter().map(|(&k, &v)| (k, values.track(v))));
        let older = Held { snapshot: tiny_map(tracked(&older)).snapshot(), model: older };
        let newer = Held { snapshot: PnbMap::from_iter(tracked(&newer)).snapshot(), model: newer };
        older.verify_diff(&newer);
        newer.verify_diff(&older);
    }
}

#[test]
fn a_diff_compares_no_value_in_a_shared_leaf() {
    static COMPARED: AtomicUsize = AtomicUsize::new(0);

    #[derive(Clone, Debug)]
    struct Counted(u64);

    impl PartialEq for Counted {
        fn eq(&self, other: &Self) -> bool {
            COMPARED.fetch_add(1, Relaxed);
            self.0 == other.0
        }
    }

    let map = tiny_map((0..10_000_u64).map(|key| (2 * key, Counted(0))));
    let older = map.snapshot();
    assert_eq!((older.diff(&map.snapshot()).count(), COMPARED.load(Relaxed)), (0, 0));
    map.insert(4000, Counted(1));
    map.insert(9001, Counted(1));
    map.remove(&15_000);
    assert_eq!(older.diff(&map.snapshot()).count(), 3);
    // Each write replaces at most two leaves of four entries.
    assert!(COMPARED.load(Relaxed) <= 3 * 2 * 4, "{COMPARED:?}");
}

#[test]
fn a_thousand_live_snapshots_each_show_their_own_instant() {
    let map = tiny_map(pairs(0..20));
    let mut held = Vec::from_iter((0..1000).map(|step| {
        map.insert(10, step);
        (step, map.snapshot())
    }));
    Rng::with_seed(1).shuffle(&mut held);
    for (step, snapshot) in held {
        map.insert(10, u64::MAX);
        map.reclaim();
        assert_eq!((snapshot.get(&10), snapshot.len()), (Some(&step), 20));
    }
}

/// The map is a window of consecutive keys that slides, so any instant is easy to recognise.
#[test]
fn a_snapshot_taken_while_garbage_is_freed_is_whole() {
    let values = Ledger::default();
    let map = tiny_map((0..50).map(|key| (key, values.track(key))));
    let slide = |step: u64| {
        map.insert(step + 50, values.track(step + 50));
        map.remove(&step);
        if step % 8 == 0 {
            map.reclaim();
        }
    };
    let (mut held, mut rng) = (VecDeque::new(), Rng::with_seed(2));
    read_while_writing(30_000, slide, || {
        let snapshot = map.snapshot();
        let (first, len) = (*snapshot.first_key_value().unwrap().0, snapshot.len() as u64);
        assert!(matches!(len, 50 | 51), "{len} entries");
        held.push_back((snapshot, first..first + len));
        // At times none is left, so that the next one is the only snapshot of the map.
        while held.len() > rng.usize(0..40) {
            let (snapshot, keys) = held.remove(rng.usize(0..held.len())).unwrap();
            assert!(snapshot.iter().map(plain).eq(pairs(keys)));
        }
    });
    drop((map, held));
    assert_eq!(values.alive(), 0);
}

#[test]
fn a_snapshot_holds_every_earlier_write_of_its_thread_and_no_later_one() {
    let values = Ledger::default();
    let map = tiny_map([]);
    race(4, |id| {
        let (mut rng, mut own, mut held) = (Rng::with_seed(id), Model::new(), Vec::new());
        for step in 0..6000 {
            let key = rng.u64(0..40) * 4 + id;
            if rng.bool() {
                map.insert(key, values.track(step));
                own.insert(key, step);
            } else {
                map.remove(&key);
                own.remove(&key);
            }
            if rng.u32(0..10) == 0 {
                held.push((map.snapshot(), own.clone()));
            }
            if held.len() > 3 {
                let (snapshot, then) = held.swap_remove(rng.usize(0..4));
                assert!(snapshot.iter().map(plain).filter(|(key, _)| key % 4 == id).eq(then));
            }
        }
    });
    assert_eq!(map.check(), Ok(()));
    drop(map);
    assert_eq!(values.alive(), 0);
}

#[test]
fn a_snapshot_and_its_readers_outlive_the_map_on_other_threads() {
    let map = tiny_map(pairs(0..100));
    let (snapshot, mut cursor) = (map.snapshot(), map.snapshot().cursor());
    let by_value = map.snapshot().into_range(90..);
    map.clear();
    drop(map);

    let by_reference = snapshot.range(..10);
    thread::scope(|scope| {
        scope.spawn(move || assert!(by_reference.map(owned).eq(pairs(0..10))));
    });
    let reader = thread::spawn(move || {
        cursor.seek_last();
        (cursor.entry().map(owned), by_value.count(), snapshot.len())
    });
    assert_eq!(reader.join().unwrap(), (Some((99, 99)), 10, 100));
}

#[test]
fn a_snapshot_is_held_across_an_await_that_changes_threads() {
    let map = tiny_map(pairs(0..100));
    let snapshot = map.snapshot();
    let mut task = Box::pin(async move {
        let (mut entries, mut paused) = (snapshot.iter(), false);
        let first = entries.next().map(owned);
        let pause = |_: &mut Context<'_>| {
            if std::mem::replace(&mut paused, true) { Poll::Ready(()) } else { Poll::Pending }
        };
        std::future::poll_fn(pause).await;
        (first, entries.count())
    });
    let mut poll = move || task.as_mut().poll(&mut Context::from_waker(Waker::noop()));
    assert!(poll().is_pending());
    map.clear();
    map.reclaim();
    assert_eq!(thread::spawn(poll).join().unwrap(), Poll::Ready((Some((0, 0)), 99)));
}

#[test]
fn a_snapshot_of_a_set_outlives_it() {
    let set = tiny_set(0..100_u64);
    let snapshot = set.snapshot();
    set.retain(|key| key % 2 == 0);
    set.reclaim();
    drop(set);
    assert!(snapshot.contains(&51) && snapshot.iter().copied().eq(0..100));
    assert!(snapshot.into_iter().rev().eq((0..100).rev()));
}
