//! Writing: single keys, changes of shape, bulk removal, bulk build, batches and transactions.

mod ask;
mod batch;
mod build;
mod check;
mod conditional;
mod descent;
mod edit;
mod ends;
mod joint;
mod owned_key;
mod prune;
mod reads;
mod reshape;
mod retrace;
mod retry;
mod single;
mod transaction;
mod writer;

pub use retry::{Conflict, Part, Parts, commit};
pub use single::OccupiedError;
pub use transaction::{RangeRead, RawTransaction};
