//! The benchmark's binary, which `cargo xtask bench` builds and runs.

use std::process::ExitCode;

fn main() -> ExitCode {
    pnb_bench_harness::main(&pnb_benches::subjects(), pnb_benches::PROBES)
}
