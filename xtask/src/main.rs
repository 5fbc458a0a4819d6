//! The task runner.

mod bench;
mod cross;
mod stress;

use std::env;
use std::process::ExitCode;

use anyhow::{Result, bail};

const USAGE: &str = "\
Usage: cargo xtask <TASK> [OPTIONS]

Tasks, each with its own --help:
  stress  Check the concurrency guarantees
  bench   Measure against other maps
  cross   Test on other processors, under emulation";

fn dispatch() -> Result<ExitCode> {
    let args: Vec<_> = env::args_os().skip(1).collect();
    let Some((task, rest)) = args.split_first() else { bail!("name a task\n\n{USAGE}") };
    match task.to_str() {
        Some("stress") => stress::run(rest),
        Some("bench") => bench::run(rest),
        Some("cross") => cross::run(rest),
        Some("-h" | "--help" | "help") => {
            println!("{USAGE}");
            Ok(ExitCode::SUCCESS)
        }
        _ => bail!("there is no task named {task:?}\n\n{USAGE}"),
    }
}

fn main() -> ExitCode {
    dispatch().unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}
