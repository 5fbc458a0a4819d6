//! Feature `serde`: the formats of `BTreeMap` and `BTreeSet`.

use std::marker::PhantomData;
use std::{fmt, mem};

use serde::de::{DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde::ser::{SerializeMap, SerializeSeq};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{PnbMap, PnbSet, SetSnapshot, Snapshot};

/// Needs the feature `serde`.
impl<K: Serialize, V: Serialize> Serialize for Snapshot<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.len()))?;
        self.iter().try_for_each(|(key, value)| map.serialize_entry(key, value))?;
        map.end()
    }
}

/// Needs the feature `serde`.
impl<K: Serialize> Serialize for SetSnapshot<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut keys = serializer.serialize_seq(Some(self.len()))?;
        self.iter().try_for_each(|key| keys.serialize_element(key))?;
        keys.end()
    }
}

/// Writes one instant, through a snapshot.
///
/// Needs the feature `serde`.
impl<K: Serialize, V: Serialize> Serialize for PnbMap<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.snapshot().serialize(serializer)
    }
}

/// Writes one instant, through a snapshot.
///
/// Needs the feature `serde`.
impl<K: Serialize> Serialize for PnbSet<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.snapshot().serialize(serializer)
    }
}

/// Accepts keys in any order. Of entries with equal keys, the first key stays, with the last value.
///
/// Needs the feature `serde`.
impl<'de, K, V> Deserialize<'de> for PnbMap<K, V>
where
    K: Deserialize<'de> + Ord + Clone + Send + Sync + 'static,
    V: Deserialize<'de> + Clone + Send + Sync + 'static,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(MapEntries(PhantomData)).map(Self::from_iter)
    }
}

/// Accepts keys in any order. Of equal keys, the first stays.
///
/// Needs the feature `serde`.
impl<'de, K: Deserialize<'de> + Ord + Clone + Send + Sync + 'static> Deserialize<'de>
    for PnbSet<K>
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let entries = deserializer.deserialize_seq(SetEntries(PhantomData))?;
        Ok(entries.into_iter().map(|(key, ())| key).collect())
    }
}

/// Inserts the entries of the input into an existing map, such as one from
/// [`with_key_bytes`](PnbMap::with_key_bytes). They go in at one instant, and an error changes nothing.
///
/// Needs the feature `serde`.
///
/// ```
/// # use pnb_scan::PnbMap;
/// use serde::de::DeserializeSeed;
///
/// let map = PnbMap::<std::ffi::CString, u32>::with_key_bytes(|key| key.to_bytes());
/// map.deserialize(&mut serde_json::Deserializer::from_str(r#"{"pears": 3}"#))?;
/// assert_eq!(map.get(c"pears"), Some(3));
/// # Ok::<(), serde_json::Error>(())
/// ```
impl<'de, K, V> DeserializeSeed<'de> for &PnbMap<K, V>
where
    K: Deserialize<'de> + Ord + Clone + Send + Sync + 'static,
    V: Deserialize<'de> + Clone + Send + Sync + 'static,
{
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer
            .deserialize_map(MapEntries(PhantomData))
            .map(|entries| self.insert_all(entries))
    }
}

/// Inserts the keys of the input into an existing set, at one instant. An error changes nothing.
///
/// Needs the feature `serde`.
impl<'de, K: Deserialize<'de> + Ord + Clone + Send + Sync + 'static> DeserializeSeed<'de>
    for &PnbSet<K>
{
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(SetEntries(PhantomData)).map(|keys| self.map.insert_all(keys))
    }
}

/// Reads the distinct entries of a map, in key order.
struct MapEntries<K, V>(PhantomData<(K, V)>);

impl<'de, K: Deserialize<'de> + Ord, V: Deserialize<'de>> Visitor<'de> for MapEntries<K, V> {
    type Value = Vec<(K, V)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        distinct(|| map.next_entry())
    }
}

/// Reads the distinct keys of a set, in order.
struct SetEntries<K>(PhantomData<K>);

impl<'de, K: Deserialize<'de> + Ord> Visitor<'de> for SetEntries<K> {
    type Value = Vec<(K, ())>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut keys: A) -> Result<Self::Value, A::Error> {
        distinct(|| Ok(keys.next_element()?.map(|key| (key, ()))))
    }
}

/// Calls `read` until the input ends, and returns the entries in key order with no key twice.
///
/// It holds at most twice as many entries as there are distinct keys, however long the input is, and
/// it reserves nothing for a length that the input claims, which may be a lie.
fn distinct<K: Ord, V, E>(
    mut read: impl FnMut() -> Result<Option<(K, V)>, E>,
) -> Result<Vec<(K, V)>, E> {
    // The first `sorted` entries ascend strictly.
    let (mut entries, mut sorted) = (Vec::<(K, V)>::new(), 0);
    while let Some(entry) = read()? {
        if sorted == entries.len() && entries.last().is_none_or(|(last, _)| *last < entry.0) {
            sorted += 1;
        }
        entries.push(entry);
        if entries.len() >= 2 * sorted {
            merge_equal_keys(&mut entries);
            sorted = entries.len();
        }
    }
    if sorted < entries.len() {
        merge_equal_keys(&mut entries);
    }
    Ok(entries)
}

/// Sorts the entries. Of those with equal keys, the first key stays, with the last value.
fn merge_equal_keys<K: Ord, V>(entries: &mut Vec<(K, V)>) {
    entries.sort_by(|(a, _), (b, _)| a.cmp(b));
    entries.dedup_by(|(later_key, later), (key, value)| {
        let is_repeated = K::cmp(later_key, key).is_eq();
        if is_repeated {
            mem::swap(later, value);
        }
        is_repeated
    });
}
