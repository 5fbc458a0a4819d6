//! Ranks, indices and counts, against a `BTreeMap`.

use std::cell::Cell;
use std::cmp::Ordering::{Equal, Greater, Less};
use std::collections::BTreeMap;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;
use std::rc::Rc;

use fastrand::Rng;
use pnb_scan::{PnbMap, Snapshot};

use crate::common::hook::{Event, Hooked, with_hook};
use crate::common::ledger::Ledger;
use crate::common::{Bounds, both_sizes, owned, pairs, read_while_writing, tiny_map, tiny_set};

type Model = BTreeMap<u64, u64>;

fn bound(rng: &mut Rng, limit: u64) -> Bound<u64> {
    let key = rng.u64(..limit);
    [Unbounded, Included(key), Included(key), Excluded(key), Excluded(key)][rng.usize(..5)]
}

fn bounds(rng: &mut Rng, limit: u64) -> Bounds<u64> {
    (bound(rng, limit), bound(rng, limit))
}

/// Unlike `BTreeMap::range`, this takes an inverted range.
fn inside(model: &Model, range: Bounds<u64>) -> Vec<(u64, u64)> {
    model.iter().map(owned).filter(|(key, _)| range.contains(key)).collect()
}

fn ask_map(map: &PnbMap<u64, u64>, model: &Model, rng: &mut Rng, limit: u64) {
    let (key, index, range) = (rng.u64(..limit), rng.usize(..model.len() + 2), bounds(rng, limit));
    assert_eq!(map.rank(&key), model.range(..key).count());
    assert_eq!(map.get_index(index), model.iter().nth(index).map(owned));
    assert_eq!(map.count_range(range), inside(model, range).len());
}

fn ask_snapshot(snapshot: &Snapshot<u64, u64>, model: &Model, rng: &mut Rng, limit: u64) {
    let (key, index, range) = (rng.u64(..limit), rng.usize(..model.len() + 2), bounds(rng, limit));
    // This counts only a part of the tree, and half of the time nothing counts the rest.
    assert_eq!(snapshot.range(range).len(), inside(model, range).len());
    if rng.bool() {
        return;
    }
    assert_eq!((snapshot.len(), snapshot.rank(&key)), (model.len(), model.range(..key).count()));
    assert_eq!(snapshot.get_index(index), model.iter().nth(index));
    assert_eq!(snapshot.count_range(range), inside(model, range).len());
    let edge = range.0.as_ref();
    assert_eq!(snapshot.lower_bound(edge), model.range((edge, Unbounded)).next());
    assert_eq!(snapshot.upper_bound(edge), model.range((Unbounded, edge)).next_back());
}

#[test]
fn positions_follow_every_kind_of_write() {
    let mut rng = Rng::with_seed(22);
    for (map, limit) in both_sizes::<u64, u64>().into_iter().zip([300, 1500]) {
        let (mut model, mut kept) = (Model::new(), Vec::new());
        for step in 0..3000 {
            let key = rng.u64(..limit);
            match rng.u32(..100) {
                0..45 => assert_eq!(map.insert(key, step), model.insert(key, step)),
                45..60 => assert_eq!(map.remove(&key), model.remove(&key)),
                60..62 => assert_eq!(map.pop_first(), model.pop_first()),
                62 => {
                    map.remove_range(key..key + 40);
                    model.retain(|other, _| !(key..key + 40).contains(other));
                }
                63..65 => {
                    let batch = Vec::from_iter((0..20).map(|_| rng.u64(..limit)));
                    map.apply(batch.iter().map(|&key| (key, Some(step))));
                    model.extend(batch.iter().map(|&key| (key, step)));
                }
                65..73 => ask_map(&map, &model, &mut rng, limit),
                73..85 => ask_snapshot(&map.snapshot(), &model, &mut rng, limit),
                85..88 => kept.push((map.snapshot(), model.clone())),
                _ if kept.is_empty() => {}
                _ => {
                    let (snapshot, then) = kept.swap_remove(rng.usize(..kept.len()));
                    ask_snapshot(&snapshot, &then, &mut rng, limit);
                }
            }
        }
        assert_eq!(map.check(), Ok(()));
    }
}

/// With no snapshot alive, a write would change a branch in place if the count had not sealed it.
#[test]
fn a_count_does_not_outlive_a_write() {
    type Count = fn(&PnbMap<u64, u64>) -> usize;
    let counts: [Count; 3] =
        [|map| map.count_range(..), |map| map.snapshot().len(), |map| map.snapshot().iter().len()];
    for count in counts {
        let map = tiny_map(pairs((0..100).map(|n| 10 * n)));
        for added in 0..100 {
            assert_eq!(count(&map), 100 + added);
            map.insert(10 * added as u64 + 5, 0);
        }
    }
}

#[test]
fn a_map_that_was_never_written_or_is_empty_again_has_no_positions() {
    let emptied = tiny_map(pairs(0..50));
    assert_eq!(emptied.rank(&50), 50);
    emptied.clear();
    for map in [PnbMap::new(), emptied] {
        let snapshot = map.snapshot();
        assert_eq!((map.rank(&7), map.get_index(0), map.count_range(..)), (0, None, 0));
        assert_eq!((snapshot.rank(&7), snapshot.get_index(0), snapshot.len()), (0, None, 0));
        assert_eq!((snapshot.cursor().index(), snapshot.iter().nth(9)), (None, None));
    }
}

/// The narrow counts of a parent of leaves hold up to 64 times 64 keys, and the wide ones more than 2^16.
#[test]
fn full_nodes_of_the_greatest_width_are_counted() {
    let set = pnb_scan::PnbSet::from_iter(0..70_000_u64);
    for key in (0..70_000).step_by(63).chain([4095, 4096, 65_535, 65_536, 69_999]) {
        assert_eq!((set.rank(&key), set.get_index(key as usize)), (key as usize, Some(key)));
    }
    assert_eq!([set.get_index(70_000), set.get_index(usize::MAX)], [None; 2]);
}

#[test]
fn a_set_and_its_snapshot_have_the_same_positions() {
    let set = tiny_set((0..80_u64).map(|n| 2 * n));
    let snapshot = set.snapshot();
    set.remove(&0);
    assert_eq!((set.rank(&41), set.get_index(20), set.count_range(..=40)), (20, Some(42), 20));
    assert_eq!((snapshot.rank(&41), snapshot.get_index(20)), (21, Some(&40)));
    assert_eq!([snapshot.count_range(..=40), snapshot.range(..=40).len()], [21; 2]);
    let nearest = [snapshot.lower_bound(Included(&41)), snapshot.upper_bound(Included(&41))];
    assert_eq!(nearest, [Some(&42), Some(&40)]);
}

#[test]
fn keys_with_heads_have_positions() {
    let name = |n: usize| format!("user/{n:05}");
    let map = tiny_map((0..300).map(|n| (name(n), name(n))));
    for n in 0..300 {
        assert_eq!((map.rank(name(n).as_str()), map.get_index(n)), (n, Some((name(n), name(n)))));
    }
    assert_eq!(map.count_range::<str, _>((Included("user/001"), Excluded("user/002"))), 100);
}

#[test]
fn a_cursor_tells_its_index_and_seeks_one() {
    let mut cursor = tiny_map(pairs(100..200)).snapshot().cursor();
    for index in 0..100 {
        assert_eq!(cursor.index(), Some(index));
        cursor.move_next();
    }
    assert_eq!(cursor.index(), None);
    for index in (1..100).rev() {
        cursor.seek_index(index);
        cursor.move_prev();
        assert_eq!(cursor.entry().map(|(&key, _)| key), Some(99 + index as u64));
    }
    cursor.seek_index(100);
    assert_eq!((cursor.entry(), cursor.index()), (None, None));
}

#[test]
fn a_range_skips_from_both_ends_and_knows_what_is_left() {
    let (mut rng, model) = (Rng::with_seed(23), Model::from_iter(pairs((0..200).map(|n| 2 * n))));
    let snapshot = tiny_map(model.clone()).snapshot();
    for _ in 0..1500 {
        let range = bounds(&mut rng, 410);
        let mut expected = inside(&model, range).into_iter();
        let (mut lent, mut owning) = (snapshot.range(range), snapshot.clone().into_range(range));
        for _ in 0..6 {
            let n = [0, rng.usize(..6), rng.usize(..90), expected.len().saturating_sub(1)];
            let n = n[rng.usize(..4)];
            let (first, second, right) = if rng.bool() {
                (lent.nth(n), owning.nth(n), expected.nth(n))
            } else {
                (lent.nth_back(n), owning.nth_back(n), expected.nth_back(n))
            };
            assert_eq!([first.map(owned), second], [right; 2]);
            assert_eq!([lent.size_hint(), owning.size_hint()], [expected.size_hint(); 2]);
        }
        assert_eq!(lent.clone().count(), expected.len());
        assert!(lent.map(owned).eq(expected.clone()) && owning.rev().eq(expected.rev()));
    }
}

#[test]
fn adapters_that_trust_the_hint_treat_a_range_as_a_slice() {
    let snapshot = tiny_map(pairs(0..100)).snapshot();
    let entries = Vec::from_iter(pairs(10..90));
    let (range, slice) = (|| snapshot.range(10..90).map(owned), || entries.iter().copied());
    assert!(range().skip(1).rev().eq(slice().skip(1).rev()));
    assert!(range().take(30).rev().eq(slice().take(30).rev()));
    assert!(range().step_by(7).rev().eq(slice().step_by(7).rev()));
    assert!(range().enumerate().rev().eq(slice().enumerate().rev()));
    assert_eq!([range().peekable().len(), range().zip(0..99).len()], [80; 2]);
}

/// Each batch moves one key from the low half to the high half, or back.
#[test]
fn a_count_beside_batches_is_of_one_instant() {
    let map = tiny_map(pairs((0..200).chain([5000])));
    let write = |step: u64| {
        let (low, high) = (step % 200, 1000 + step % 200);
        let (from, to) = if step / 200 % 2 == 0 { (low, high) } else { (high, low) };
        map.apply([(from, None), (to, Some(0))]);
    };
    read_while_writing(4000, write, || {
        assert_eq!([map.rank(&5000), map.count_range(0..2000)], [200; 2]);
        assert_eq!(map.get_index(200), Some((5000, 5000)));
        assert_eq!(map.snapshot().range(..2000).len(), 200);
    });
}

/// A rank that comes after a write must hold it, whatever another thread has counted meanwhile.
#[test]
fn a_writer_finds_its_own_writes_counted() {
    let map = tiny_map(pairs([u64::MAX]));
    let write = |step: u64| {
        map.insert(step * 7919 % 3000, 0);
        if step % 3 == 0 {
            assert_eq!(map.rank(&u64::MAX), step as usize + 1);
        }
    };
    let mut last = 0;
    read_while_writing(3000, write, || {
        let len = map.snapshot().len();
        assert!(len >= std::mem::replace(&mut last, len));
    });
}

#[test]
fn a_position_compares_no_more_keys_than_a_lookup() {
    let ledger = Ledger::default();
    let n = |number| Hooked::<()>::new(&ledger, number);
    let comparisons = |call: &dyn Fn()| {
        let made = Rc::new(Cell::new(0));
        let count = Rc::clone(&made);
        let hook = move |event| {
            count.set(count.get() + u32::from(event == Event::Compare));
            None
        };
        with_hook(hook, call);
        made.get()
    };
    let map = PnbMap::from_iter((0..20_000).map(|key| (n(key), ())));
    let get = comparisons(&|| assert!(map.contains_key(&n(12_345))));
    assert_eq!(comparisons(&|| assert_eq!(map.rank(&n(12_345)), 12_345)), get);
    assert_eq!(comparisons(&|| assert_eq!(map.count_range(n(12_345)..), 7655)), get);
    assert_eq!(comparisons(&|| assert_eq!(map.get_index(12_345).unwrap().0.0, 12_345)), 0);
    assert_eq!(comparisons(&|| assert_eq!(map.snapshot().keys().nth(999).unwrap().0, 999)), 0);
}

#[test]
fn a_range_yields_what_its_hint_says_whatever_ord_answers() {
    let (ledger, mut rng) = (Ledger::default(), Rng::with_seed(24));
    let n = |number| Hooked::<()>::new(&ledger, number);
    let map = tiny_map((0..200).map(|key| (n(key), ())));
    let lie = move |_| [None, None, Some(Less), Some(Equal), Some(Greater)][rng.usize(..5)];
    with_hook(lie, || {
        for key in 0..500 {
            map.insert(n(key), ());
            let snapshot = map.snapshot();
            let mut range = snapshot.range(n(key / 4)..n(key));
            let len = range.len();
            assert_eq!(range.clone().fold(0, |walked, _| walked + 1), len);
            assert_eq!((range.nth(30).is_some(), range.len()), (len > 30, len.saturating_sub(31)));
            assert!(map.rank(&n(key)).max(map.count_range(n(9)..n(key))) <= map.len());
        }
    });
}

/// A write copies its path only if a count has sealed that, and the copies show as garbage.
#[test]
fn paging_by_key_counts_nothing() {
    let garbage_of_a_write_after = |read: &dyn Fn(&PnbMap<u64, u64>)| {
        let map = PnbMap::from_iter(pairs(0..10_000));
        read(&map);
        map.insert(9000, 0);
        map.stats().garbage_bytes
    };
    let one_leaf = garbage_of_a_write_after(&|_| ());
    let page = |map: &PnbMap<u64, u64>| {
        let snapshot = map.snapshot();
        assert_eq!(Vec::from_iter(map.range(500..).take(100)).len(), 100);
        let mut sum = 0;
        for (key, _) in snapshot.range(500..).skip(1).step_by(2).take(100) {
            sum += key;
        }
        assert_eq!(sum, 60_000);
        let mut cursor = snapshot.cursor();
        cursor.seek(&500);
        cursor.move_next();
        assert_eq!(cursor.entry(), Some((&501, &501)));
    };
    assert_eq!(garbage_of_a_write_after(&page), one_leaf);
    assert!(garbage_of_a_write_after(&|map| assert_eq!(map.rank(&500), 500)) > one_leaf);
}

/// The maps of a group share their phases, and each has its own seals.
#[test]
fn a_count_of_one_map_of_a_group_is_not_misled_by_the_other() {
    let (group, mut rng) = (pnb_scan::Group::new(), Rng::with_seed(25));
    let maps: [PnbMap<u64, u64>; 2] = [group.map_with_tiny_nodes(), group.map_with_tiny_nodes()];
    let mut models = [Model::new(), Model::new()];
    for step in 0..2000 {
        let (which, key) = (rng.usize(..2), rng.u64(..200));
        match rng.u32(..100) {
            0 => assert!(maps[which].take().iter().eq(&std::mem::take(&mut models[which]))),
            1..40 => assert_eq!(maps[which].insert(key, step), models[which].insert(key, step)),
            40..60 => {
                group.atomically((&maps[which], &maps[1 - which]), |(from, to)| {
                    from.remove(&key);
                    to.insert(key, step);
                });
                models[which].remove(&key);
                models[1 - which].insert(key, step);
            }
            60..80 => ask_map(&maps[which], &models[which], &mut rng, 200),
            _ => ask_snapshot(&group.snapshot(&maps)[which], &models[which], &mut rng, 200),
        }
    }
    assert_eq!(maps.each_ref().map(PnbMap::check), [Ok(()), Ok(())]);
}
