#![doc = include_str!("../README.md")]

mod bst;
mod handshake;
mod memory;
mod probe;
mod tree;
#[cfg(feature = "unstable-testing")]
mod violation;

pub use bst::{Bst, Subtree};
pub use equivalent::{Comparable, Equivalent};
pub use tree::{
    Conflict, End, Entries, OccupiedError, OwnedView, PinnedView, Reader, Stats, Tree, View,
};
// These serve `pnb-scan`, which names this crate's exact version. They are no stable interface.
#[doc(hidden)]
pub use tree::{
    AnyTree, LiveCursor, Part, Parts, Pinned, RangeRead, RawGroup, RawTransaction, Sealed, commit,
};
