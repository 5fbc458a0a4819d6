//! How a call that holds only what it has named gets leave to read a box.
#![forbid(unsafe_code)]

use std::ptr::NonNull;

use super::storage::BoxHead;

/// A call holds one box of each kind at a time.
#[derive(Clone, Copy)]
pub(crate) enum BoxKind {
    Key,
    Value,
}

pub(crate) trait Shield: Copy {
    /// Whether a box of a node that the call holds may be read, until the next of its kind. After one
    /// refusal the call's result counts for nothing.
    fn admits(self, kind: BoxKind, pointer: NonNull<BoxHead>) -> bool;
}

/// For a call that holds every box of its nodes.
#[derive(Clone, Copy)]
pub(crate) struct Covered;

impl Shield for Covered {
    #[inline]
    fn admits(self, _: BoxKind, _: NonNull<BoxHead>) -> bool {
        true
    }
}
