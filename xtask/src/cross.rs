//! `cargo xtask cross`: the API and race tests on other processors, under emulation.

mod target;
mod toolchain;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow, bail};
use lexopt::prelude::*;

use target::{TARGETS, Target};
use toolchain::Toolchain;

const USAGE: &str = "\
Usage: cargo xtask cross [TARGET]... [OPTIONS] [-- TEST ARGUMENTS]

Targets (all, unless some are named):
  aarch64  Runs the API and race tests under qemu-user
  armv7    The same, with 32-bit pointers
  wasm32   Checks that pnb-scan compiles for wasm32-unknown-unknown

Options:
  --toolchain <DIR>  The folder of a cargo and a rustc that has its library's sources
                     [default: /usr/bin]
  -h, --help         Print this

The standard library is built from source. If a tool is missing, the command names the Debian
package that has it. Emulation shows faults of width and of conditional code. It shows nothing about
weak memory: threads keep the host's ordering.";

struct Request {
    targets: Vec<&'static Target>,
    toolchain: PathBuf,
    test_arguments: Vec<OsString>,
}

/// Returns `None` if help was asked for.
fn parse(args: &[OsString]) -> Result<Option<Request>> {
    let mut halves = args.splitn(2, |arg| arg == "--");
    let mut parser = lexopt::Parser::from_args(halves.next().unwrap_or_default());
    let test_arguments = halves.next().unwrap_or_default().to_vec();
    let mut request = Request { targets: Vec::new(), toolchain: "/usr/bin".into(), test_arguments };
    while let Some(arg) = parser.next()? {
        match arg {
            Long("toolchain") => request.toolchain = parser.value()?.into(),
            Long("help") | Short('h') => return Ok(None),
            Value(name) => {
                let target = TARGETS.iter().find(|target| name == target.name);
                request
                    .targets
                    .push(target.with_context(|| format!("no target is named {name:?}"))?);
            }
            _ => return Err(arg.unexpected().into()),
        }
    }
    if request.targets.is_empty() {
        request.targets.extend(&TARGETS);
    }
    Ok(Some(request))
}

/// Tests or checks the targets that `args` name.
pub fn run(args: &[OsString]) -> Result<ExitCode> {
    let request =
        parse(args).map_err(|error| anyhow!("{error}\n\nSee `cargo xtask cross --help`."))?;
    let Some(Request { targets, toolchain, test_arguments }) = request else {
        println!("{USAGE}");
        return Ok(ExitCode::SUCCESS);
    };
    let toolchain = Toolchain::in_folder(&toolchain)?;
    let missing = Vec::from_iter(targets.iter().flat_map(|target| target.missing_tools()));
    if !missing.is_empty() {
        bail!("some tools are missing:\n  {}", missing.join("\n  "));
    }

    let mut rows = Vec::new();
    for target in targets {
        eprintln!("== {}", target.triple);
        let status = target.command(&toolchain, &test_arguments)?.status();
        rows.push((target.triple, status.context("cannot start cargo")?.success()));
    }
    println!();
    for (triple, passed) in &rows {
        println!("{triple:<30} {}", if *passed { "ok" } else { "FAILED" });
    }
    Ok(if rows.iter().all(|(_, passed)| *passed) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(line: &str) -> Result<Option<Request>> {
        parse(&Vec::from_iter(line.split_whitespace().map(OsString::from)))
    }

    #[test]
    fn arguments_after_two_dashes_go_to_the_tests() {
        let request = parsed("armv7 -- --skip wasm32").unwrap().unwrap();
        assert!(request.targets.iter().map(|target| target.name).eq(["armv7"]));
        assert_eq!(request.test_arguments, ["--skip", "wasm32"]);
        assert_eq!(parsed("").unwrap().unwrap().targets.len(), TARGETS.len());
    }

    #[test]
    fn a_wrong_target_or_toolchain_is_named() {
        assert!(parsed("sparc").is_err_and(|error| error.to_string().contains("sparc")));
        let error = run(&["--toolchain=no-such-folder".into()]).unwrap_err().to_string();
        assert!(error.contains("no-such-folder") && error.contains("rust-web-src"), "{error}");
    }
}
