//! Writing: single keys, changes of shape, bulk removal, bulk build, batches and transactions.

mod batch;
mod build;
mod conditional;
mod contention;
mod descent;
mod edit;
mod prune;
mod reads;
mod reshape;
mod single;
mod transaction;
mod writer;

pub use single::OccupiedError;
pub use transaction::RawTransaction;
