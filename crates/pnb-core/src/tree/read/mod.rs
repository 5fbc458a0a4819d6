//! Reading: lookups, views of one instant, cursors and positions.

mod census;
#[cfg(feature = "unstable-testing")]
mod check;
mod cursor;
mod live;
mod lookup;
mod positions;
mod reader;
mod stats;
mod view;

pub use live::LiveCursor;
pub use reader::Reader;
pub use stats::Stats;
pub(super) use view::Versioned;
pub use view::{OwnedView, PinnedView, View};

#[inline]
pub(super) fn clone_entry<K: Clone, V: Clone>((key, value): (&K, &V)) -> (K, V) {
    (key.clone(), value.clone())
}
