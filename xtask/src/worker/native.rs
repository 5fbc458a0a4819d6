//! The suites that run on the operating system's threads.

mod barrier;
mod linearizability;
mod races;
mod sanitized;
mod scaling;
mod soak;
mod torn;

use std::cell::Cell;
use std::thread;

use xtask::Suite;

use crate::fault::{Fault, catching};
use crate::runner::Body;
use barrier::Discovery::{BySuite, Staged};
use barrier::both_ways;

/// Counts the heap, and stops a leak before it takes the machine. Its counter orders the threads that
/// allocate, which would hide races from ThreadSanitizer.
#[cfg(not(pnb_races))]
#[global_allocator]
static ALLOCATOR: pnb_heavy_tests::Counting = pnb_heavy_tests::Counting;

thread_local! {
    static YIELDS: Cell<bool> = const { Cell::new(false) };
}

pub fn suite(suite: Suite) -> Option<Body> {
    match suite {
        Suite::Linearizability => Some(|options| both_ways(linearizability::run, options, Staged)),
        Suite::Soak => Some(|options| both_ways(soak::run, options, Staged)),
        Suite::Scaling => Some(scaling::run),
        Suite::Sanitizer => Some(|options| both_ways(sanitized::run, options, BySuite)),
        Suite::Races => Some(races::run),
        _ => None,
    }
}

/// Called before each read of a key or a value. A thread that [`YIELDS`] sometimes gives up its
/// core here, in the middle of a call, so that more calls overlap than there are cores.
pub fn touch<T>(_: &T) {
    if YIELDS.get() && fastrand::u8(..32) == 0 {
        thread::yield_now();
    }
}

/// Runs `work` for each job on a thread of its own.
pub fn in_parallel<J: Send, T: Send>(
    jobs: impl IntoIterator<Item = J>,
    work: impl Fn(J) -> Result<T, Fault> + Sync,
) -> Result<Vec<T>, Fault> {
    let work = &work;
    thread::scope(|scope| {
        let spawn = |job| scope.spawn(move || catching(|| work(job)));
        let threads: Vec<_> = jobs.into_iter().map(spawn).collect();
        threads.into_iter().map(|thread| thread.join().expect("panics are caught")).collect()
    })
}
