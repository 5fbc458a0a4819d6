//! The task runner.

mod bench;

use std::env;
use std::process::ExitCode;

use anyhow::{Result, bail};

fn dispatch() -> Result<ExitCode> {
    let args: Vec<_> = env::args_os().skip(1).collect();
    match args.split_first() {
        Some((task, rest)) if task == "bench" => bench::run(rest),
        _ => bail!("usage: cargo xtask bench [options]"),
    }
}

fn main() -> ExitCode {
    dispatch().unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}
