//! The handshake between writers and scans, and the wait before helping, for both trees.
#![forbid(unsafe_code)]

use pnb_atomics::{Phase, PhaseCounter};

use crate::probe::mutant;

/// How many pauses a thread gives the owner of a flag before it helps. An owner that is running needs
/// less, and helping would fight it for its cache lines.
pub(crate) const PATIENCE: usize = if cfg!(pnb_model) { 0 } else { 16 };

/// Whether an attempt of `phase`, whose flag stands, may commit. The flag CAS and this load of the
/// counter pair with a scan's close of the counter and its load of the flag: one sees the other.
#[inline]
pub(crate) fn phase_is_open(counter: &PhaseCounter, phase: Phase) -> bool {
    mutant!(NoHandshake) || counter.current() == phase
}
