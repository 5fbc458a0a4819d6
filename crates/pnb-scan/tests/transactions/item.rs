//! Types that stand for numbers, one for each way in which a map stores an entry.

use std::collections::BTreeMap;

use pnb_scan::PnbMap;

use crate::common::Key;
use crate::common::ledger::{Ledger, Tracked};

/// What a map should hold.
pub type Model = BTreeMap<u64, u64>;

/// A key or a value that is ordered as its number is.
pub trait Item: Key {
    fn of(ledger: &Ledger, number: u64) -> Self;
    fn number(&self) -> u64;
}

impl Item for u64 {
    fn of(_: &Ledger, number: u64) -> Self {
        number
    }

    fn number(&self) -> u64 {
        *self
    }
}

impl Item for Tracked {
    fn of(ledger: &Ledger, number: u64) -> Self {
        ledger.track(number)
    }

    fn number(&self) -> u64 {
        self.get()
    }
}

impl Item for String {
    fn of(_: &Ledger, number: u64) -> Self {
        format!("shelf/{number:06}")
    }

    fn number(&self) -> u64 {
        self["shelf/".len()..].parse().unwrap()
    }
}

/// It lives in its leaf and no two copies are alike, so only a token tells that it has not been written.
#[derive(Debug, PartialEq)]
pub struct Restless(pub u64);

impl Clone for Restless {
    fn clone(&self) -> Self {
        Self(self.0 + 1)
    }
}

pub fn numbers<K: Item, V: Item>((key, value): (K, V)) -> (u64, u64) {
    (key.number(), value.number())
}

/// Applies `batch` to the map and to its model.
pub fn apply<K: Item, V: Item>(
    (map, model): (&PnbMap<K, V>, &mut Model),
    ledger: &Ledger,
    batch: &[(u64, Option<u64>)],
) {
    map.apply(batch.iter().map(|&(k, v)| (K::of(ledger, k), v.map(|v| V::of(ledger, v)))));
    for &(key, value) in batch {
        match value {
            Some(value) => model.insert(key, value),
            None => model.remove(&key),
        };
    }
}

#[track_caller]
pub fn assert_holds<K: Item, V: Item>(map: &PnbMap<K, V>, model: &Model, case: &str) {
    assert_eq!(map.check(), Ok(()), "{case}");
    assert_eq!(map.len(), model.len(), "{case}");
    assert!(map.iter().map(numbers).eq(model.iter().map(|(&key, &value)| (key, value))), "{case}");
}

/// One test for each storage, of a function that takes the types of key and value.
macro_rules! for_each_storage {
    ($test:ident) => {
        mod $test {
            use crate::common::ledger::Tracked;

            #[test]
            fn inline() {
                super::$test::<u64, u64>();
            }

            #[test]
            fn boxed_values() {
                super::$test::<u64, Tracked>();
            }

            #[test]
            fn paired() {
                super::$test::<Tracked, Tracked>();
            }

            #[test]
            fn string_keys() {
                super::$test::<String, u64>();
            }
        }
    };
}
pub(crate) use for_each_storage;
