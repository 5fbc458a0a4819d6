#![doc = include_str!("../README.md")]

mod bst;
mod engine;
mod prefetch;
mod probe;
mod reclaim;
mod tree;
#[cfg(feature = "unstable-testing")]
mod violation;

pub use bst::{Bst, Subtree};
pub use equivalent::{Comparable, Equivalent};
pub use tree::{End, Entries, OccupiedError, OwnedView, PinnedView, Reader, Stats, Tree, View};
