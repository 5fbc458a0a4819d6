//! Indexes the words of text files from several threads, while one more thread scans the index.
//!
//! ```text
//! cargo run --release --example word_index -- --prefix snap README.md docs
//! ```

mod escapes;
mod files;
mod index;
#[cfg(test)]
mod tests;
mod text;

use std::ffi::OsString;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use lexopt::prelude::*;

const USAGE: &str = "usage: word_index [--prefix P] [PATH...]";

const HELP: &str = "\
Prints each word that starts with P, a tab, and the number of lines that hold it.
A word is a run of letters and digits with their accents, and case is ignored.
Terminal escape codes, such as colours, are skipped.

  --prefix P   the start of the words to print (default: every word)
  PATH         a file or a folder (default: this repository's docs and sources)";

enum Command {
    Help,
    Index { prefix: String, paths: Vec<PathBuf> },
}

fn parse(args: impl IntoIterator<Item = OsString>) -> Result<Command, lexopt::Error> {
    let (mut prefix, mut paths) = (String::new(), Vec::new());
    let mut parser = lexopt::Parser::from_args(args);
    while let Some(arg) = parser.next()? {
        match arg {
            Long("prefix") => prefix = text::fold(&parser.value()?.string()?),
            Long("help") | Short('h') => return Ok(Command::Help),
            Value(path) => paths.push(path.into()),
            _ => return Err(arg.unexpected()),
        }
    }
    if paths.is_empty() {
        paths = own_sources();
    }
    Ok(Command::Index { prefix, paths })
}

/// The docs and sources of the repository, or those of this crate when it stands alone.
fn own_sources() -> Vec<PathBuf> {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    let repository =
        package.ancestors().nth(2).filter(|root| package == root.join("crates/pnb-scan"));
    let root = repository.unwrap_or(package);
    let parts = ["README.md", "docs", "crates", "benches", "xtask", "src", "examples"];
    parts.into_iter().map(|part| root.join(part)).filter(|path| path.exists()).collect()
}

fn run(args: impl IntoIterator<Item = OsString>, out: &mut impl Write) -> Result<()> {
    let written = match parse(args).map_err(|error| anyhow::anyhow!("{error}\n{USAGE}"))? {
        Command::Help => writeln!(out, "{USAGE}\n\n{HELP}"),
        Command::Index { prefix, paths } => {
            let index = index::load(&files::read_all(&paths)?, &prefix);
            let counts = index::line_counts(&index, &prefix);
            eprintln!("{} words start with {prefix:?}", counts.len());
            counts.iter().try_for_each(|(word, lines)| writeln!(out, "{word}\t{lines}"))
        }
    };
    match written.and_then(|()| out.flush()) {
        // The reader has seen enough, as `head` does.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

fn main() -> ExitCode {
    match run(std::env::args_os().skip(1), &mut BufWriter::new(io::stdout().lock())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
