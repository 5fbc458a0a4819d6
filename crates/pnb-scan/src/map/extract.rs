//! Removing entries lazily.

use std::iter::FusedIterator;
use std::mem;
use std::ops::Bound::{Excluded, Unbounded};
use std::ops::RangeBounds;

use pnb_core::End::Front;
use pnb_core::LiveCursor;

use super::PnbMap;
use crate::macros::opaque_debug;

/// Removes entries of a map as it yields them: see [`PnbMap::extract_if`].
#[must_use = "iterators are lazy; `retain` removes entries at once"]
pub struct ExtractIf<'a, K, V, R, F> {
    pub(super) extraction: Extraction<'a, K, V, R>,
    pub(super) take: F,
}

impl<K, V, R, F> Iterator for ExtractIf<'_, K, V, R, F>
where
    K: Ord + Clone,
    V: Clone,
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
    cursor: LiveCursor<'a, K, V>,
    /// The last key that was judged.
    judged: Option<K>,
    /// The range has ended, or a step has panicked.
    is_finished: bool,
}

impl<'a, K, V, R> Extraction<'a, K, V, R>
where
    K: Ord + Clone,
    V: Clone,
    R: RangeBounds<K>,
{
    pub(crate) fn new(map: &'a PnbMap<K, V>, range: R) -> Self {
        Self { map, range, cursor: map.tree.live_cursor(), judged: None, is_finished: false }
    }

    /// Removes the next entry that `take` accepts.
    pub(crate) fn next(&mut self, mut take: impl FnMut(&K, &V) -> bool) -> Option<(K, V)> {
        if mem::replace(&mut self.is_finished, true) {
            return None;
        }
        loop {
            let key = self.next_key()?;
            // The key is cloned before the removal, so that a panic in its `Clone` loses no entry.
            self.judged = Some(key.clone());
            if let Some(value) = self.map.remove_if(&key, |value| take(&key, value)) {
                self.is_finished = false;
                return Some((key, value));
            }
        }
    }

    fn next_key(&mut self) -> Option<K> {
        let lower = self.judged.as_ref().map_or(self.range.start_bound(), Excluded);
        let upper = (Unbounded, self.range.end_bound());
        self.cursor.step(lower, Front, |key, _| {
            // A sound `Ord` always moves on. Any other must not keep us here for ever.
            let moves_on = self.judged.as_ref().is_none_or(|judged| key > judged);
            (moves_on && upper.contains(key)).then(|| key.clone())
        })?
    }
}
