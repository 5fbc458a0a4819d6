//! Finds and reads the files that the command line names.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use walkdir::WalkDir;

use crate::text::{self, Decoded};

/// How much of a file is read before the rest, to turn a large binary file away early.
const SAMPLE: u64 = 64 << 10;

/// The text of each file in or under `paths`. A file that is reached twice is read once.
pub fn read_all(paths: &[PathBuf]) -> Result<Vec<String>> {
    let (mut texts, mut seen) = (Vec::new(), HashSet::new());
    for root in paths {
        for entry in WalkDir::new(root).sort_by_file_name() {
            let entry = entry.map_err(|error| {
                let path = error.path().unwrap_or(root).display();
                let cause = error.io_error().map_or(error.to_string(), io::Error::to_string);
                anyhow!("cannot read {path}: {cause}")
            })?;
            let (path, named) = (entry.path(), entry.depth() == 0);
            let shown = path.display();
            if entry.file_type().is_dir() || named && path.is_dir() {
                continue;
            }
            if !named && !path.is_file() {
                eprintln!("skipping {shown}: not a regular file");
                continue;
            }
            // A pipe has no canonical path.
            if !seen.insert(fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())) {
                continue;
            }
            match read(path).with_context(|| format!("cannot read {shown}"))? {
                Some(Decoded { text, notice }) => {
                    notice.inspect(|notice| eprintln!("{shown}: {notice}"));
                    texts.push(text);
                }
                None if named => bail!("{shown} is binary, not UTF-8, UTF-16 or Windows-1252 text"),
                None => eprintln!("skipping {shown}: a binary file"),
            }
        }
    }
    Ok(texts)
}

fn read(path: &Path) -> io::Result<Option<Decoded>> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    file.by_ref().take(SAMPLE).read_to_end(&mut bytes)?;
    let sample = text::decode(&bytes);
    if sample.is_none() || file.read_to_end(&mut bytes)? == 0 {
        return Ok(sample);
    }
    Ok(text::decode(&bytes))
}
