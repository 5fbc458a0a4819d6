//! Inserting many entries. Sorted ones go in a leaf at a time.

use std::panic::{self, AssertUnwindSafe};

use super::PnbMap;

/// The entries that are drawn from the source, and judged, together.
const CHUNK: usize = 1024;

/// Keys this far apart are compared, so that disorder among neighbours does not count.
const STRIDE: usize = 16;

/// Whether a source is one of these types, which run no code of the user's. Any other may read a shared map,
/// or wait for a thread that does, and must then find there all that it has given.
macro_rules! is_inert {
    ($source:ty: $($inert:ty),*) => { $(typeid::of::<$source>() == typeid::of::<$inert>())||* };
}

pub(crate) use is_inert;

impl<K: Ord + Clone, V: Clone> PnbMap<K, V> {
    /// Inserts the entries in their order. `may_draw_ahead` if nobody can tell when they are drawn.
    pub(crate) fn insert_each(
        &self,
        mut entries: impl Iterator<Item = (K, V)>,
        may_draw_ahead: bool,
    ) {
        let insert = |(key, value)| drop(self.insert(key, value));
        if !may_draw_ahead || entries.size_hint().1.is_some_and(|most| most <= STRIDE) {
            return entries.for_each(insert);
        }
        let (mut chunk, mut is_full) = (Vec::new(), true);
        while is_full {
            let draw = || entries.by_ref().take(CHUNK).for_each(|entry| chunk.push(entry));
            let drawn = panic::catch_unwind(AssertUnwindSafe(draw));
            is_full = chunk.len() == CHUNK;
            if is_nearly_sorted(&chunk) {
                self.tree.apply(chunk.drain(..).map(|(key, value)| (key, Some(value))));
            }
            chunk.drain(..).for_each(insert);
            // What the source has given before a panic is in the map now.
            drawn.unwrap_or_else(|payload| panic::resume_unwind(payload));
        }
    }
}

/// Whether the keys mostly ascend or mostly descend.
fn is_nearly_sorted<K: Ord, V>(entries: &[(K, V)]) -> bool {
    let samples = || entries.iter().step_by(STRIDE).map(|(key, _)| key);
    let rises = samples().zip(samples().skip(1)).filter(|(key, later)| key < later).count();
    let pairs = samples().len().saturating_sub(1);
    pairs > 0 && 8 * rises.min(pairs - rises) <= pairs
}
