//! Random transactions against `BTreeMap`, alone and with a rival's batch before their commit.

use std::ops::{Bound, RangeBounds};

use fastrand::Rng;
use pnb_scan::{PnbMap, Transaction};

use crate::batches::random_batch;
use crate::common::Bounds;
use crate::common::ledger::Ledger;
use crate::item::{Item, Model, apply, assert_holds, for_each_storage, numbers};

#[derive(Clone, Copy, Debug)]
enum Step {
    Get(u64),
    Contains(u64),
    Insert(u64, u64),
    Remove(u64),
    /// Takes `count` entries at most, from the ends that the bits of `ends` pick.
    Range {
        bounds: Bounds<u64>,
        ends: u64,
        count: usize,
    },
}

type Answer = Vec<(u64, u64)>;

fn take(mut iter: impl DoubleEndedIterator<Item = (u64, u64)>, ends: u64, count: usize) -> Answer {
    let step = |n| if ends >> (n % 64) & 1 == 0 { iter.next() } else { iter.next_back() };
    (0..count).map_while(step).collect()
}

impl Step {
    fn random(rng: &mut Rng, limit: u64) -> Self {
        let key = rng.u64(..limit);
        match rng.u32(..9) {
            0..2 => Self::Get(key),
            2 => Self::Contains(key),
            3..5 => Self::Insert(key, rng.u64(..1000)),
            5..7 => Self::Remove(key),
            _ => {
                // One range in five is inverted or has equal bounds.
                let keys = [key, (key + rng.u64(..15)).saturating_sub(2)];
                let bounds = keys.map(|key| match rng.u32(..7) {
                    0 => Bound::Unbounded,
                    1..4 => Bound::Included(key),
                    _ => Bound::Excluded(key),
                });
                let ends = [0, u64::MAX, rng.u64(..)][rng.usize(..3)];
                Self::Range { bounds: bounds.into(), ends, count: 1 << rng.u32(..6) }
            }
        }
    }

    fn on_model(self, model: &mut Model) -> Answer {
        match self {
            Self::Get(key) => Vec::from_iter(model.get(&key).map(|&value| (key, value))),
            Self::Contains(key) => vec![(key, model.contains_key(&key).into())],
            Self::Insert(key, value) => {
                model.insert(key, value);
                Vec::new()
            }
            Self::Remove(key) => Vec::from_iter(model.remove_entry(&key)),
            Self::Range { bounds, ends, count } => {
                let entries = model.iter().map(|(&key, &value)| (key, value));
                take(entries.filter(|(key, _)| bounds.contains(key)), ends, count)
            }
        }
    }

    fn on_map<K: Item, V: Item>(self, tx: &mut Transaction<'_, K, V>, ledger: &Ledger) -> Answer {
        let of = |key| K::of(ledger, key);
        let entry =
            |key, value: Option<V>| Vec::from_iter(value.map(|value| (key, value.number())));
        match self {
            Self::Get(key) => entry(key, tx.get(&of(key))),
            Self::Contains(key) => vec![(key, tx.contains_key(&of(key)).into())],
            Self::Insert(key, value) => {
                tx.insert(of(key), V::of(ledger, value));
                Vec::new()
            }
            Self::Remove(key) => entry(key, tx.remove(&of(key))),
            Self::Range { bounds: (lower, upper), ends, count } => {
                take(tx.range::<K, _>((lower.map(of), upper.map(of))).map(numbers), ends, count)
            }
        }
    }
}

fn answers(script: &[Step], model: &mut Model) -> Vec<Answer> {
    script.iter().map(|step| step.on_model(model)).collect()
}

fn a_body_reads_its_instant_and_its_own_writes<K: Item, V: Item>() {
    for (map, limit) in [(PnbMap::<K, V>::with_tiny_nodes(), 60), (PnbMap::new(), 150)] {
        let (ledger, mut rng, mut model) = (Ledger::default(), Rng::with_seed(limit), Model::new());
        for round in 0..80 {
            let script = Vec::from_iter((0..rng.u32(..60)).map(|_| Step::random(&mut rng, limit)));
            let (mut draft, fails) = (model.clone(), rng.u32(..5) == 0);
            let (expected, mut runs) = (answers(&script, &mut draft), 0);
            let snapshot = rng.bool().then(|| map.snapshot());
            let outcome = map.transaction(|tx| {
                runs += 1;
                let seen = Vec::from_iter(script.iter().map(|step| step.on_map(tx, &ledger)));
                if fails { Err(seen) } else { Ok(seen) }
            });
            let expected = if fails { Err(expected) } else { Ok(expected) };
            assert_eq!((outcome, runs), (expected, 1), "{script:?}");
            assert!(snapshot.is_none_or(|old| old.into_iter().map(numbers).eq(model.clone())));
            if !fails {
                model = draft;
            }
            assert_holds(&map, &model, &format!("round {round} of {limit} keys"));
        }
        drop(map);
        assert_eq!(ledger.alive(), 0);
    }
}
for_each_storage!(a_body_reads_its_instant_and_its_own_writes);

/// Whether or not it runs again, a transaction must answer and write as if it came after the rival.
fn a_commit_comes_after_a_rival_in_all_that_it_read<K: Item, V: Item>() {
    for (map, limit) in [(PnbMap::<K, V>::with_tiny_nodes(), 40), (PnbMap::new(), 100)] {
        let (ledger, mut rng, mut model) = (Ledger::default(), Rng::with_seed(limit), Model::new());
        let mut rounds_by_runs = [0; 2];
        for round in 0..400 {
            let mut script = Vec::from_iter((0..2).map(|_| Step::random(&mut rng, limit)));
            script.push(Step::Insert(rng.u64(..limit), round));
            let mut rival = random_batch(&mut rng, limit);
            if rng.bool() {
                rival.retain(|_| rng.u32(..8) == 0);
            }
            let (rival_at, mut runs) = (rng.usize(..script.len()), 0);
            let outcome = map.transaction(|tx| {
                runs += 1;
                let expected = answers(&script, &mut model.clone());
                let seen = Vec::from_iter(script.iter().enumerate().map(|(at, step)| {
                    if runs == 1 && at == rival_at {
                        apply((&map, &mut model), &ledger, &rival);
                    }
                    step.on_map(tx, &ledger)
                }));
                assert_eq!(seen, expected, "run {runs} of {script:?}");
                Ok::<_, ()>(seen)
            });
            assert_eq!(outcome, Ok(answers(&script, &mut model)), "{script:?} beside {rival:?}");
            assert_holds(&map, &model, &format!("round {round} of {limit} keys"));
            rounds_by_runs[runs - 1] += 1;
        }
        assert!(rounds_by_runs.iter().all(|&rounds| rounds > 50), "{rounds_by_runs:?}");
        drop(map);
        assert_eq!(ledger.alive(), 0);
    }
}
for_each_storage!(a_commit_comes_after_a_rival_in_all_that_it_read);

#[test]
fn a_body_looks_up_its_own_writes_by_a_borrowed_form() {
    use Bound::{Excluded, Included};

    let map = PnbMap::from([("a".to_owned(), 1_u64), ("c".to_owned(), 3)]);
    let seen = map.transaction(|tx| {
        tx.insert("b".to_owned(), 2);
        assert_eq!((tx.remove("a"), tx.remove("a")), (Some(1), None));
        assert_eq!(tx.get_with("b", |value| value * 10), Some(20));
        Ok::<_, ()>(Vec::from_iter(tx.range::<str, _>((Included("a"), Excluded("d")))))
    });
    assert_eq!(seen, Ok(vec![("b".to_owned(), 2), ("c".to_owned(), 3)]));
}
