//! The suites of the model build, in which every access by the library reports to a hook.
//!
//! The threads of a program are shuttle's coroutines, on one real thread. So a schedule is exact and
//! replays, and it is sequentially consistent.

mod execution;
mod explorer;
mod mutants;
mod progress;
mod quarantine;
mod reshape;
mod schedules;
mod script;
mod stage;
mod traps;

use pnb_atomics::model::{self, Address, Event};
use xtask::Suite;

use crate::fault::{Fault, catching};
use crate::runner::Body;
use quarantine::watching;

pub fn suite(suite: Suite) -> Option<Body> {
    match suite {
        Suite::Schedules => Some(schedules::run),
        Suite::Progress => Some(progress::run),
        Suite::Mutants => Some(mutants::run),
        _ => None,
    }
}

/// Called before each read of a key or a value, which is then an event like the library's own.
pub fn touch<T>(item: &T) {
    model::report(Event::Read(Address::of(item)));
}

/// Runs `work` for each job on a simulated thread of its own. Only what `work` allocates is watched.
pub fn in_parallel<J: Send, T: Send>(
    jobs: impl IntoIterator<Item = J>,
    work: impl Fn(J) -> Result<T, Fault> + Sync,
) -> Result<Vec<T>, Fault> {
    let work = &work;
    watching(false, || {
        shuttle::thread::scope(|scope| {
            let spawn = |job| scope.spawn(move || catching(|| watching(true, || work(job))));
            let threads: Vec<_> = jobs.into_iter().map(spawn).collect();
            threads.into_iter().map(|thread| thread.join().expect("panics are caught")).collect()
        })
    })
}
