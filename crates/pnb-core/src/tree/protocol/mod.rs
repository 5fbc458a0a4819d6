//! The concurrent protocol: Execute, the handshake and helping, seals and caps.
//!
//! It turns the links in slots into handles that are safe to read, for the present or for a closed
//! phase. It runs no user code but the comparisons of a descent.

mod backoff;
mod execute;
mod help;
mod present;
mod seal;
mod shared;
mod version;

pub(super) use backoff::Backoff;
pub(super) use execute::{Lost, Swing};
pub(super) use present::{Present, Step, prefetch_child};
pub(super) use seal::KeptSeal;
pub(super) use shared::{Config, Shared};
pub use version::Version;
