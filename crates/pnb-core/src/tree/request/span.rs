//! Stretches of the key order.

use std::cmp::Ordering;

use crate::tree::node::End;

/// A place between keys.
#[derive(Clone, Copy)]
pub(crate) enum Cut<K> {
    Start,
    Before(K),
    After(K),
    End,
}

impl<K> Cut<K> {
    /// The cut beyond all keys at one end.
    #[inline]
    pub(crate) fn outermost(end: End) -> Self {
        if end == End::Front { Self::Start } else { Self::End }
    }

    /// The cut on the side of `key` that faces `end`.
    #[inline]
    pub(crate) fn beside(key: K, end: End) -> Self {
        if end == End::Front { Self::Before(key) } else { Self::After(key) }
    }

    #[inline]
    pub(crate) fn as_ref(&self) -> Cut<&K> {
        match self {
            Self::Start => Cut::Start,
            Self::Before(key) => Cut::Before(key),
            Self::After(key) => Cut::After(key),
            Self::End => Cut::End,
        }
    }
}

impl<'k, K> Cut<&'k K> {
    #[inline]
    pub(crate) fn key(self) -> Option<&'k K> {
        if let Self::Before(key) | Self::After(key) = self { Some(key) } else { None }
    }

    pub(crate) fn cloned(self) -> Cut<K>
    where
        K: Clone,
    {
        match self {
            Self::Start => Cut::Start,
            Self::Before(key) => Cut::Before(key.clone()),
            Self::After(key) => Cut::After(key.clone()),
            Self::End => Cut::End,
        }
    }

    #[inline]
    pub(crate) fn order(self, other: Self) -> Ordering
    where
        K: Ord,
    {
        let rank = |cut| match cut {
            Self::Start => 0,
            Self::Before(_) => 1,
            Self::After(_) => 2,
            Self::End => 3,
        };
        let by_key = self.key().zip(other.key()).map_or(Ordering::Equal, |(a, b)| a.cmp(b));
        by_key.then_with(|| rank(self).cmp(&rank(other)))
    }
}

/// One key, or all keys between two cuts.
#[derive(Clone)]
pub(crate) enum Span<K> {
    Key(K),
    Between([Cut<K>; 2]),
}

impl<K> Span<K> {
    pub(crate) fn cuts(&self) -> [Cut<&K>; 2] {
        match self {
            Self::Key(key) => [Cut::Before(key), Cut::After(key)],
            Self::Between(cuts) => cuts.each_ref().map(Cut::as_ref),
        }
    }
}

/// Whether `key` lies in one of `spans`, which are in order and apart.
pub(crate) fn covers<K: Ord>(spans: &[Span<K>], key: &K) -> bool {
    let is_before_key = |cut: Cut<&K>| cut.order(Cut::Before(key)).is_le();
    let passed = spans.partition_point(|span| is_before_key(span.cuts()[1]));
    spans.get(passed).is_some_and(|span| is_before_key(span.cuts()[0]))
}
