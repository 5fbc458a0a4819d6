//! Short rounds of random operations on few keys, each checked as a whole.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Instant;

use fastrand::Rng;
use xtask::Options;

use super::torn::TornScans;
use super::{YIELDS, in_parallel};
use crate::fault::{Broken, Fault};
use crate::generator::Generator;
use crate::history::{History, Verdict};
use crate::op::{Key, Keys};
use crate::program::Program;
use crate::round::Round;
use crate::runner;
use crate::subject::{Kind, Subject};

/// The checker's work is exponential in the threads on one tree, so more threads get more trees.
const THREADS_PER_TREE: usize = 6;
const OPS_PER_ROUND: usize = 80;
/// Enough for two, three and four levels of nodes. A wide tree uses the last as a queue.
const KEY_SPACES: [Key; 4] = [6, 16, 40, Keys::SPREAD];
/// The rounds within which a map with torn scans must be found out.
const ROUNDS_TO_REJECT: usize = 5000;

pub fn run(options: Options) -> Result<String, Fault> {
    let trees = options.threads.div_ceil(THREADS_PER_TREE);
    let (mut histories, mut calls, mut overlaps) = (0, 0, 0);
    let mut case = |number: usize, mut rng: Rng| {
        let programs = (0..trees).map(|tree| {
            let (kind, keys) = (
                Kind::ALL[number % Kind::ALL.len()],
                KEY_SPACES[number / Kind::ALL.len() % KEY_SPACES.len()],
            );
            let threads = (options.threads + tree) / trees;
            let is_queue = keys == Keys::SPREAD && kind.is_one_wide_tree();
            let draw = if is_queue { Generator::queue } else { Generator::program };
            draw(&mut Generator::new(rng.fork(), kind, keys), threads, OPS_PER_ROUND / threads)
        });
        for history in in_parallel(programs, |program| check(&program))? {
            histories += 1;
            calls += history.len();
            overlaps += history.overlaps();
        }
        Ok(())
    };
    // A seed fixes the operations but not their interleaving, so a replay tries until time is up.
    let deadline = runner::deadline(options);
    loop {
        runner::cases(options, Kind::ALL.len() * KEY_SPACES.len(), &mut case)?;
        if Instant::now() >= deadline {
            break;
        }
    }
    reject_torn_scans(options.seed)?;
    let share = 100 * overlaps / calls;
    Ok(format!("{histories} histories, {share}% of calls overlap, torn scans rejected"))
}

fn check(program: &Program) -> Result<History, Fault> {
    let history = record(program.kind.create(), program)
        .and_then(|history| history.check().map(|()| history));
    history.map_err(|fault| fault.during(format_args!("on {}", program.kind)))
}

fn record(subject: Box<dyn Subject>, program: &Program) -> Result<History, Fault> {
    let round = Round::new(subject, &program.setup)?;
    let absent = AtomicUsize::new(program.threads.len());
    let parts = in_parallel(program.threads.iter().enumerate(), |(thread, ops)| {
        // A barrier that sleeps would let the first thread finish before the last has woken.
        absent.fetch_sub(1, SeqCst);
        while absent.load(SeqCst) > 0 {
            thread::yield_now();
        }
        YIELDS.set(true);
        round.play(thread, ops, || ())
    })?;
    round.conclude(parts)
}

/// Shows that these rounds and this checker would notice a scan that is not atomic.
fn reject_torn_scans(seed: u64) -> Result<(), Fault> {
    let mut generator = Generator::new(Rng::with_seed(seed), Kind::InlineMap, 16);
    for _ in 0..ROUNDS_TO_REJECT {
        let program = generator.program(4, 20);
        let subject = Box::new(TornScans(program.kind.create()));
        if record(subject, &program)?.verdict() == Verdict::Illegal {
            return Ok(());
        }
    }
    Err(Broken::Suite.because(format!("torn scans passed {ROUNDS_TO_REJECT} rounds")))
}
