//! The builds that the suites need, and the cargo commands that make and run them.

use std::env;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use xtask::{Options, Report, Suite};

/// How a child process ended.
pub struct Verdict {
    pub passed: bool,
    pub report: Report,
}

impl Verdict {
    /// A verdict that counts no operations.
    pub fn new(passed: bool, note: impl Into<String>) -> Self {
        Self { passed, report: Report { note: note.into(), ..Report::default() } }
    }
}

/// One set of compiler flags. Debug assertions are on in all of them.
#[derive(Clone, Copy, Debug)]
pub enum Build {
    /// Optimized.
    Native,
    /// With the library's hooks and mutants. It is optimized lightly, since building it takes longer than
    /// its fixed cases do.
    Model,
    /// With AddressSanitizer, and no reuse of freed blocks. Optimizing would cost more time than it
    /// saves, and could remove a bad access.
    Sanitized,
    /// With ThreadSanitizer, and unoptimized for the same reasons.
    Raced,
}

impl Build {
    /// Builds the worker, and runs `suite` in it.
    pub fn work(self, suite: Suite, options: Options) -> Result<Verdict> {
        let worker = ["--package=xtask", "--bin=stress-worker"];
        eprintln!("  building the worker ({self:?})");
        if !self.cargo("build")?.args(worker).status().context("cannot start cargo")?.success() {
            return Ok(Verdict::new(false, "the worker does not build"));
        }
        let mut command = self.cargo("run")?;
        let output = command.args(worker).arg("--").args(options.arguments(suite)).output();
        let output = output.context("cannot start cargo")?;
        let (status, passed) = (output.status, output.status.success());
        Ok(match Report::parse(&String::from_utf8_lossy(&output.stdout)) {
            // The leak check runs after the report is printed.
            Some(report) if !passed && status.code() != Some(Report::FAULT.into()) => {
                let note = format!("the worker died at its exit ({status})");
                Verdict { passed, report: Report { note, ..report } }
            }
            Some(report) => Verdict { passed, report },
            None => Verdict::new(false, format!("the worker died ({status})")),
        })
    }

    /// Runs the tests that `selection` picks. It fails if they are none.
    pub fn test(self, what: &str, selection: &[&str]) -> Result<Verdict> {
        eprintln!("  cargo test {} ({self:?})", selection.join(" "));
        let output = self.cargo("test")?.args(selection).output();
        let output = output.context("cannot start cargo")?;
        let text = String::from_utf8_lossy(&output.stdout);
        let count = tests_passed(&text);
        if !output.status.success() || count == 0 {
            eprint!("{text}");
            let problem = if output.status.success() { "are missing" } else { "fail" };
            return Ok(Verdict::new(false, format!("the {what} {problem}")));
        }
        Ok(Verdict::new(true, format!("{count} {what}")))
    }

    /// A cargo command with this build's flags, in a target folder of its own.
    pub fn cargo(self, subcommand: &str) -> Result<Command> {
        let mut cargo = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
        cargo.args([subcommand, "--quiet", "--profile=test"]).stderr(Stdio::inherit());
        cargo.args(["--manifest-path", concat!(env!("CARGO_MANIFEST_DIR"), "/../Cargo.toml")]);
        let (folder, optimization, debug, flags) = match self {
            Self::Native => ("stress-native", "2", "none", ""),
            Self::Model => ("stress-model", "1", "none", "--cfg pnb_model"),
            Self::Sanitized => {
                let flags = "-Zsanitizer=address --cfg pnb_no_reuse";
                cargo.env("ASAN_OPTIONS", "detect_leaks=1").env("LSAN_OPTIONS", "max_leaks=3");
                cargo.env("RUSTDOCFLAGS", flags);
                ("stress-sanitized", "0", "line-tables-only", flags)
            }
            Self::Raced => {
                // The standard library comes compiled, so only its generic and inline code is watched.
                let flags =
                    "-Zsanitizer=thread -Cunsafe-allow-abi-mismatch=sanitizer --cfg pnb_races";
                let excused = concat!(env!("CARGO_MANIFEST_DIR"), "/src/stress/races.supp");
                cargo.env("TSAN_OPTIONS", format!("halt_on_error=1 suppressions=\"{excused}\""));
                ("stress-raced", "0", "line-tables-only", flags)
            }
        };
        if matches!(self, Self::Sanitized | Self::Raced) {
            // Naming the target keeps the sanitizer out of build scripts and macros.
            cargo.arg("--target=host-tuple").env("RUSTC_BOOTSTRAP", "1");
        }
        let runner = env::current_exe().context("cannot find the task runner's own path")?;
        let target = runner.ancestors().nth(2).context("the task runner is in no target folder")?;
        let inherited = env::var("RUSTFLAGS").unwrap_or_default();
        cargo.arg("--target-dir").arg(target.join(folder));
        cargo.env("RUSTFLAGS", format!("{inherited} {flags}"));
        cargo.env_remove("CARGO_ENCODED_RUSTFLAGS").env("CARGO_INCREMENTAL", "0");
        cargo.env("CARGO_PROFILE_TEST_OPT_LEVEL", optimization);
        cargo.arg(format!("--config=profile.test.package.pnb-core.opt-level={optimization}"));
        if matches!(self, Self::Native) {
            // `scaling` reads a clock, so this build is also optimized across a crate's units.
            cargo.env("CARGO_PROFILE_TEST_LTO", "false");
        }
        cargo.env("CARGO_PROFILE_TEST_DEBUG", debug);
        Ok(cargo)
    }
}

/// Adds up the summary lines of the test harness.
fn tests_passed(output: &str) -> u64 {
    let summaries = output.lines().filter_map(|line| line.strip_prefix("test result: ok. "));
    summaries.filter_map(|rest| rest.split_once(" passed")?.0.parse::<u64>().ok()).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_passing_summaries_count() {
        let output = "running 3 tests\ntest result: ok. 3 passed; 0 failed\n\
            test result: FAILED. 5 passed; 1 failed\ntest result: ok. 14 passed; 0 failed\n";
        assert_eq!(tests_passed(output), 17);
    }
}
