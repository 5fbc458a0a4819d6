//! Runs a suite: numbers its cases, shows its progress, notices a hang and prints the report.

use std::fmt::Display;
use std::process::{self, ExitCode};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;
use xtask::{Options, Report};

use crate::fault::{Broken, Fault, catching};

/// A suite. It returns a note for the table.
pub type Body = fn(Options) -> Result<String, Fault>;

const TICK: Duration = Duration::from_secs(5);
/// A suite that checks nothing for this many ticks has hung.
const PATIENCE: u32 = 24;
/// A suite may leave one history undecided, and one more each time it checks this many operations.
const CHECKED_PER_UNDECIDED: u64 = 1_000_000;

static OPERATIONS: AtomicU64 = AtomicU64::new(0);
static UNDECIDED: AtomicU64 = AtomicU64::new(0);
/// Ends the watchdog. A channel would do, but ThreadSanitizer cannot see the lock inside one.
static HAS_ENDED: AtomicBool = AtomicBool::new(false);
/// The case that is running, which a failure is blamed on.
static CASE: Mutex<Option<u64>> = Mutex::new(None);

/// Counts operations whose results have been checked.
pub fn checked(operations: usize) {
    OPERATIONS.fetch_add(operations as u64, Relaxed);
}

/// Counts a history that was too hard for the checker, and prints it, since it may hide a fault.
pub fn undecided(history: impl Display) {
    let case = current_case().map(|case| format!(" in case {case}")).unwrap_or_default();
    eprintln!("\ntoo hard to check{case}:\n{history}\n");
    UNDECIDED.fetch_add(1, Relaxed);
}

/// Adds what was left undecided to the note, and fails if that is more than a trace.
fn own_up(note: String, checked: u64, undecided: u64) -> Result<String, Fault> {
    if undecided == 0 {
        return Ok(note);
    }
    let gap = format!("histories too hard to check: {undecided}");
    Broken::Suite.unless(undecided <= 1 + checked / CHECKED_PER_UNDECIDED, || gap.clone())?;
    Ok(format!("{note}; {gap}"))
}

pub fn supervise(body: Body, options: Options) -> ExitCode {
    let watchdog = thread::spawn(watch);
    let result = catching(|| body(options))
        .and_then(|note| own_up(note, OPERATIONS.load(Relaxed), UNDECIDED.load(Relaxed)));
    HAS_ENDED.store(true, Relaxed);
    watchdog.thread().unpark();
    watchdog.join().expect("the watchdog does not panic");
    let code = if result.is_ok() { ExitCode::SUCCESS } else { Report::FAULT.into() };
    report(result);
    code
}

/// Waits for one tick, and returns whether the suite still runs.
fn tick() -> bool {
    let end = Instant::now() + TICK;
    while !HAS_ENDED.load(Relaxed) {
        let Some(left) = end.checked_duration_since(Instant::now()) else { return true };
        thread::park_timeout(left);
    }
    false
}

fn watch() {
    let (mut seen, mut idle) = (0, 0);
    while tick() {
        let operations = OPERATIONS.load(Relaxed);
        eprintln!("  {operations} operations checked");
        idle = if operations == seen { idle + 1 } else { 0 };
        seen = operations;
        if idle == PATIENCE {
            report(Err(Broken::Progress.because(format!("a hang of {:?}", TICK * PATIENCE))));
            process::exit(Report::FAULT.into());
        }
    }
}

fn report(result: Result<String, Fault>) {
    let (note, case) = match result {
        Ok(note) => (note, None),
        Err(fault) => {
            eprintln!("\n{fault}\n");
            (fault.broken.to_string(), *current_case())
        }
    };
    println!("{}", Report { operations: OPERATIONS.load(Relaxed), case, note });
}

/// Runs the cases `0..least`, and more until the time is up; or the one case that the options name.
/// A case depends on nothing but its number and the seed.
pub fn cases(
    options: Options,
    least: usize,
    mut run: impl FnMut(usize, Rng) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut run = |case: u64| {
        *current_case() = Some(case);
        run(case as usize, rng_of_case(options.seed, case as usize))?;
        *current_case() = None;
        Ok(())
    };
    if let Some(case) = options.case {
        return run(case);
    }
    let deadline = deadline(options);
    (0..).take_while(|&case| case < least as u64 || Instant::now() < deadline).try_for_each(run)
}

fn current_case() -> MutexGuard<'static, Option<u64>> {
    CASE.lock().expect("nothing panics under this lock")
}

pub fn rng_of_case(seed: u64, case: usize) -> Rng {
    Rng::with_seed(Rng::with_seed(seed).u64(..) ^ case as u64).fork()
}

/// When a timed suite that starts now ends.
pub fn deadline(options: Options) -> Instant {
    Instant::now() + Duration::from_secs(options.seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn undecided_histories_are_reported_and_must_be_rare() {
        let note = |checked, undecided| own_up("done".to_owned(), checked, undecided);
        assert_eq!(note(5, 0).unwrap(), "done");
        assert_eq!(note(1_000_000, 2).unwrap(), "done; histories too hard to check: 2");
        assert_eq!(note(999_999, 2).unwrap_err().broken, Broken::Suite);
    }
}
