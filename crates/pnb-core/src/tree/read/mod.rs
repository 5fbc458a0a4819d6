//! Reading: the descent, views and cursors.

#[cfg(feature = "unstable-testing")]
pub(super) mod check;
pub(super) mod cursor;
pub(super) mod descent;
pub(super) mod lookup;
pub(super) mod reader;
pub(super) mod stats;
pub(super) mod version;
pub(super) mod view;
