//! Long rounds of random operations for a sanitizer to watch, in which garbage has time to
//! ripen. They are too long for the linearizability check.

use xtask::Options;

use super::{YIELDS, in_parallel};
use crate::fault::Fault;
use crate::generator::Generator;
use crate::op::{Key, Keys};
use crate::round::{Part, Round};
use crate::runner;
use crate::subject::Kind;

const KEYS: Key = 48;
const OPS_PER_ROUND: usize = 4000;
/// A thread lets go of its views after this many operations.
const STINT: usize = 16;

pub fn run(options: Options) -> Result<String, Fault> {
    rounds(options, &Kind::ALL, || ())
}

/// Plays rounds on each of `kinds` in turn, mixed and then as a queue, and calls `after_each` operation.
pub fn rounds(options: Options, kinds: &[Kind], after_each: fn()) -> Result<String, Fault> {
    let mut rounds = 0;
    runner::cases(options, 2 * kinds.len(), |number, rng| {
        let kind = kinds[number % kinds.len()];
        let length = OPS_PER_ROUND / options.threads;
        let program = match number / kinds.len() % 2 {
            1 if kind.is_one_wide_tree() => {
                Generator::new(rng, kind, Keys::SPREAD).queue(options.threads, length)
            }
            _ => Generator::new(rng, kind, KEYS).program(options.threads, length),
        };
        let round = Round::new(kind.create(), &program.setup)?;
        let parts = in_parallel(program.threads.iter().enumerate(), |(thread, ops)| {
            YIELDS.set(true);
            ops.chunks(STINT)
                .try_fold(Part::default(), |_, ops| round.play(thread, ops, after_each))
        });
        let ending = parts.and_then(|parts| round.conclude(parts));
        ending.map_err(|fault| fault.during(format_args!("on {kind}")))?;
        runner::checked(length * options.threads);
        rounds += 1;
        Ok(())
    })?;
    Ok(format!("{rounds} rounds"))
}
