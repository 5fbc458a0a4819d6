//! Feature `serde`: the formats of `BTreeMap` and `BTreeSet`.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::ser::{SerializeMap, SerializeSeq};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{PnbMap, PnbSet, SetSnapshot, Snapshot};

impl<K: Serialize, V: Serialize> Serialize for Snapshot<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.len()))?;
        self.iter().try_for_each(|(key, value)| map.serialize_entry(key, value))?;
        map.end()
    }
}

impl<K: Serialize> Serialize for SetSnapshot<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut keys = serializer.serialize_seq(Some(self.len()))?;
        self.iter().try_for_each(|key| keys.serialize_element(key))?;
        keys.end()
    }
}

/// Writes one instant, through a snapshot.
impl<K, V> Serialize for PnbMap<K, V>
where
    K: Serialize + Ord + Clone + Send + Sync + 'static,
    V: Serialize + Clone + Send + Sync + 'static,
{
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.snapshot().serialize(serializer)
    }
}

/// Writes one instant, through a snapshot.
impl<K: Serialize + Ord + Clone + Send + Sync + 'static> Serialize for PnbSet<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.snapshot().serialize(serializer)
    }
}

/// Reads a `C`. It reserves nothing for a length that the input claims, which may be a lie.
struct Collect<C>(PhantomData<C>);

impl<'de, K, V> Visitor<'de> for Collect<PnbMap<K, V>>
where
    K: Deserialize<'de>,
    V: Deserialize<'de>,
    PnbMap<K, V>: FromIterator<(K, V)>,
{
    type Value = PnbMap<K, V>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry::<K, V>().transpose()).collect()
    }
}

impl<'de, K: Deserialize<'de>> Visitor<'de> for Collect<PnbSet<K>>
where
    PnbSet<K>: FromIterator<K>,
{
    type Value = PnbSet<K>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut keys: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| keys.next_element::<K>().transpose()).collect()
    }
}

/// Accepts keys in any order. Of entries with equal keys, the last wins.
impl<'de, K, V> Deserialize<'de> for PnbMap<K, V>
where
    K: Deserialize<'de> + Ord + Clone + Send + Sync + 'static,
    V: Deserialize<'de> + Clone + Send + Sync + 'static,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Collect::<Self>(PhantomData))
    }
}

/// Accepts keys in any order, and more than once.
impl<'de, K: Deserialize<'de> + Ord + Clone + Send + Sync + 'static> Deserialize<'de>
    for PnbSet<K>
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Collect::<Self>(PhantomData))
    }
}
