//! The concurrent protocol: Execute, the handshake and helping, names, seals and caps.
//!
//! It turns the links in slots into handles that are safe to read, for the present or for a closed
//! phase. It runs no user code but the comparisons of a descent.

mod backoff;
mod execute;
mod help;
mod in_place;
mod path;
mod point;
mod present;
mod seal;
mod shared;
mod take;
mod version;

pub(super) use backoff::Backoff;
pub(super) use execute::{Lost, Offer, Stake, Swing, execute};
pub(super) use path::Path;
pub(super) use point::Position;
pub(super) use present::{Present, Step, prefetch_child};
pub(super) use seal::KeptSeal;
pub(super) use shared::{Config, Shared};
pub(super) use take::Taken;
pub use version::Version;
