//! The wide tree: a leaf-oriented B+ tree with the paper's phases, handshake and helping.
//!
//! Each module uses only those before it: `node`, `reclaim`, `protocol`, `request`, `owner`, `lease`, `read`,
//! `group`, `write`.
//!
//! # Invariants
//!
//! - Every leaf stands at one depth. Only the one leaf of an empty tree is empty, and every branch
//!   but the anchor has two children or more.
//! - A node off the tree's first and last paths is at least a quarter full.
//! - A write swings slots from old nodes to new ones. `prev` of a new node leads to what its slot
//!   held in earlier phases.
//! - A branch leaves the tree only after it is marked, or sealed for good by a `take`. No write commits in a branch that was marked
//!   before its flag, or sealed before its phase.
//! - No memory access depends on `Ord` for its safety.

mod group;
mod lease;
mod node;
mod owner;
mod protocol;
mod read;
mod reclaim;
mod request;
mod write;

pub use group::{AnyTree, Pinned, RawGroup, Sealed};
pub use node::{End, Entries};
pub use owner::Tree;
pub use read::{LiveCursor, OwnedView, PinnedView, Reader, Stats, View};
pub use write::{Conflict, OccupiedError, Part, Parts, RangeRead, RawTransaction, commit};
