//! The long rounds under ThreadSanitizer, which ends the process at the first race.

use std::env;
use std::process::{Command, Stdio};

use xtask::{Options, Suite};

use super::barrier::{Discovery, both_ways};
use super::sanitized;
use crate::fault::{Broken, Fault};
use crate::subject::Kind;

/// Set for the worker that has a race of its own.
const PLANT: &str = "PNB_STRESS_PLANT_A_RACE";

pub fn run(options: Options) -> Result<String, Fault> {
    if env::var_os(PLANT).is_some() {
        return rounds(options, race);
    }
    // ThreadSanitizer cannot see the barrier, but it orders only atomic accesses.
    let note = both_ways(|options| rounds(options, || ()), options, Discovery::BySuite)?;
    find_planted_race(options)?;
    Ok(format!("{note}; a planted race is found"))
}

fn rounds(options: Options, after_each: fn()) -> Result<String, Fault> {
    // ThreadSanitizer does not understand the fences of the binary tree's epochs.
    let kinds = Vec::from_iter(Kind::ALL.into_iter().filter(|&kind| kind != Kind::Bst));
    sanitized::rounds(options, &kinds, after_each)
}

fn race() {
    static mut SHARED: u8 = 0;
    // SAFETY: none. This is the data race that must be reported, in a process that is started to die of it.
    unsafe { (&raw mut SHARED).write_volatile(1) };
}

/// Shows that the sanitizer is on, and that nothing in a round orders its threads so that no race can show.
fn find_planted_race(options: Options) -> Result<(), Fault> {
    let output = env::current_exe().and_then(|worker| {
        let arguments = Options { seconds: 1, ..options }.arguments(Suite::Races);
        Command::new(worker).args(arguments).env(PLANT, "1").stdin(Stdio::null()).output()
    });
    let output =
        output.map_err(|error| Broken::Suite.because(format!("no second worker: {error}")))?;
    let report = String::from_utf8_lossy(&output.stderr);
    let is_found = report.contains("ThreadSanitizer: data race") && report.contains("SHARED");
    Broken::Suite.unless(is_found, || format!("a planted race was not reported:\n{report}"))
}
