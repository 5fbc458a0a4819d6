#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

pub mod bst;
#[cfg(doctest)]
mod compile_fail;
pub mod group;
pub mod guide;
mod macros;
pub mod map;
#[cfg(feature = "rayon")]
mod parallel;
#[cfg(feature = "serde")]
mod serialize;
pub mod set;
pub mod snapshot;
mod walk;

#[doc(inline)]
pub use bst::PnbBst;
#[doc(inline)]
pub use group::{Group, GroupTransaction};
#[doc(inline)]
pub use map::{LiveRange, PnbMap, Range, Savepoint, Transaction};
pub use pnb_core::{Comparable, Conflict, Equivalent, OccupiedError, Stats};
#[doc(inline)]
pub use set::{PnbSet, SetSnapshot};
#[doc(inline)]
pub use snapshot::{Change, Cursor, Diff, Snapshot};

#[inline]
fn clone_entry<K: Clone, V: Clone>((key, value): (&K, &V)) -> (K, V) {
    (key.clone(), value.clone())
}
