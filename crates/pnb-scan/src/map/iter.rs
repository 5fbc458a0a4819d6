//! The iterators of a map.

use pnb_core::PinnedView;

use crate::macros::{opaque_debug, walk_iterator};
use crate::walk::Walk;

/// Clones of the entries in a range of a [`PnbMap`](crate::PnbMap), as they stood when the iterator
/// was made, whatever is written afterwards.
///
/// Each step is wait-free. The iterator keeps its thread pinned, so it is not `Send`, and the map
/// frees nothing while it lives. For a long read, use a [`Snapshot`](crate::Snapshot).
#[must_use = "iterators are lazy"]
pub struct Range<'a, K, V>(pub(super) Walk<PinnedView<'a, K, V>>);

/// As [`Range`], for all keys.
#[must_use = "iterators are lazy"]
pub struct Keys<'a, K, V>(pub(super) Walk<PinnedView<'a, K, V>>);

/// As [`Range`], for all values.
#[must_use = "iterators are lazy"]
pub struct Values<'a, K, V>(pub(super) Walk<PinnedView<'a, K, V>>);

walk_iterator!(
    Range<'a, K: Clone, V: Clone>,
    leaf,
    |entry| -> (K, V) { crate::clone_entry(entry) },
    ascending
);
walk_iterator!(Keys<'a, K: Clone, V>, leaf, |(key, _)| -> K { key.clone() }, ascending);
walk_iterator!(Values<'a, K, V: Clone>, leaf, |(_, value)| -> V { value.clone() });

opaque_debug!(Range<'a, K, V>);
opaque_debug!(Keys<'a, K, V>);
opaque_debug!(Values<'a, K, V>);
