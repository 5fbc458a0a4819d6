//! Removing entries lazily.

use std::iter::FusedIterator;
use std::ops::Bound::{Excluded, Unbounded};
use std::ops::RangeBounds;

use super::PnbMap;
use crate::macros::opaque_debug;

/// Removes entries of a map as it yields them: see [`PnbMap::extract_if`].
#[must_use = "iterators are lazy; `retain` removes entries at once"]
pub struct ExtractIf<'a, K, V, R, F> {
    extraction: Extraction<'a, K, V, R>,
    take: F,
}

impl<'a, K, V, R, F> ExtractIf<'a, K, V, R, F> {
    pub(super) fn new(map: &'a PnbMap<K, V>, range: R, take: F) -> Self {
        Self { extraction: Extraction::new(map, range), take }
    }
}

impl<K, V, R, F> Iterator for ExtractIf<'_, K, V, R, F>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    R: RangeBounds<K>,
    F: FnMut(&K, &V) -> bool,
{
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.extraction.next(&mut self.take)
    }
}

impl<K, V, R, F> FusedIterator for ExtractIf<'_, K, V, R, F> where Self: Iterator {}

opaque_debug!(ExtractIf<'a, K, V, R, F>);

/// How far an `extract_if` of a map or a set has come.
pub(crate) struct Extraction<'a, K, V, R> {
    map: &'a PnbMap<K, V>,
    range: R,
    /// The last key that was judged.
    judged: Option<K>,
    is_finished: bool,
}

impl<'a, K, V, R> Extraction<'a, K, V, R> {
    pub(crate) fn new(map: &'a PnbMap<K, V>, range: R) -> Self {
        Self { map, range, judged: None, is_finished: false }
    }
}

impl<K, V, R> Extraction<'_, K, V, R>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    R: RangeBounds<K>,
{
    /// Removes the next entry that `take` accepts.
    pub(crate) fn next(&mut self, mut take: impl FnMut(&K, &V) -> bool) -> Option<(K, V)> {
        while !self.is_finished {
            let Some(key) = self.next_key() else { break };
            // The caller's copy is made first, so that a panic in `Clone` loses no entry.
            self.judged = Some(key.clone());
            if let Some(value) = self.map.remove_if(&key, |value| take(&key, value)) {
                return Some((key, value));
            }
        }
        self.is_finished = true;
        None
    }

    fn next_key(&self) -> Option<K> {
        let lower = self.judged.as_ref().map_or(self.range.start_bound(), Excluded);
        let key = self.map.lower_bound(lower)?.0;
        // A sound `Ord` always moves on. Any other must not keep us here for ever.
        let moves_on = self.judged.as_ref().is_none_or(|judged| key > *judged);
        (moves_on && (Unbounded, self.range.end_bound()).contains(&key)).then_some(key)
    }
}
