//! The iterators of a map.

use std::fmt::Debug;

use pnb_core::PinnedView;

use crate::macros::{newtype_clone, walk_debug, walk_iterator};
use crate::walk::Walk;

/// Clones of the entries in a range of a [`PnbMap`](crate::PnbMap), as they stood when the iterator
/// was made, whatever is written afterwards.
///
/// Each step is wait-free. The iterator is `Send`, `Sync` and `Clone`, and may be kept for as long as
/// the map: it holds back a bounded amount of memory, however many writes pass it.
#[doc(alias = "Iter")]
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
walk_iterator!(
    Values<'a, K, V: Clone>,
    leaf,
    |(_, value)| -> V { value.clone() },
    compared_in_place
);

newtype_clone!(Range<'a, K, V>);
newtype_clone!(Keys<'a, K, V>);
newtype_clone!(Values<'a, K, V>);

walk_debug!(Range<'a, K: Debug, V: Debug>, |entry| entry);
walk_debug!(Keys<'a, K: Debug, V>, |(key, _)| key);
walk_debug!(Values<'a, K, V: Debug>, |(_, value)| value);
