//! Nodes: their layout, their building, and search inside one.
//!
//! Most of the tree's unsafe code is here, behind handles whose lifetime says how long a node is safe
//! to read. Nothing here knows of threads, beyond the atomic words that a node holds.

mod arena;
mod boxed;
mod change;
mod counts;
mod entries;
mod fresh;
mod garbage;
mod key_bytes;
mod layout;
mod partition;
mod search;
mod shape;
mod slot;
mod storage;
mod vector;
mod witness;

pub(super) use arena::Arena;
pub(super) use change::{Change, NewEntry};
pub use entries::Entries;
pub(super) use entries::Key;
#[cfg(feature = "unstable-testing")]
pub(super) use entries::Keys;
pub(super) use fresh::{Builder, Fresh};
pub(super) use garbage::{Departure, Disposer, Garbage, Life, demolish};
pub(super) use key_bytes::KeyBytes;
pub(super) use layout::{Anchor, Branch, Form, Header, Kind, Leaf, MAX_DEPTH, MAX_WIDTH, Node};
pub use search::End;
pub(super) use search::{Query, Target};
pub(super) use shape::Shape;
pub(super) use slot::{Attempt, Link, Record, Slot};
pub(super) use storage::Storage;
pub(super) use witness::{Token, Witness};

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
