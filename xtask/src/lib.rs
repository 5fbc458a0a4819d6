//! What `cargo xtask stress` and its worker process say to each other.

#[cfg(doctest)]
mod manual;
mod options;
mod report;
mod suite;

pub use options::{Options, Request};
pub use report::Report;
pub use suite::Suite;
