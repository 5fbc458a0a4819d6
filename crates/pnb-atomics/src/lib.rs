#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

#[cfg(not(all(target_has_atomic = "64", target_has_atomic = "ptr")))]
compile_error!("pnb-atomics needs a target with 64-bit and pointer-sized compare-and-swap");

mod info;
#[cfg(pnb_model)]
pub mod model;
mod outcome;
mod phase;
pub mod sync;
mod tagged;
mod update;

pub use info::{Info, State};
pub use outcome::Outcome;
pub use phase::{AtomicPhase, Phase, PhaseCounter};
pub use tagged::{AtomicTagged, Tagged};
pub use update::{Update, UpdateWord, Version};
