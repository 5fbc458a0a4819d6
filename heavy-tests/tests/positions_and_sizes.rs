//! Positions in a large map, and `allocated_bytes` against the allocator's own account. Each test runs on
//! one thread and reads that thread's figures. `--nocapture` prints them.

#[path = "common/counting.rs"]
mod counting;

use counting::{assert_at_most, held_after, requested_by};
use fastrand::Rng;
use pnb_scan::PnbMap;

#[test]
fn positions_among_a_million_keys_are_right_and_allocate_nothing() {
    const KEYS: u64 = 1_000_000;
    let (map, mut rng) = (PnbMap::from_iter((0..KEYS).map(|n| (2 * n, n))), Rng::with_seed(22));
    let mut odd = Vec::new();
    for _ in 0..3000 {
        let added = 2 * rng.u64(..KEYS) + 1;
        if map.insert(added, 0).is_none() {
            odd.insert(odd.partition_point(|&key| key < added), added);
        }
        let n = rng.u64(..KEYS);
        let rank = n as usize + odd.partition_point(|&key| key < 2 * n);
        let ask = || {
            assert_eq!((map.rank(&(2 * n)), map.get_index(rank)), (rank, Some((2 * n, n))));
            assert_eq!(map.count_range(2 * n..), KEYS as usize + odd.len() - rank);
        };
        assert_eq!(requested_by(ask), 0);
        assert_eq!(map.snapshot().iter().nth(rank), Some((&(2 * n), &n)));
    }
    assert_eq!(map.check(), Ok(()));
}

/// A map, and what the allocator has given to the calls on it.
struct Account<K, V> {
    map: PnbMap<K, V>,
    held: isize,
}

impl<K, V> Account<K, V> {
    /// Runs `work`, and then compares the two figures.
    #[track_caller]
    fn after(&mut self, what: &str, work: impl FnOnce(&PnbMap<K, V>)) {
        self.held += held_after(|| work(&self.map));
        let (told, held) = (self.map.allocated_bytes(), self.held as usize);
        let what = format!("{what}, told {told} for {held}");
        assert_at_most(&what, told.abs_diff(held), held / 20);
    }
}

/// Keys and values must own no heap.
fn tells_its_size<K, V>(key: impl Fn(u64) -> K, value: impl Fn() -> V)
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    for keys in [30, 2000, 100_000] {
        let (mut account, mut rng) =
            (Account { map: PnbMap::new(), held: 0 }, Rng::with_seed(keys));
        let mut fill = |map: &PnbMap<K, V>| {
            (0..keys).for_each(|_| drop(map.insert(key(rng.u64(..keys)), value())));
        };
        let mut kept = None;
        account.after("nothing", |_| ());
        account.after("random inserts", &mut fill);
        account.after("overwrites", &mut fill);
        account.after("overwrites under a snapshot", |map| {
            kept = Some(map.snapshot());
            fill(map);
        });
        account.after("the snapshot's drop", |_| kept = None);
        account.after("overwrites under an iterator", |map| drop((map.iter(), fill(map))));
        account.after("appends", |map| {
            (keys..2 * keys).for_each(|n| drop(map.insert(key(n), value())))
        });
        account.after("pops", |map| (0..keys / 2).for_each(|_| drop(map.pop_first())));
        account.after("a batch", |map| map.apply((0..keys).map(|n| (key(3 * n), Some(value())))));
        account.after("remove_range", |map| _ = map.remove_range(key(keys / 2)..));
        account.after("reclaim", PnbMap::reclaim);
        account.after("a take that is dropped", |map| drop(map.take()));
        account.after("a second fill", &mut fill);
        account.after("clear", PnbMap::clear);
        account.after("the last reclaim", PnbMap::reclaim);

        let mut map = None;
        let held = held_after(|| map = Some((0..keys).map(|n| (key(n), value())).collect()));
        Account { map: map.unwrap(), held }.after("collect", |_| ());
    }
}

#[test]
fn allocated_bytes_is_within_five_percent_for_entries_in_the_leaves() {
    tells_its_size(|n| n, || 0_u64);
}

#[test]
fn allocated_bytes_is_within_five_percent_for_boxed_keys_and_values() {
    tells_its_size(|n| (n, String::new()), String::new);
    tells_its_size(|n| n, || [0_u64; 20]);
}

/// A memtable that still counted what it is flushing would flush again at once.
#[test]
fn a_take_copies_nothing_and_its_result_leaves_the_account() {
    let [small, large] = [100, 500_000].map(|keys| {
        let (map, mut taken) = (PnbMap::from_iter((0..keys).map(|n: u64| (n, n))), None);
        let requested = requested_by(|| taken = Some(map.take()));
        assert_at_most("a map whose taken entries live", map.allocated_bytes(), 4096);
        assert_eq!((map.len(), taken.map(|taken| taken.len())), (0, Some(keys as usize)));
        requested
    });
    assert_at_most("a take of 500,000 keys", large, small);
}
