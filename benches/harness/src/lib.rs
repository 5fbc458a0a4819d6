//! The benchmark's workloads, peers and reports.
//!
//! This crate does not depend on the maps under test, so a change to them recompiles no peer. The
//! binary brings them, as [`Contender`]s and [`Probe`]s, to [`main`].
//!
//! A run is a `plan` of cases. The `session` gives each map a `process` of its own, in which a
//! `worker` loads it and `drive`s it one turn at a time. The `results` then go to the `report`,
//! as do those that were `saved` by earlier runs.

mod cli;
mod contender;
mod crew;
mod drive;
mod figure;
mod goals;
pub mod heap;
mod keyfile;
pub mod keys;
mod map;
pub mod peers;
mod plan;
mod process;
mod report;
mod results;
mod saved;
mod session;
mod value;
mod worker;
mod workload;

pub use cli::main;
pub use contender::{Contender, Role};
pub use drive::race;
pub use figure::{Figure, Probe, Scale, Target};
pub use map::{Deque, Ledger, Map, Ranked, Table, countdown, visit_some};
pub use results::median;
pub use value::{Payload, Value};
