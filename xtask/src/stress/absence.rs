//! Shows that no Cargo feature brings the mutants into a normal build.
//!
//! Every hook and mutant goes through one module of `pnb-atomics`, so it is enough to search that
//! crate's metadata. The model build shows that the search can find them.

use std::fs;

use anyhow::{Context, Result};

use super::build::{Build, Verdict};

const TRACE: &[u8] = b"NoHandshake";

pub fn check() -> Result<Verdict> {
    Ok(match (has_mutants(Build::Native)?, has_mutants(Build::Model)?) {
        (false, true) => Verdict::new(true, "none in a normal build"),
        (true, _) => Verdict::new(false, "a normal build holds the mutants"),
        (_, false) => Verdict::new(false, "the search misses the mutants of a model build"),
    })
}

fn has_mutants(build: Build) -> Result<bool> {
    let mut cargo = build.cargo("build")?;
    cargo.args(["--package=pnb-atomics", "--all-features", "--message-format=json"]);
    let output = cargo.output().context("cannot start cargo")?;
    let messages = String::from_utf8_lossy(&output.stdout);
    let is_metadata = |text: &&str| text.contains("libpnb_atomics-") && text.ends_with(".rmeta");
    let path = messages.split('"').find(is_metadata).context("pnb-atomics does not build")?;
    let metadata = fs::read(path).with_context(|| format!("cannot read {path}"))?;
    Ok(metadata.windows(TRACE.len()).any(|window| window == TRACE))
}
