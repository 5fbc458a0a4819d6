//! Random transactions against a model that knows, key by key, what each has read. A commit must fail if
//! and only if a rival has changed one of those keys.

use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Included};

use fastrand::Rng;
use pnb_scan::{Comparable, Equivalent, PnbMap, Savepoint, Transaction};

use crate::common::ledger::Ledger;
use crate::item::{Item, Model, apply, assert_holds, for_each_storage, numbers};

struct Run<'a, K, V> {
    tx: Transaction<'a, K, V>,
    ledger: &'a Ledger,
    limit: u64,
    /// What the transaction sees, and the keys that it has written.
    seen: Model,
    written: BTreeSet<u64>,
    read: BTreeSet<u64>,
    savepoints: Vec<(Savepoint, Model, BTreeSet<u64>)>,
}

impl<K: Item, V: Item> Run<'_, K, V> {
    fn read_key(&mut self, key: u64) -> Option<u64> {
        if !self.written.contains(&key) {
            self.read.insert(key);
        }
        self.seen.get(&key).copied()
    }

    fn set(&mut self, key: u64, value: Option<u64>) {
        self.written.insert(key);
        _ = match value {
            Some(value) => self.seen.insert(key, value),
            None => self.seen.remove(&key),
        };
    }

    fn step(&mut self, rng: &mut Rng) {
        let (key, value) = (rng.u64(..self.limit), rng.u64(..1000));
        let end = self.limit.min(key + rng.u64(..25));
        let (k, v) = (|key| K::of(self.ledger, key), |value| V::of(self.ledger, value));
        let number = |value: Option<V>| value.as_ref().map(V::number);
        match rng.u32(..14) {
            0 => assert_eq!(number(self.tx.get(&k(key))), self.read_key(key)),
            1 => assert_eq!(number(self.tx.get_untracked(&k(key))), self.seen.get(&key).copied()),
            2 => {
                let expected = self.seen.range(key..end).map(|(&key, &value)| (key, value));
                assert!(self.tx.range_untracked(k(key)..k(end)).map(numbers).eq(expected));
            }
            3..6 => {
                self.tx.insert(k(key), v(value));
                self.set(key, Some(value));
            }
            6 => {
                let (old, new) = (self.read_key(key), rng.bool().then_some(value));
                match new {
                    Some(_) => {
                        assert_eq!(number(self.tx.update(&k(key), |_| v(value))), old.and(new))
                    }
                    None => assert_eq!(number(self.tx.remove(&k(key))), old),
                }
                old.into_iter().for_each(|_| self.set(key, new));
            }
            7 => {
                self.tx.remove_range(k(key)..k(end));
                self.read.extend(key..end);
                for key in Vec::from_iter(self.seen.range(key..end).map(|(&key, _)| key)) {
                    self.set(key, None);
                }
            }
            8 => self.pop(rng.bool()),
            9 => {
                self.savepoints.push((self.tx.savepoint(), self.seen.clone(), self.written.clone()))
            }
            10 if !self.savepoints.is_empty() => {
                self.savepoints.truncate(rng.usize(1..=self.savepoints.len()));
                let savepoint;
                (savepoint, self.seen, self.written) = self.savepoints.last().unwrap().clone();
                self.tx.rollback_to(savepoint);
            }
            _ => self.walk(key, end, rng),
        }
    }

    fn pop(&mut self, is_first: bool) {
        let (found, expected) = match is_first {
            true => (self.tx.pop_first(), self.seen.pop_first()),
            false => (self.tx.pop_last(), self.seen.pop_last()),
        };
        assert_eq!(found.map(numbers), expected);
        self.written.extend(expected.map(|(key, _)| key));
        self.read.extend(match expected {
            Some((key, _)) if is_first => 0..key + 1,
            Some((key, _)) => key..self.limit,
            None => 0..self.limit,
        });
    }

    /// Takes a few entries from either end of `start..end`.
    fn walk(&mut self, start: u64, end: u64, rng: &mut Rng) {
        let k = |key| K::of(self.ledger, key);
        let lower =
            if start > 0 && rng.bool() { Excluded(k(start - 1)) } else { Included(k(start)) };
        let upper = if end > 0 && rng.bool() { Included(k(end - 1)) } else { Excluded(k(end)) };
        let mut found = self.tx.range::<K, _>((lower, upper)).map(numbers);
        let mut expected = self.seen.range(start..end).map(|(&key, &value)| (key, value));
        for _ in 0..rng.u32(..5) {
            let is_front = rng.bool();
            let next = if is_front { expected.next() } else { expected.next_back() };
            assert_eq!(if is_front { found.next() } else { found.next_back() }, next);
            self.read.extend(match next {
                Some((key, _)) if is_front => start..key + 1,
                Some((key, _)) => key..end,
                None => start..end,
            });
        }
    }
}

fn a_commit_fails_if_and_only_if_a_key_that_it_read_has_changed<K: Item, V: Item>() {
    for (map, limit) in [(PnbMap::<K, V>::with_tiny_nodes(), 80), (PnbMap::new(), 200)] {
        let (ledger, mut rng, mut model) = (Ledger::default(), Rng::with_seed(limit), Model::new());
        let mut rounds_by_outcome = [0; 2];
        for round in 0..200 {
            let (seen, written, read) = (model.clone(), BTreeSet::new(), BTreeSet::new());
            let (tx, savepoints) = (map.begin(), Vec::new());
            let mut run = Run { tx, ledger: &ledger, limit, seen, written, read, savepoints };
            (0..1 << rng.u32(..7)).for_each(|_| run.step(&mut rng));

            // The rival changes many keys that were not read, which splits and merges leaves, and one more.
            let (one_more, fullness) = (rng.u64(..limit), rng.u32(1..5));
            let mut rival = Vec::from_iter((0..limit).map(|key| (key, Some(1000 + round))));
            rival.retain(|(key, _)| *key == one_more || !run.read.contains(key) && rng.bool());
            rival.iter_mut().for_each(|(_, value)| _ = value.take_if(|_| rng.u32(..4) >= fullness));
            let before = model.get(&one_more).copied();
            apply((&map, &mut model), &ledger, &rival);

            let is_stale = run.read.contains(&one_more) && model.get(&one_more).copied() != before;
            let fails = is_stale && !run.written.is_empty();
            assert_eq!(run.tx.commit().is_err(), fails, "round {round} of {limit} keys");
            for &key in run.written.iter().filter(|_| !fails) {
                model.remove(&key);
                model.extend(run.seen.get_key_value(&key));
            }
            assert_holds(&map, &model, &format!("round {round} of {limit} keys"));
            rounds_by_outcome[usize::from(fails)] += 1;
        }
        assert!(rounds_by_outcome.iter().all(|&rounds| rounds > 20), "{rounds_by_outcome:?}");
        drop(map);
        assert_eq!(ledger.alive(), 0);
    }
}
for_each_storage!(a_commit_fails_if_and_only_if_a_key_that_it_read_has_changed);

#[test]
fn an_absent_string_conflicts_with_itself_alone() {
    for (rival, fails) in [("b", false), ("c", true), ("ca", false), ("e", true), ("f", false)] {
        let map = PnbMap::from([("a".to_owned(), 1_u64), ("z".to_owned(), 2)]);
        let mut tx = map.begin();
        assert_eq!(tx.get("c"), None);
        assert_eq!(tx.range::<str, _>((Included("e"), Excluded("f"))).next(), None);
        tx.insert("zz".to_owned(), 0);
        map.insert(rival.to_owned(), 0);
        assert_eq!(tx.commit().is_err(), fails, "{rival}");
    }
}

/// A query of which no key can be made.
struct Like(u64);

impl Equivalent<u64> for Like {
    fn equivalent(&self, key: &u64) -> bool {
        self.0 == *key
    }
}

impl Comparable<u64> for Like {
    fn compare(&self, key: &u64) -> std::cmp::Ordering {
        self.0.cmp(key)
    }
}

#[test]
fn a_query_of_another_type_conflicts_with_its_keys_and_at_most_with_their_gaps() {
    for (low, high) in (0..24).flat_map(|low| [(low, low), (low, low + 7)]) {
        for rival in low.max(5) - 5..high + 5 {
            let map = crate::common::tiny_map((0..8).map(|n| (3 * n + 3, 0_u64)));
            let mut tx = map.begin();
            let found = match high - low {
                0 => usize::from(tx.contains_key(&Like(low))),
                _ => tx.range_by(Like(low)..=Like(high)).count(),
            };
            assert_eq!(found, map.range(low..=high).count());
            tx.insert(1000, 0);
            let is_apart = map.range(rival..=low).count() * usize::from(rival < low)
                + map.range(high..=rival).count() * usize::from(rival > high)
                > 0;
            map.insert(rival, 1);
            let fails = tx.commit().is_err();
            assert!(
                if fails { !is_apart } else { !(low..=high).contains(&rival) },
                "{low} {rival}"
            );
        }
    }
}
