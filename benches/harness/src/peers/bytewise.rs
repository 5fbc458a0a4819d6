//! The maps that index the bytes of a key and take no other `Ord` type: `arctic-map`,
//! `masstree` and `artmap`. The first two need no owned key, so they are not charged for a clone.

use arctic::key::{BoxedStr, NonNull, Str};
use arctic::{ConcurrentMap, Order};
use artmap::ArtMap;
use masstree::{MassTree, RangeBound};

use crate::keys::Key;
use crate::map::{Map, countdown};

pub(super) struct Arctic<K: arctic::Key>(ConcurrentMap<K, u64>);

/// The key type that `arctic-map` has for strings.
pub(super) type Text = BoxedStr<NonNull>;

fn text(key: &str) -> &Str<NonNull> {
    Str::new(key).expect("no key holds a NUL")
}

/// A macro, because the bounds that generic code would need are private to `arctic-map`.
macro_rules! arctic_map {
    ($key:ty as $stored:ty, |$lent:ident| get: $get:expr, put: $put:expr, raw: $raw:expr) => {
        impl Map<$key> for Arctic<$stored> {
            type Value = u64;

            fn new() -> Self {
                Self(ConcurrentMap::new())
            }

            fn get(&self, $lent: &$key) -> Option<u64> {
                self.0.get($get).map(|value| *value)
            }

            fn put(&self, key: $key, value: u64) {
                self.insert(&key, value);
            }

            fn insert(&self, $lent: &$key, value: u64) {
                self.0.upsert($put, value);
            }

            // `remove_non_recursive` is faster, but never frees an empty node.
            fn remove(&self, $lent: &$key) -> bool {
                self.0.remove($get).is_some()
            }

            fn scan(
                &self,
                $lent: &$key,
                limit: usize,
                visit: impl FnMut(&<$key as Key>::Raw, u64),
            ) {
                let mut visit = countdown(limit, visit);
                let range = self.0.range($put..);
                let entries = range.entries(Order::Ascend);
                let _ = entries.try_fold((), |(), ($lent, value)| visit($raw, *value));
            }
        }
    };
}

arctic_map!(u64 as u64, |key| get: key, put: *key, raw: &key);
arctic_map!(String as Text, |key| get: text(key), put: text(key), raw: key.as_str().as_bytes());

/// A key as bytes that sort as it does.
trait Bytes: Key {
    fn bytes(&self) -> impl AsRef<[u8]>;

    fn lend<T>(bytes: &[u8], visit: impl FnOnce(&Self::Raw) -> T) -> T;
}

impl Bytes for u64 {
    fn bytes(&self) -> impl AsRef<[u8]> {
        self.to_be_bytes()
    }

    fn lend<T>(bytes: &[u8], visit: impl FnOnce(&u64) -> T) -> T {
        visit(&u64::from_be_bytes(bytes.try_into().expect("a key has eight bytes")))
    }
}

impl Bytes for String {
    fn bytes(&self) -> impl AsRef<[u8]> {
        self
    }

    fn lend<T>(bytes: &[u8], visit: impl FnOnce(&[u8]) -> T) -> T {
        visit(bytes)
    }
}

/// The variant that stores its values inline.
pub(super) struct Masstree(MassTree<u64>);

impl<K: Bytes> Map<K> for Masstree {
    type Value = u64;

    fn new() -> Self {
        Self(MassTree::new())
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.0.get_with_guard(key.bytes().as_ref(), &self.0.guard())
    }

    fn put(&self, key: K, value: u64) {
        self.insert(&key, value);
    }

    fn insert(&self, key: &K, value: u64) {
        self.0.insert_with_guard(key.bytes().as_ref(), value, &self.0.guard());
    }

    fn remove(&self, key: &K) -> bool {
        let guard = self.0.guard();
        let old = self.0.remove_with_guard(key.bytes().as_ref(), &guard);
        old.expect("masstree gave up on a remove").is_some()
    }

    fn scan(&self, from: &K, limit: usize, visit: impl FnMut(&K::Raw, u64)) {
        let mut visit = countdown(limit, visit);
        self.0.scan_intra_leaf_batch(
            RangeBound::Included(from.bytes().as_ref()),
            RangeBound::Unbounded,
            |key, value| K::lend(key, |key| visit(key, value)).is_continue(),
            &self.0.guard(),
        );
    }

    fn iterate(&self, mut visit: impl FnMut()) {
        for _ in self.0.iter(&self.0.guard()) {
            visit();
        }
    }

    /// Empty leaves stay until they are swept, and a queue leaves them all before its first key.
    fn first(&self) -> Option<K> {
        let guard = self.0.guard();
        if self.0.pending_coalesce() > 0 {
            self.0.process_coalesce(&guard);
        }
        self.0.iter(&guard).next().map(|entry| K::lend(entry.key(), K::from_raw))
    }
}

/// The variant on the heap. The one in an arena has a fixed size, and frees nothing.
pub(super) struct Art<K>(ArtMap<K, u64>);

macro_rules! art_map {
    ($key:ty as $stored:ty, |$given:ident| find: $find:expr, store: $store:expr) => {
        impl Map<$key> for Art<$stored> {
            type Value = u64;

            fn new() -> Self {
                Self(ArtMap::new())
            }

            fn get(&self, $given: &$key) -> Option<u64> {
                self.0.get_value($find)
            }

            fn put(&self, $given: $key, value: u64) {
                self.0.insert($store, value);
            }

            fn remove(&self, key: &$key) -> bool {
                self.0.remove_by_slice(Bytes::bytes(key).as_ref()).is_some()
            }

            fn scan(&self, from: &$key, limit: usize, visit: impl FnMut(&<$key as Key>::Raw, u64)) {
                let (from, mut visit) = (Bytes::bytes(from), countdown(limit, visit));
                self.0.scan::<_, &[u8], _>(from.as_ref().., |key, value| {
                    <$key>::lend(key.as_ref(), |key| visit(key, *value)).is_continue()
                });
            }

            fn iterate(&self, mut visit: impl FnMut()) {
                self.0.iter().for_each(|_| visit());
            }
        }
    };
}

art_map!(u64 as [u8; 8], |key| find: &key.to_be_bytes(), store: key.to_be_bytes());
art_map!(String as String, |key| find: key, store: key);
