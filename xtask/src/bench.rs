//! `cargo xtask bench`: builds the benchmark in release, with every peer, and runs it.

use std::env;
use std::ffi::OsString;
use std::process::{Command, ExitCode};

use anyhow::{Context, Result};

/// Runs the `pnb-benches` binary. Every argument is that binary's, `--help` included.
pub fn run(args: &[OsString]) -> Result<ExitCode> {
    let status = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
        .args(["run", "--release", "--package", "pnb-benches", "--features", "rare-peers"])
        .args(["--manifest-path", concat!(env!("CARGO_MANIFEST_DIR"), "/../Cargo.toml"), "--"])
        .args(args)
        .status()
        .context("cannot start cargo to build the benchmark")?;
    let code = status.code().with_context(|| format!("the benchmark was stopped ({status})"))?;
    Ok(u8::try_from(code).map_or(ExitCode::FAILURE, ExitCode::from))
}
