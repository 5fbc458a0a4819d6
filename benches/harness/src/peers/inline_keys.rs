//! `bbtree`: a B+ tree with latched leaves, whose nodes keep a few bytes of each key.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use bbtree::{Auto, BBTreeMap, InlineKey, InlineKeyStrategy, InlineWord, WithInlineKey};

use crate::keys::{Blob, Key, Versioned};
use crate::map::{Deque, Map, countdown};
use crate::value::{Payload, Value};

type Tree<K, V> = BBTreeMap<K, V, <K as Inlined>::Strategy>;

pub(super) struct BbTree<K: Inlined, V = u64>(Tree<K, V>);

/// A key, and the way in which `bbtree` gets at its bytes.
pub(super) trait Inlined: Key {
    type Strategy: InlineKeyStrategy<Self> + Default + Send + Sync;
}

impl Inlined for u64 {
    type Strategy = Auto;
}

impl Inlined for String {
    type Strategy = Auto;
}

impl Inlined for Blob {
    type Strategy = WithInlineKey;
}

impl Inlined for Versioned {
    type Strategy = WithInlineKey;
}

/// Every optional method is given, so that these keys are searched as a `String` is.
macro_rules! inline_key {
    ($key:ty, tag: $tag:expr, tie: $tie:expr) => {
        impl InlineKey for $key {
            const HAS_HASH_TAG: bool = true;
            const HAS_CMP_FROM: bool = true;

            #[inline]
            fn inline_key_at(&self, offset: usize) -> InlineWord {
                self.0[..].inline_key_at(offset)
            }

            #[inline]
            fn hash_tag(&self) -> u8 {
                self.0[..].hash_tag() ^ $tag(self)
            }

            #[inline]
            fn cmp_from(&self, other: &Self, equal_len: usize) -> Ordering {
                self.0[..].cmp_from(&other.0, equal_len).then_with(|| $tie(self, other))
            }

            #[inline]
            fn cmp_prefix(&self, prefix: &[u8]) -> Ordering {
                self.0[..].cmp_prefix(prefix)
            }
        }
    };
}

inline_key!(Blob, tag: |_| 0, tie: |_, _| Ordering::Equal);
inline_key!(Versioned, tag: |key: &Self| key.1.0 as u8, tie: |a: &Self, b: &Self| a.1.cmp(&b.1));

/// The reads. They latch a leaf, unless what they return is `Copy`.
trait Read<K: Inlined>: Value {
    fn get(tree: &Tree<K, Self>, key: &K) -> Option<u64> {
        tree.read(key, |_, value| value.word())
    }

    fn first(tree: &Tree<K, Self>) -> Option<K> {
        tree.scan::<K, K>(.., |key, _| ControlFlow::Break(key.clone()))
    }
}

impl<K: Inlined> Read<K> for Payload {}

impl Read<String> for u64 {
    fn get(tree: &Tree<String, u64>, key: &String) -> Option<u64> {
        tree.get_copied(key)
    }
}

impl Read<u64> for u64 {
    fn get(tree: &Tree<u64, u64>, key: &u64) -> Option<u64> {
        tree.get_copied(key)
    }

    /// A range with no lower bound would take the latch.
    fn first(tree: &Tree<u64, u64>) -> Option<u64> {
        tree.first_copied(0..).map(|(key, _)| key)
    }
}

impl<K: Inlined, V: Read<K>> Map<K> for BbTree<K, V> {
    type Value = V;

    fn new() -> Self {
        Self(BBTreeMap::with_strategy(K::Strategy::default()))
    }

    fn get(&self, key: &K) -> Option<u64> {
        V::get(&self.0, key)
    }

    fn put(&self, key: K, value: V) {
        assert!(self.0.insert(key, value).is_ok(), "bbtree is out of memory");
    }

    fn remove(&self, key: &K) -> bool {
        self.0.remove(key).is_some()
    }

    fn scan(&self, from: &K, limit: usize, visit: impl FnMut(&K::Raw, u64)) {
        let mut visit = countdown(limit, visit);
        self.0.scan::<K, ()>(from.., |key, value| visit(key.raw(), value.word()));
    }

    /// Unlike `scan`, this iterator holds no latch between its steps.
    fn iterate(&self, mut visit: impl FnMut()) {
        self.0.range_cloned::<K, _>(..).for_each(|_| visit());
    }

    fn first(&self) -> Option<K> {
        V::first(&self.0)
    }
}

impl Deque for BbTree<u64> {
    fn pop_last(&self) -> bool {
        while let Some(key) = self.0.scan_rev::<u64, u64>(.., |key, _| ControlFlow::Break(*key)) {
            if self.remove(&key) {
                return true;
            }
        }
        false
    }
}
