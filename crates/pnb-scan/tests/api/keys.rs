//! Key types whose order a shortcut inside the nodes could get wrong, and borrowed lookups.

use std::borrow::Borrow;
use std::cell::Cell;
use std::cmp::{Ordering, Reverse};
use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included, Unbounded};
use std::ops::ControlFlow::Break;
use std::sync::Arc;

use pnb_scan::{Comparable, Equivalent, PnbBst, PnbMap, PnbSet};
use serde::de::DeserializeSeed;

use crate::common::{Key, both_sizes, owned, tiny_map, tiny_set};

/// Stores half of `keys`, looks all of them up as a `Q`, and removes them again.
fn sorts_as_std<K, Q>(mut keys: Vec<K>)
where
    K: Key + Borrow<Q>,
    Q: Ord + ?Sized,
{
    fastrand::Rng::with_seed(1).shuffle(&mut keys);
    for map in both_sizes() {
        let mut model = BTreeMap::new();
        for (index, key) in keys.iter().enumerate().step_by(2) {
            assert_eq!(map.insert(key.clone(), index), model.insert(key.clone(), index));
        }
        assert_eq!(map.check(), Ok(()));
        assert_eq!(Vec::from_iter(&map), Vec::from_iter(model.clone()));

        let built = PnbMap::from(model.clone());
        let snapshot = map.snapshot();
        for key in &keys {
            let probe: &Q = key.borrow();
            let expected = model.get(probe).copied();
            let found = [map.get(probe), map.get::<K>(key), built.get(probe)];
            assert_eq!(found, [expected; 3], "{key:?}");
            assert_eq!(snapshot.get(probe).copied(), expected, "{key:?}");

            let (above, below) = ((Excluded(probe), Unbounded), (Unbounded, Included(probe)));
            let next = model.range::<Q, _>(above).next().map(owned);
            assert_eq!(map.lower_bound(Excluded(probe)), next, "above {key:?}");
            assert_eq!(map.range::<Q, _>(above).next(), next, "above {key:?}");
            let last = model.range::<Q, _>(below).next_back().map(owned);
            assert_eq!(map.upper_bound(Included(probe)), last, "up to {key:?}");
            assert_eq!(map.range::<Q, _>(below).next_back(), last, "up to {key:?}");
        }

        for key in &keys {
            let probe: &Q = key.borrow();
            assert_eq!(map.remove(probe), model.remove(probe), "{key:?}");
        }
        assert_eq!((map.len(), map.check()), (0, Ok(())));
    }
}

/// Runs of one letter, of every length up to 18 and two long ones, with every tail of up to two.
fn spellings<T: Copy>(letters: &[T]) -> Vec<Vec<T>> {
    let mut all = Vec::new();
    for &letter in letters {
        for length in (0..=18).chain([64, 300]) {
            let run = vec![letter; length];
            for &first in letters {
                all.push([&run[..], &[first]].concat());
                all.extend(letters.iter().map(|&second| [&run[..], &[first, second]].concat()));
            }
            all.push(run);
        }
    }
    all
}

fn texts<K: From<String>>() -> Vec<K> {
    let spellings = spellings(&['\0', '\u{1}', 'a', 'é', char::MAX]);
    spellings.into_iter().map(|letters| String::from_iter(letters).into()).collect()
}

fn byte_strings<K: From<Vec<u8>>>() -> Vec<K> {
    spellings(&[0x00, 0x01, 0x7F, 0x80, 0xFF]).into_iter().map(K::from).collect()
}

#[test]
fn text() {
    sorts_as_std::<String, str>(texts());
    sorts_as_std::<Box<str>, str>(texts());
    sorts_as_std::<Arc<str>, str>(texts());
}

#[test]
fn bytes() {
    sorts_as_std::<Vec<u8>, [u8]>(byte_strings());
    sorts_as_std::<Box<[u8]>, [u8]>(byte_strings());
    sorts_as_std::<Arc<[u8]>, [u8]>(byte_strings());
}

#[test]
fn text_in_another_order() {
    sorts_as_std::<_, Reverse<String>>(texts().into_iter().map(Reverse).collect());
}

#[test]
fn integers_around_zero_the_sign_bit_and_the_extremes() {
    let near = |middle: u64| (0..200).map(move |step| middle.wrapping_sub(100).wrapping_add(step));
    let keys = || [0, 1 << 31, 1 << 32, 1 << 63].into_iter().flat_map(near);
    sorts_as_std::<_, u64>(keys().collect());
    sorts_as_std::<_, i64>(keys().map(|key| key as i64).collect());
}

#[test]
fn a_key_of_no_size() {
    let map = PnbMap::new();
    assert_eq!((map.insert((), 1), map.insert((), 2)), (None, Some(1)));
    assert_eq!(Vec::from_iter(&map), [((), 2)]);
    assert_eq!((map.remove(&()), map.len()), (Some(2), 0));
}

#[test]
fn a_str_finds_a_string_in_every_operation() {
    let map = tiny_map(["ant", "bee", "cat", "dog", "eel", "fox"].map(|name| (name.to_owned(), 1)));
    assert!(map.contains_key("bee") && !map.contains_key("be"));
    assert_eq!(map.get_with("cat", |count| count + 1), Some(2));
    assert_eq!(map.update("cat", |count| count + 5), Some(6));
    assert_eq!(map.remove_if("cat", |count| *count == 6), Some(6));
    assert_eq!(map.remove_range::<str, _>((Included("d"), Excluded("f"))), 2);

    let mut cursor = map.snapshot().cursor();
    cursor.seek("c");
    assert_eq!(cursor.entry().map(owned), Some(("fox".to_owned(), 1)));
    cursor.seek_back("c");
    assert_eq!(cursor.entry().map(owned), Some(("bee".to_owned(), 1)));

    let (set, bst) = (PnbSet::new(), PnbBst::new());
    assert!(set.insert("ant".to_owned()) && bst.insert("ant".to_owned()));
    assert!(set.contains("ant") && bst.contains("ant"));
    assert!(set.remove("ant") && bst.remove("ant"));
}

#[test]
fn a_comparable_of_the_callers_own_finds_a_tuple() {
    struct Probe<'a>(&'a str, u32);

    impl Equivalent<(String, u32)> for Probe<'_> {
        fn equivalent(&self, key: &(String, u32)) -> bool {
            self.compare(key).is_eq()
        }
    }

    impl Comparable<(String, u32)> for Probe<'_> {
        fn compare(&self, key: &(String, u32)) -> Ordering {
            (self.0, self.1).cmp(&(&key.0, key.1))
        }
    }

    let map = tiny_map((0..50).map(|n| ((format!("user {}", n / 5), n % 5), n)));
    assert_eq!(map.get(&Probe("user 7", 3)), Some(38));
    assert_eq!(map.get(&Probe("user 7", 5)), None);
    let next = map.lower_bound(Included(&Probe("user 7", 5)));
    assert_eq!(next, Some((("user 8".to_owned(), 0), 40)));

    let (range, set) = (|| Probe("user 7", 3)..=Probe("user 8", 1), tiny_set(map.keys()));
    let inside = Vec::from_iter(map.iter().filter(|(_, n)| (38..42).contains(n)));
    assert_eq!(Vec::from_iter(map.range_by(range())), inside);
    assert_eq!(Vec::from_iter(map.snapshot().range_by(range()).map(owned)), inside);
    assert_eq!(Vec::from_iter(map.snapshot().into_range_by(range())), inside);
    assert_eq!(map.scan_by(range(), |_, &n| Break(n)), Break(38));

    let inside = Vec::from_iter(inside.into_iter().map(|(key, _)| key));
    assert_eq!(Vec::from_iter(set.range_by(range())), inside);
    assert_eq!(Vec::from_iter(set.snapshot().range_by(range()).cloned()), inside);
    assert_eq!(Vec::from_iter(set.snapshot().into_range_by(range())), inside);
    assert_eq!(set.scan_by(range(), |key| Break(key.1)), Break(3));

    assert_eq!([map.remove_range_by(range()), set.remove_range_by(range())], [4; 2]);
    assert!(map.values().eq((0..38).chain(42..50)) && set.iter().eq(map.keys()));
}

#[test]
fn the_function_for_key_bytes_is_kept_by_clone_split_off_and_serde() {
    thread_local!(static CALLS: Cell<u32> = const { Cell::new(0) });
    fn bytes((name, _): &(String, u32)) -> &[u8] {
        CALLS.set(CALLS.get() + 1);
        name.as_bytes()
    }

    let keys = Vec::from_iter((0..500).map(|n| (format!("user {:03}", n / 5), n % 5)));
    let set = PnbSet::with_key_bytes(bytes);
    set.deserialize(serde_json::to_value(&keys).unwrap()).unwrap();
    let (copy, rest) = (set.clone(), set.split_off(&keys[203]));
    for (set, expected) in [(copy, &keys[..]), (set, &keys[..203]), (rest, &keys[203..])] {
        assert_eq!((&Vec::from_iter(&set)[..], set.check()), (expected, Ok(())));
        assert!(keys.iter().all(|key| set.contains(key) == expected.contains(key)));
        CALLS.set(0);
        assert!(set.insert(("user 040".to_owned(), 9)));
        assert_ne!(CALLS.get(), 0, "the function was lost");
    }
}
