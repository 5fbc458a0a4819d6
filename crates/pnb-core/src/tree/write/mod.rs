//! Writing: single keys, changes of shape and bulk operations.

pub(super) mod build;
pub(super) mod history;
pub(super) mod journal;
pub(super) mod prune;
pub(super) mod reshape;
pub(super) mod single;
pub(super) mod writer;
