//! Starts threads together, and counts their work over a fixed time or times a fixed piece of work.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicUsize};
use std::sync::{Barrier, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use super::Turn;

const WARMING: u8 = 0;
const COUNTING: u8 = 1;
const STOPPED: u8 = 2;

/// On a cache line of its own, since every operation reads it.
#[repr(align(128))]
struct Stage(AtomicU8);

/// One thread's count of its work.
pub(super) struct Meter<'a> {
    stage: &'a Stage,
    work: u64,
}

impl Meter<'_> {
    #[inline]
    pub fn is_counting(&self) -> bool {
        self.stage.0.load(Relaxed) == COUNTING
    }

    #[inline]
    pub fn work_done(&self) -> u64 {
        self.work
    }

    /// Records finished work, and says whether to go on.
    #[inline]
    pub fn add(&mut self, work: u64) -> bool {
        let stage = self.stage.0.load(Relaxed);
        self.work += if stage == COUNTING { work } else { 0 };
        stage != STOPPED
    }
}

/// Gives a new thread a core of its own, if there is one for each. Left alone, the scheduler may
/// keep new threads on one core for much of a short turn.
fn pin(thread: usize, threads: usize) {
    let cores = core_affinity::get_core_ids().unwrap_or_default();
    if threads <= cores.len() {
        core_affinity::set_for_current(cores[thread]);
    }
}

/// Runs `body` once on each thread. Returns the time from the first start to the last finish.
///
/// # Panics
///
/// If there are no threads, or if `body` does.
pub fn race(threads: usize, body: &(dyn Fn(usize) + Sync)) -> Duration {
    let ready = &Barrier::new(threads);
    thread::scope(|scope| {
        let spawn = |thread: usize| {
            scope.spawn(move || {
                pin(thread, threads);
                ready.wait();
                let start = Instant::now();
                body(thread);
                (start, Instant::now())
            })
        };
        let threads: Vec<_> = (0..threads).map(spawn).collect();
        let spans = threads.into_iter().map(|thread| thread.join().expect("a map panicked"));
        let (start, end) =
            spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).expect("a race has a thread");
        end - start
    })
}

/// Millions a second.
pub(super) fn rate(work: u64, time: Duration) -> f64 {
    work as f64 / time.as_secs_f64().max(1e-9) / 1e6
}

/// Runs `body` on each thread. Once all of them have begun, it lets them warm up and then counts.
/// Returns each one's work, in millions a second, and its result.
pub(super) fn run<T: Send>(
    turn: &Turn,
    body: &(dyn Fn(usize, &mut Meter<'_>) -> T + Sync),
) -> (Vec<f64>, Vec<T>) {
    let stage = &Stage(AtomicU8::new(WARMING));
    // A barrier lets its threads out one at a time, and each would queue behind those that work.
    let gate = &OnceLock::new();
    let begun = &AtomicUsize::new(0);
    thread::scope(|scope| {
        let spawn = |thread: usize| {
            scope.spawn(move || {
                pin(thread, turn.threads);
                let mut meter = Meter { stage, work: 0 };
                gate.wait();
                begun.fetch_add(1, Relaxed);
                let result = body(thread, &mut meter);
                (meter.work, result)
            })
        };
        let threads: Vec<_> = (0..turn.threads).map(spawn).collect();
        gate.get_or_init(|| ());
        while begun.load(Relaxed) < turn.threads {
            thread::sleep(Duration::from_millis(1));
        }
        // The caches hold the map whose turn came before.
        thread::sleep(turn.time / 4);
        let start = Instant::now();
        stage.0.store(COUNTING, Relaxed);
        thread::sleep(turn.time);
        stage.0.store(STOPPED, Relaxed);
        let micros = start.elapsed().as_secs_f64() * 1e6;
        let ends = threads.into_iter().map(|thread| thread.join().expect("a map panicked"));
        ends.map(|(work, result)| (work as f64 / micros, result)).unzip()
    })
}
