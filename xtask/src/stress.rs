//! `cargo xtask stress`: runs each suite in a process of its own, and prints the table.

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
  progress         Stopped threads stop nobody; scans never restart
  soak             The heap stays flat; costs grow like a B-tree's
  hostile          Hostile types and callers; code that must not compile
  sanitizer        The concurrent tests under AddressSanitizer
  mutants          Leaves out one step of the protocol at a time, and must notice

Options:
  --seconds <N>  The length of each timed suite, builds aside [default: 10]
  --threads <N>  Real threads [default: twice the cores, and at least 4]
  --seed <N>     The source of every random choice [default: random]
  --case <N>     Only this case of one suite, as a failure prints it
  --mutants      The same as naming the mutants
  -h, --help     Print this";

/// The test files of `pnb-scan` that run under AddressSanitizer.
const SANITIZED_TESTS: [&str; 4] =
    ["--test=races", "--test=snapshots", "--test=drops", "--test=hostile"];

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
    match suite {
        Suite::Linearizability | Suite::Soak => Build::Native.work(suite, options),
        Suite::Schedules | Suite::Progress | Suite::Mutants => Build::Model.work(suite, options),
        Suite::Hostile => Ok(join([
            Build::Plain.test("tests", &["--test=hostile"])?,
            Build::Plain.test("compile-fail tests and twins", &["--doc", "compile_fail"])?,
        ])),
        Suite::Sanitizer => {
            let half = Options { seconds: options.seconds.div_ceil(2), ..options };
            Ok(join([
                Build::Sanitized.test("tests", &SANITIZED_TESTS)?,
                Build::Sanitized.work(Suite::Linearizability, half)?,
                Build::Sanitized.work(Suite::Sanitizer, half)?,
            ]))
        }
    }
}

/// One verdict for a suite of several parts.
fn join<const PARTS: usize>(parts: [Verdict; PARTS]) -> Verdict {
    let passed = parts.iter().all(|part| part.passed);
    let operations = parts.iter().map(|part| part.report.operations).sum();
    let note = parts.map(|part| part.report.note).join("; ");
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
