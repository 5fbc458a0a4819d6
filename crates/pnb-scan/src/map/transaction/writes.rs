//! The writes of one run of a transaction, in key order.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::mem;
use std::ops::Bound;

use pnb_core::Comparable;

/// A value of `None` removes its key.
pub(super) struct Writes<K, V>(BTreeMap<Stored<K>, Option<V>>);

/// A `BTreeMap` looks up only what its keys can be borrowed as. So a stored key and a `Comparable` one
/// both appear to it as a `dyn Probe`.
trait Probe<K> {
    fn stored(&self) -> Option<&K>;
    fn compare(&self, key: &K) -> Ordering;
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Stored<K>(K);

struct Sought<'q, Q: ?Sized>(&'q Q);

impl<K: Ord> Probe<K> for Stored<K> {
    fn stored(&self) -> Option<&K> {
        Some(&self.0)
    }

    fn compare(&self, key: &K) -> Ordering {
        self.0.cmp(key)
    }
}

impl<K, Q: Comparable<K> + ?Sized> Probe<K> for Sought<'_, Q> {
    fn stored(&self) -> Option<&K> {
        None
    }

    fn compare(&self, key: &K) -> Ordering {
        self.0.compare(key)
    }
}

impl<'q, K: Ord + 'q> Borrow<dyn Probe<K> + 'q> for Stored<K> {
    fn borrow(&self) -> &(dyn Probe<K> + 'q) {
        self
    }
}

impl<K> Ord for dyn Probe<K> + '_ {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.stored(), other.stored()) {
            (_, Some(key)) => self.compare(key),
            (Some(key), None) => other.compare(key).reverse(),
            // These are the two ends of a range, which the caller has put in order.
            (None, None) => Ordering::Less,
        }
    }
}

impl<K> PartialOrd for dyn Probe<K> + '_ {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<K> PartialEq for dyn Probe<K> + '_ {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<K> Eq for dyn Probe<K> + '_ {}

impl<K: Ord, V> Writes<K, V> {
    pub(super) fn new() -> Self {
        Self(BTreeMap::new())
    }

    #[inline]
    pub(super) fn get<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<(&K, Option<&V>)> {
        let (key, value) = self.0.get_key_value(&Sought(key) as &dyn Probe<K>)?;
        Some((&key.0, value.as_ref()))
    }

    #[inline]
    pub(super) fn set(&mut self, key: K, value: Option<V>) {
        self.0.insert(Stored(key), value);
    }

    pub(super) fn range<'w, B: Ord + Comparable<K> + ?Sized>(
        &'w self,
        lower: Bound<&B>,
        upper: Bound<&B>,
    ) -> impl DoubleEndedIterator<Item = (&'w K, Option<&'w V>)> + use<'w, K, V, B> {
        use Bound::{Excluded, Included};

        let is_empty = match (lower, upper) {
            (Included(lower), Included(upper)) => lower > upper,
            (Included(lower) | Excluded(lower), Included(upper) | Excluded(upper)) => {
                lower >= upper
            }
            _ => false,
        };
        let sought = [lower, upper].map(|bound| bound.map(Sought));
        let [lower, upper] =
            sought.each_ref().map(|bound| bound.as_ref().map(|key| key as &dyn Probe<K>));
        let writes = if is_empty {
            Default::default()
        } else {
            self.0.range::<dyn Probe<K>, _>((lower, upper))
        };
        writes.map(|(key, value)| (&key.0, value.as_ref()))
    }

    #[inline]
    pub(super) fn take(&mut self) -> impl Iterator<Item = (K, Option<V>)> + use<K, V> {
        mem::take(&mut self.0).into_iter().map(|(key, value)| (key.0, value))
    }
}
