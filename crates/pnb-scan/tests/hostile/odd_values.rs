//! Keys and values of odd size, alignment and cloning habits.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicIsize, AtomicU64};

use bytes::Bytes;

use crate::common::{Key, Value, both_sizes, race, tiny_map};

/// Splits and merges a map of such entries, and checks each one where it lies.
fn is_stored<K: Key, V: Value>(key: fn(u8) -> K, value: fn(u8) -> V) {
    for map in both_sizes() {
        (0..100).for_each(|n| assert!(map.insert(key(n), value(0)).is_none()));
        (0..100).for_each(|n| assert!(map.update(&key(n), |_| value(n)).is_some()));
        let snapshot = map.snapshot();
        (10..90).for_each(|n| assert!(map.remove(&key(n)) == Some(value(n))));

        let mut left = (0..10).chain(90..100);
        let _ = map.scan(.., |k, v| {
            assert!(std::ptr::from_ref(k).is_aligned() && std::ptr::from_ref(v).is_aligned());
            assert!(left.next().is_some_and(|n| *k == key(n) && *v == value(n)));
            ControlFlow::<()>::Continue(())
        });
        assert_eq!((left.next(), map.check()), (None, Ok(())));
        assert!(map.clone().pop_last().is_some_and(|(_, last)| last == value(99)));
        assert!((0..100).all(|n| snapshot.get(&key(n)) == Some(&value(n))));
    }
}

#[test]
fn zero_sized() {
    is_stored(|n| n, |_| ());
}

#[test]
fn zero_sized_with_a_destructor() {
    static ALIVE: AtomicIsize = AtomicIsize::new(0);

    #[derive(Debug, PartialEq)]
    struct Token;

    fn token(_: u8) -> Token {
        ALIVE.fetch_add(1, Relaxed);
        Token
    }

    impl Clone for Token {
        fn clone(&self) -> Self {
            token(0)
        }
    }

    impl Drop for Token {
        fn drop(&mut self) {
            ALIVE.fetch_sub(1, Relaxed);
        }
    }

    is_stored(|n| n, token);
    assert_eq!(ALIVE.load(Relaxed), 0);
}

#[test]
fn aligned_to_128_bytes() {
    #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
    #[repr(align(128))]
    struct Aligned<T>(T);

    is_stored(Aligned, Aligned);
    is_stored(|n| n, |_| Aligned(()));
}

#[test]
fn of_64_kib() {
    is_stored(|n| n, |n| [n; 64 << 10]);
}

#[test]
fn keys_of_4_kib() {
    is_stored(|n| [n; 4 << 10], |n| n);
}

/// `Bytes` made from a `Vec` changes its own representation on its first clone.
#[test]
fn bytes_cloned_from_many_threads() {
    let bytes = |n: u64| Bytes::from(vec![n as u8; 40]);
    let map = tiny_map((0..50).map(|n| (bytes(n), bytes(n))));
    race(4, |id| {
        for step in 0..5000 {
            let n = (step * 7 + id) % 50;
            map.insert(bytes(n), bytes(n));
            assert!(map.range(bytes(n)..).take(3).all(|(key, value)| key == value));
        }
    });
    assert_eq!((map.len(), map.check()), (50, Ok(())));
}

#[test]
fn a_value_without_a_destructor_that_mutates_itself_when_cloned() {
    /// The number, and how often this copy has been cloned.
    #[derive(Debug)]
    struct Worn(u64, AtomicU64);

    impl Clone for Worn {
        fn clone(&self) -> Self {
            self.1.fetch_add(1, Relaxed);
            Self(self.0, AtomicU64::new(0))
        }
    }

    let map = pnb_scan::PnbMap::with_tiny_nodes();
    race(4, |id| {
        for step in 0..5000_u64 {
            let key = (step * 7 + id) % 50;
            map.insert(key, Worn(key, AtomicU64::new(0)));
            assert_eq!(map.get(&key).map(|worn| worn.0), Some(key));
        }
    });
    let wear = || map.get_with(&7, |worn| worn.1.load(Relaxed)).unwrap();
    let before = wear();
    map.get(&7);
    assert_eq!(wear(), before + 1, "the clone was made from a copy of the stored bits");
}
