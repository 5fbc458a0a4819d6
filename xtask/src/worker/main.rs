//! Runs one suite of `cargo xtask stress`, which builds this program with the flags that it needs.
//!
//! A [`program`] says what each thread does to a [`subject`]. A [`round`] plays it and records a
//! [`history`], which is checked against the sequential [`spec`]. The threads are real in `native`,
//! and follow a forced schedule in `model`.

mod fault;
mod generator;
mod history;
#[cfg(pnb_model)]
mod model;
#[cfg(not(pnb_model))]
mod native;
mod op;
mod program;
mod round;
mod runner;
mod spec;
mod subject;

use std::env;
use std::process::ExitCode;

use anyhow::{Result, bail};
use xtask::Request;

#[cfg(pnb_model)]
use model as host;
#[cfg(not(pnb_model))]
use native as host;

fn main() -> Result<ExitCode> {
    if let Request::Run(suites, options) = Request::parse(env::args_os().skip(1))?
        && let [suite] = suites[..]
        && let Some(body) = host::suite(suite)
    {
        return Ok(runner::supervise(body, options));
    }
    bail!("the worker takes one suite that its build can run; use `cargo xtask stress`")
}
