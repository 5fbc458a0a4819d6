//! A compiler that can build its own standard library for another target.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

const ADVICE: &str = "\
On Debian 12:
  apt-get install {rustc-web,cargo-web,libstd-rust-web-dev,rust-web-src}'=1.85.0*'
With rustup, add the component rust-src and pass --toolchain \"$(rustc --print sysroot)/bin\".";

/// A folder that holds `cargo` and `rustc`.
pub struct Toolchain(PathBuf);

impl Toolchain {
    pub fn in_folder(folder: &Path) -> Result<Self> {
        let shown = folder.display();
        for tool in ["cargo", "rustc"] {
            ensure!(folder.join(tool).is_file(), "there is no {tool} in {shown}\n\n{ADVICE}");
        }
        let output = Command::new(folder.join("rustc")).arg("--print=sysroot").output();
        let output = output.with_context(|| format!("cannot start the rustc in {shown}"))?;
        let sysroot = String::from_utf8_lossy(&output.stdout);
        ensure!(
            Path::new(sysroot.trim()).join("lib/rustlib/src/rust/library").is_dir(),
            "the rustc in {shown} lacks the sources of its standard library\n\n{ADVICE}"
        );
        Ok(Self(std::path::absolute(folder)?))
    }

    /// A cargo command for `pnb-scan` that accepts `-Zbuild-std`, in a target folder of its own.
    pub fn cargo(&self, subcommand: &str, triple: &str) -> Result<Command> {
        let runner = env::current_exe().context("cannot find the task runner's own path")?;
        let target = runner.ancestors().nth(2).context("the task runner is in no target folder")?;
        let mut cargo = Command::new(self.0.join("cargo"));
        cargo.args([subcommand, "--locked", "--package=pnb-scan", "--target", triple]);
        cargo.args(["--manifest-path", concat!(env!("CARGO_MANIFEST_DIR"), "/../Cargo.toml")]);
        cargo.arg("--target-dir").arg(target.join("cross"));
        cargo.env("RUSTC", self.0.join("rustc")).env("RUSTC_BOOTSTRAP", "1");
        // Under emulation, unlike on the host, optimizing saves more time than it takes.
        cargo.env("CARGO_INCREMENTAL", "0").env("CARGO_PROFILE_TEST_OPT_LEVEL", "1");
        Ok(cargo)
    }
}
