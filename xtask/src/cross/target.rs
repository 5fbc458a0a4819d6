//! The targets, the tools that each needs, and the command that tests it.

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use super::toolchain::Toolchain;

pub struct Target {
    pub name: &'static str,
    pub triple: &'static str,
    /// A target without it is only checked.
    emulation: Option<Emulation>,
}

/// How programs for a target are linked and run.
struct Emulation {
    /// The prefix of the C compiler's name, and the folder of the C library in `/usr`.
    gnu_triple: &'static str,
    /// Debian's name for the processor.
    debian_name: &'static str,
    emulator: &'static str,
}

pub static TARGETS: [Target; 3] = [
    Target {
        name: "aarch64",
        triple: "aarch64-unknown-linux-gnu",
        emulation: Some(Emulation {
            gnu_triple: "aarch64-linux-gnu",
            debian_name: "arm64",
            emulator: "qemu-aarch64",
        }),
    },
    Target {
        name: "armv7",
        triple: "armv7-unknown-linux-gnueabihf",
        emulation: Some(Emulation {
            gnu_triple: "arm-linux-gnueabihf",
            debian_name: "armhf",
            emulator: "qemu-arm",
        }),
    },
    Target { name: "wasm32", triple: "wasm32-unknown-unknown", emulation: None },
];

impl Target {
    /// A line for each tool that is not installed, with the command that installs it on Debian.
    pub fn missing_tools(&self) -> Vec<String> {
        let Some(Emulation { gnu_triple, debian_name, emulator }) = self.emulation else {
            return Vec::new();
        };
        let tools = [
            (format!("{gnu_triple}-gcc"), format!("gcc-{gnu_triple}")),
            (format!("/usr/{gnu_triple}/lib/libc.so"), format!("libc6-dev-{debian_name}-cross")),
            (emulator.to_owned(), "qemu-user".to_owned()),
        ];
        let missing = tools.into_iter().filter(|(file, _)| !is_installed(file));
        missing.map(|(file, package)| format!("{file}: apt-get install {package}")).collect()
    }

    pub fn command(&self, toolchain: &Toolchain, test_arguments: &[OsString]) -> Result<Command> {
        let Some(Emulation { gnu_triple, emulator, .. }) = self.emulation else {
            let mut cargo = toolchain.cargo("check", self.triple)?;
            cargo.args(["-Zbuild-std=std,panic_abort", "--all-features"]);
            return Ok(cargo);
        };
        let mut cargo = toolchain.cargo("test", self.triple)?;
        cargo.args(["-Zbuild-std", "--no-fail-fast", "--test=api", "--test=races", "--"]);
        cargo.args(test_arguments);
        let setting = format!("CARGO_TARGET_{}", self.triple.to_uppercase().replace('-', "_"));
        cargo.env(format!("{setting}_LINKER"), format!("{gnu_triple}-gcc"));
        cargo.env(format!("{setting}_RUNNER"), format!("{emulator} -L /usr/{gnu_triple}"));
        Ok(cargo)
    }
}

/// Whether `file` exists, either as it is given or in a folder of `PATH`.
fn is_installed(file: &str) -> bool {
    let folders = env::var_os("PATH").unwrap_or_default();
    Path::new(file).is_file() || env::split_paths(&folders).any(|path| path.join(file).is_file())
}
