//! The `serde` feature: the bytes of `BTreeMap` and `BTreeSet`, in JSON and in postcard.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use pnb_scan::{PnbMap, PnbSet};
use serde::de::DeserializeSeed;
use serde::de::value::{self, MapDeserializer, SeqDeserializer};
use serde::{Deserialize, Deserializer, Serialize};

use crate::common::{pairs, read_while_writing, tiny_map, tiny_set};

const MAP_JSON: &[u8] = include_bytes!("../data/map.json").trim_ascii_end();
const MAP_POSTCARD: &[u8] = include_bytes!("../data/map.postcard");
const SET_JSON: &[u8] = include_bytes!("../data/set.json").trim_ascii_end();
const SET_POSTCARD: &[u8] = include_bytes!("../data/set.postcard");

type Map = PnbMap<String, u64>;
type Set = PnbSet<u64>;

fn stored_map() -> Map {
    [("", 0), ("flag", 1), ("handshake", 300), ("phäse", u64::MAX)]
        .into_iter()
        .map(|(key, value)| (key.to_owned(), value))
        .collect()
}

fn stored_set() -> Set {
    Set::from([0, 1, 300, u64::MAX])
}

fn encoded(value: &impl Serialize) -> [Vec<u8>; 2] {
    [serde_json::to_vec(value).unwrap(), postcard::to_stdvec(value).unwrap()]
}

#[test]
fn the_stored_files_are_read_and_written_back() {
    assert_eq!(serde_json::from_slice::<Map>(MAP_JSON).unwrap(), stored_map());
    assert_eq!(postcard::from_bytes::<Map>(MAP_POSTCARD).unwrap(), stored_map());
    assert_eq!(encoded(&stored_map()), [MAP_JSON, MAP_POSTCARD]);

    assert_eq!(serde_json::from_slice::<Set>(SET_JSON).unwrap(), stored_set());
    assert_eq!(postcard::from_bytes::<Set>(SET_POSTCARD).unwrap(), stored_set());
    assert_eq!(encoded(&stored_set()), [SET_JSON, SET_POSTCARD]);
}

#[test]
fn the_bytes_are_those_of_std() {
    for count in [0, 1, 127, 128, 1000] {
        let (map, set) = (tiny_map(pairs(0..count)), tiny_set(0..count));
        let expected = encoded(&BTreeMap::from_iter(pairs(0..count)));
        assert_eq!(encoded(&map), expected);
        assert_eq!(encoded(&map.snapshot()), expected);
        let expected = encoded(&BTreeSet::from_iter(0..count));
        assert_eq!(encoded(&set), expected);
        assert_eq!(encoded(&set.snapshot()), expected);
    }
}

#[test]
fn the_length_and_the_entries_are_of_one_instant_while_a_writer_runs() {
    let (map, set) = (tiny_map(pairs(0..100)), tiny_set(0..100));
    let slide = |step| {
        map.insert(step + 100, 0);
        map.remove(&step);
        set.insert(step + 100);
        set.remove(&step);
    };
    let assert_window = |keys: Vec<u64>, rest: &[u8]| {
        assert!(rest.is_empty(), "more entries than the length says");
        assert!(matches!(keys.len(), 100 | 101), "{keys:?}");
        assert!(keys.windows(2).all(|pair| pair[0] + 1 == pair[1]), "{keys:?}");
    };
    read_while_writing(20_000, slide, || {
        let bytes = postcard::to_stdvec(&map).unwrap();
        let (entries, rest) = postcard::take_from_bytes::<Vec<(u64, u64)>>(&bytes).unwrap();
        assert_window(entries.into_iter().map(|(key, _)| key).collect(), rest);
        let bytes = postcard::to_stdvec(&set).unwrap();
        let (keys, rest) = postcard::take_from_bytes(&bytes).unwrap();
        assert_window(keys, rest);
    });
}

#[test]
fn unsorted_and_repeated_keys_are_read_as_std_reads_them() {
    let map: Map = serde_json::from_str(r#"{"b": 1, "a": 2, "b": 3}"#).unwrap();
    assert_eq!(map, Map::from([("a".to_owned(), 2), ("b".to_owned(), 3)]));
    assert_eq!(serde_json::from_str::<Set>("[3, 1, 3]").unwrap(), Set::from([1, 3]));
}

/// A key that equals its other spellings.
#[derive(Clone, Debug)]
struct Caseless(String);

impl Ord for Caseless {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.to_lowercase().cmp(&other.0.to_lowercase())
    }
}

impl PartialOrd for Caseless {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Caseless {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Caseless {}

impl<'de> Deserialize<'de> for Caseless {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(Self)
    }
}

#[test]
fn of_equal_keys_the_first_stays_with_the_last_value() {
    let set: PnbSet<Caseless> = serde_json::from_str(r#"["a", "A"]"#).unwrap();
    assert_eq!(format!("{set:?}"), r#"{Caseless("a")}"#);

    let mut rng = fastrand::Rng::with_seed(6);
    for count in 0..100 {
        let entries = Vec::from_iter((0..count).map(|n| format!(r#""{}": {n}"#, rng.alphabetic())));
        let json = format!("{{{}}}", entries.join(","));
        let map: PnbMap<Caseless, u64> = serde_json::from_str(&json).unwrap();
        let expected: BTreeMap<Caseless, u64> = serde_json::from_str(&json).unwrap();
        assert_eq!(format!("{map:?}"), format!("{expected:?}"));
    }
}

#[test]
fn a_million_entries_with_ten_keys_are_never_held_together() {
    static ALIVE: AtomicUsize = AtomicUsize::new(0);

    #[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
    struct Counted(u64);

    fn counted(number: u64) -> Counted {
        assert!(ALIVE.fetch_add(1, Relaxed) < 50, "the input is being kept");
        Counted(number)
    }

    impl Clone for Counted {
        fn clone(&self) -> Self {
            counted(self.0)
        }
    }

    impl Drop for Counted {
        fn drop(&mut self) {
            ALIVE.fetch_sub(1, Relaxed);
        }
    }

    impl<'de> Deserialize<'de> for Counted {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            u64::deserialize(deserializer).map(counted)
        }
    }

    let entries = MapDeserializer::<_, value::Error>::new((0..1_000_000_u64).map(|n| (n % 10, n)));
    let map = PnbMap::<u64, Counted>::deserialize(entries).unwrap();
    assert!(map.into_values().map(|value| value.0).eq(999_990..1_000_000));

    let keys = SeqDeserializer::<_, value::Error>::new((0..10_000_u64).map(|n| n % 10));
    assert!(PnbSet::<Counted>::deserialize(keys).unwrap().iter().map(|key| key.0).eq(0..10));
}

#[test]
fn a_seed_adds_all_of_its_input_or_nothing() {
    let json = serde_json::Deserializer::from_str;
    let (map, set) = (tiny_map(pairs([1, 2])), tiny_set([1_u64]));
    assert!(map.deserialize(&mut json(r#"{"3": 30, "4": "x"}"#)).is_err());
    assert!(set.deserialize(&mut json("[7, -1]")).is_err());
    assert!(map.iter().eq(pairs([1, 2])) && set.iter().eq([1]));

    map.deserialize(&mut json(r#"{"5": 0, "2": 20, "5": 50}"#)).unwrap();
    set.deserialize(&mut json("[3, 1, 2]")).unwrap();
    assert!(map.iter().eq([(1, 1), (2, 20), (5, 50)]) && set.iter().eq(1..4));
}

#[test]
fn input_cut_at_any_byte_is_an_error() {
    let cuts = |bytes: &'static [u8]| (0..bytes.len()).map(move |end| &bytes[..end]);
    assert!(cuts(MAP_JSON).all(|cut| serde_json::from_slice::<Map>(cut).is_err()));
    assert!(cuts(MAP_POSTCARD).all(|cut| postcard::from_bytes::<Map>(cut).is_err()));
    assert!(cuts(SET_JSON).all(|cut| serde_json::from_slice::<Set>(cut).is_err()));
    assert!(cuts(SET_POSTCARD).all(|cut| postcard::from_bytes::<Set>(cut).is_err()));
}

#[test]
fn input_of_another_type_is_an_error_that_says_what_was_expected() {
    let map_error = |json| serde_json::from_str::<Map>(json).unwrap_err().to_string();
    assert!(map_error("[1]").contains("expected a map"), "{}", map_error("[1]"));
    assert!(map_error(r#"{"a": 1, "b": "x"}"#).contains("expected u64"));
    let set_error = serde_json::from_str::<Set>("{}").unwrap_err().to_string();
    assert!(set_error.contains("expected a sequence"), "{set_error}");
}
