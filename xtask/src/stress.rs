//! `cargo xtask stress`: runs each suite in a process of its own, and prints the table.

mod absence;
mod build;

use std::ffi::OsString;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use xtask::{Options, Report, Request, Suite};

use build::{Build, Verdict};

const USAGE: &str = "\
Usage: cargo xtask stress [SUITE]... [OPTIONS]

Suites (all but the mutants, unless some are named):
  linearizability  Histories from real threads, against a sequential map
  schedules        The same check under forced schedules, with every access checked
  progress         Stopped threads stop nobody and hold little; reads never restart
  soak             The heap stays flat while threads come and go
  scaling          At ten times the keys, costs grow like a B-tree's
  hostile          Hostile types and callers; code that must not compile
  sanitizer        The concurrent tests under AddressSanitizer
  races            Random rounds under ThreadSanitizer
  mutants          Leaves out one step of the protocol at a time, and must notice

Options:
  --seconds <N>  How long each suite draws random cases, builds aside [default: 10]
  --threads <N>  Real threads [default: twice the cores, and at least 4]
  --seed <N>     The source of every random choice [default: random]
  --case <N>     Only this case of one suite, as a failure prints it
  --mutants      The same as naming the mutants
  -h, --help     Print this";

/// The concurrent tests of `pnb-scan`, less the slowest of those that start no thread.
const CONCURRENT_TESTS: [&str; 9] = [
    "--package=pnb-scan",
    "--test=races",
    "--test=snapshots",
    "--test=drops",
    "--test=transactions",
    "--test=key_bytes",
    "--",
    "--skip=a_binary_tree_5_000_deep",
    "--skip=a_cursor_moves",
];

/// Runs the suites that `args` name.
pub fn run(args: &[OsString]) -> Result<ExitCode> {
    let request = Request::parse(args)
        .map_err(|error| anyhow!("{error}\n\nSee `cargo xtask stress --help`."))?;
    let Request::Run(suites, options) = request else {
        println!("{USAGE}");
        return Ok(ExitCode::SUCCESS);
    };
    eprintln!("seed {}, {} threads", options.seed, options.threads);
    let mut rows = Vec::new();
    for (index, &suite) in suites.iter().enumerate() {
        eprintln!("[{}/{}] {suite}", index + 1, suites.len());
        let start = Instant::now();
        rows.push((suite, run_suite(suite, options)?, start.elapsed()));
    }
    print_table(&rows);
    let mut code = ExitCode::SUCCESS;
    for (suite, verdict, _) in rows.iter().filter(|(_, verdict, _)| !verdict.passed) {
        let replay = Options { case: verdict.report.case.or(options.case), ..options };
        println!("\nTo replay: cargo xtask stress {}", replay.arguments(*suite).join(" "));
        code = ExitCode::FAILURE;
    }
    Ok(code)
}

fn run_suite(suite: Suite, options: Options) -> Result<Verdict> {
    use Build::{Model, Native, Raced, Sanitized};
    match suite {
        Suite::Linearizability | Suite::Soak | Suite::Scaling => Native.work(suite, options),
        Suite::Schedules | Suite::Progress => Model.work(suite, options),
        Suite::Hostile => Ok(join([
            Sanitized.test("tests", &["--package=pnb-scan", "--test=hostile"])?,
            Sanitized.test(
                "compile-fail tests and twins",
                &["--package=pnb-scan", "--doc", "compile_fail"],
            )?,
        ])),
        Suite::Sanitizer => {
            Ok(join([Sanitized.test("tests", &CONCURRENT_TESTS)?, Sanitized.work(suite, options)?]))
        }
        Suite::Races => Raced.work(suite, options),
        Suite::Mutants => Ok(join([
            Model.work(suite, options)?,
            absence::check()?,
            Model.test("tests of the checks", &["--package=xtask", "--bin=stress-worker"])?,
        ])),
    }
}

/// One verdict for a suite of several parts. A failure speaks only of the parts that failed.
fn join<const PARTS: usize>(parts: [Verdict; PARTS]) -> Verdict {
    let passed = parts.iter().all(|part| part.passed);
    let operations = parts.iter().map(|part| part.report.operations).sum();
    let notes = parts.into_iter().filter(|part| part.passed == passed).map(|part| part.report.note);
    let note = notes.collect::<Vec<_>>().join("; ");
    Verdict { passed, report: Report { operations, case: None, note } }
}

fn print_table(rows: &[(Suite, Verdict, Duration)]) {
    println!("\n{:<16} {:>11} {:>7}  result", "suite", "operations", "time");
    for (suite, Verdict { passed, report }, time) in rows {
        let result = if *passed { "ok" } else { "FAILED" };
        let operations = match report.operations {
            0 => "-".to_owned(),
            counted => counted.to_string(),
        };
        let seconds = time.as_secs_f64();
        println!("{suite:<16} {operations:>11} {seconds:>5.0} s  {result}: {}", report.note);
    }
}
