//! Nodes: their layout, their building, and search inside one.

pub(super) mod cell;
pub(super) mod entries;
pub(super) mod fresh;
pub(super) mod garbage;
pub(super) mod key_bytes;
pub(super) mod layout;
pub(super) mod search;
pub(super) mod shape;
