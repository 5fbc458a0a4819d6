//! The set's batches and transactions, against `BTreeSet`.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::batches::random_batch;
use crate::common::{drain_mixed, elsewhere, tiny_set};

#[test]
fn random_batches_and_transactions() {
    let (set, mut model, mut rng) = (tiny_set([]), BTreeSet::new(), Rng::with_seed(1));
    for round in 0..300 {
        let (batch, mut draft) = (random_batch(&mut rng, 80), model.clone());
        if round % 3 == 0 {
            set.apply(batch.iter().map(|&(key, value)| (key, value.is_some())));
            for (key, value) in batch {
                _ = if value.is_some() { model.insert(key) } else { model.remove(&key) };
            }
        } else {
            let outcome = set.transaction(|tx| {
                for &(key, value) in &batch {
                    assert_eq!(tx.contains(&key), draft.contains(&key));
                    if value.is_some() {
                        tx.insert(key);
                        draft.insert(key);
                    } else {
                        assert_eq!(tx.remove(&key), draft.remove(&key));
                    }
                }
                assert!(drain_mixed(tx.range(10..70), rng.u64(..)).iter().eq(draft.range(10..70)));
                if round % 3 == 1 { Ok(()) } else { Err(()) }
            });
            if outcome.is_ok() {
                model = draft;
            }
        }
        assert_eq!(set.check(), Ok(()));
        assert!(set.iter().eq(model.iter().copied()), "round {round}");
    }
}

#[test]
fn a_key_that_enters_a_range_runs_the_body_again() {
    let set = tiny_set([0_u64, 100]);
    let outcome = set.transaction(|tx| {
        let taken = tx.range(10..20).next();
        elsewhere(|| set.insert(15));
        tx.insert(12);
        taken.map_or(Ok(()), Err)
    });
    assert_eq!((outcome, Vec::from_iter(&set)), (Err(15), vec![0, 15, 100]));
}
