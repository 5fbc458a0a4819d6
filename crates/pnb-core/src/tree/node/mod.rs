//! Nodes: their layout, their building, and search inside one.
//!
//! Most of the tree's unsafe code is here, behind handles whose lifetime says how long a node is safe
//! to read. Nothing here knows of threads, beyond the atomic words that a node holds.
//!
//! Each file uses only those before it:
//!
//! 1. What a node holds: `storage`, `boxed`, `key_bytes`, `header`, `window`, `shield`, `entries`,
//!    `counts`, `garbage`, `slot`.
//! 2. A whole node, and reading it: `layout`, `untyped`, `partition`, `search`, `shape`, `witness`.
//! 3. Making nodes and giving them up: `departure`, `change`, `fresh`, `splice`, `claim`, `arena`.

mod arena;
mod boxed;
mod change;
mod claim;
mod counts;
mod departure;
mod entries;
mod fresh;
mod garbage;
mod header;
mod key_bytes;
mod layout;
mod partition;
mod search;
mod shape;
mod shield;
mod slot;
mod splice;
mod storage;
mod untyped;
mod window;
mod witness;

pub(super) use arena::Arena;
pub(super) use change::{Change, NewEntry};
pub(super) use claim::Claim;
pub(super) use departure::{AnyDeparture, Departure, at_rest, demolish};
pub use entries::Entries;
#[cfg(feature = "unstable-testing")]
pub(super) use entries::Keys;
pub(super) use entries::{Key, Token};
pub(super) use fresh::{Builder, Fresh};
pub(super) use garbage::{Disposer, Garbage, Life};
pub(super) use header::{Form, Header, MAX_WIDTH};
pub(super) use key_bytes::KeyBytes;
pub(super) use layout::{Anchor, Branch, Kind, Leaf, MAX_DEPTH, Node};
pub use search::End;
pub(super) use search::{Query, Spelling, Target};
pub(super) use shape::Shape;
pub(super) use shield::{BoxKind, Shield};
pub(super) use slot::{Attempt, Link, Record, Slot};
pub(super) use storage::{BoxHead, Storage};
pub(super) use untyped::{AnyNode, Untyped};
pub(super) use window::Refusal;
pub(super) use witness::Witness;

/// Makes a handle `Copy`, whatever its keys and values are.
macro_rules! copy_handle {
    ($($handle:ident),*) => {$(
        impl<K, V> Clone for $handle<'_, K, V> {
            #[inline]
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<K, V> Copy for $handle<'_, K, V> {}
    )*};
}

pub(super) use copy_handle;
