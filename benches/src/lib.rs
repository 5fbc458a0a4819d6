//! This project's side of the benchmark: its maps as the harness drives them, and the figures that
//! only they have.

mod probes;
mod subjects;

pub use probes::PROBES;
pub use subjects::{Keyed, Pnb, subjects};
