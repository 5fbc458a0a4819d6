//! The command line of `cargo xtask stress`, which its worker shares.

use std::ffi::OsString;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::thread;

use anyhow::{Context, Result, ensure};
use lexopt::{Arg, Parser};

use crate::Suite;

const SECONDS: RangeInclusive<u64> = 1..=604_800;
const THREADS: RangeInclusive<usize> = 2..=256;

/// How long and how wide a suite runs, and from which seed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    /// The length of each timed suite, unless its fixed cases take longer.
    pub seconds: u64,
    /// The number of real threads.
    pub threads: usize,
    /// The source of every random choice.
    pub seed: u64,
    /// The only case to run.
    pub case: Option<u64>,
}

impl Options {
    /// The arguments that run `suite` with these options.
    #[must_use]
    pub fn arguments(&self, suite: Suite) -> Vec<String> {
        let Self { seconds, threads, seed, case } = self;
        let mut arguments = vec![
            suite.to_string(),
            format!("--seed={seed}"),
            format!("--seconds={seconds}"),
            format!("--threads={threads}"),
        ];
        arguments.extend(case.map(|case| format!("--case={case}")));
        arguments
    }
}

impl Default for Options {
    fn default() -> Self {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let threads = (2 * cores).clamp(4, *THREADS.end());
        Self { seconds: 10, threads, seed: fastrand::u32(..).into(), case: None }
    }
}

/// A valid command line.
#[derive(Debug, PartialEq, Eq)]
pub enum Request {
    /// Print the usage.
    Help,
    /// Run these suites.
    Run(Vec<Suite>, Options),
}

impl Request {
    /// Reads the arguments that follow `stress`.
    ///
    /// # Errors
    ///
    /// Names the first argument that is wrong.
    pub fn parse(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> Result<Self> {
        let mut parser = Parser::from_args(arguments);
        let mut options = Options::default();
        let mut suites = Vec::new();
        while let Some(argument) = parser.next()? {
            match argument {
                Arg::Short('h') | Arg::Long("help") => return Ok(Self::Help),
                Arg::Long("seconds") => options.seconds = number(&mut parser, "seconds", SECONDS)?,
                Arg::Long("threads") => options.threads = number(&mut parser, "threads", THREADS)?,
                Arg::Long("seed") => options.seed = number(&mut parser, "seed", 0..=u64::MAX)?,
                Arg::Long("case") => {
                    options.case = Some(number(&mut parser, "case", 0..=u64::MAX)?);
                }
                Arg::Long("mutants") => suites.push(Suite::Mutants),
                Arg::Value(name) => suites.push(name.to_string_lossy().parse()?),
                _ => return Err(argument.unexpected().into()),
            }
        }
        ensure!(
            options.case.is_none() || matches!(suites[..], [suite] if suite.has_cases()),
            "--case needs exactly one suite: linearizability, schedules, progress or mutants"
        );
        let wanted = |suite: &Suite| {
            if suites.is_empty() { *suite != Suite::Mutants } else { suites.contains(suite) }
        };
        Ok(Self::Run(Suite::ALL.into_iter().filter(wanted).collect(), options))
    }
}

fn number<T>(parser: &mut Parser, flag: &str, allowed: RangeInclusive<T>) -> Result<T>
where
    T: FromStr + PartialOrd + Display,
{
    let text = parser.value()?;
    let number = text.to_str().and_then(|text| text.parse().ok());
    number.filter(|number| allowed.contains(number)).with_context(|| {
        let (least, greatest) = (allowed.start(), allowed.end());
        format!("--{flag} takes a whole number from {least} to {greatest}, not {text:?}")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn suites(line: &str) -> Vec<Suite> {
        match Request::parse(line.split_whitespace()).unwrap() {
            Request::Run(suites, _) => suites,
            Request::Help => panic!("{line:?} does not ask for help"),
        }
    }

    #[test]
    fn the_mutants_run_only_when_named() {
        assert_eq!(suites(""), Suite::ALL[..8]);
        assert_eq!(suites("--mutants"), [Suite::Mutants]);
        assert_eq!(suites("soak progress soak"), [Suite::Progress, Suite::Soak]);
    }

    #[test]
    fn a_replay_command_means_the_run_that_printed_it() {
        let options = Options { seconds: 3, threads: 7, seed: u64::MAX, case: Some(12) };
        let replay = Request::parse(options.arguments(Suite::Schedules)).unwrap();
        assert_eq!(replay, Request::Run(vec![Suite::Schedules], options));
    }

    #[test]
    fn a_bad_argument_is_named() {
        for (line, cause) in [
            ("--seconds 0", "--seconds takes a whole number from 1"),
            ("--threads many", "not \"many\""),
            ("--seed -1", "--seed takes"),
            ("--seed", "missing argument for option '--seed'"),
            ("--fast", "invalid option '--fast'"),
            ("sock", "no suite named \"sock\""),
            ("soak --case 1", "--case needs exactly one suite"),
        ] {
            let error = Request::parse(line.split_whitespace()).unwrap_err().to_string();
            assert!(error.contains(cause), "{line}: {error}");
        }
    }
}
