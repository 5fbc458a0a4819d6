//! Turns results into tables, plots and JSON.

mod chart;
mod comparisons;
mod headline;
mod plots;
mod tables;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

pub(crate) use tables::{Targets, markdown};

use crate::results::Results;

/// Writes `results.json`, `results.md` and the plots into a folder that exists.
pub(crate) fn write(results: &Results, markdown: &str, folder: &Path) -> Result<()> {
    let mut files = plots::draw(results)?;
    files.push(("results.json".into(), serde_json::to_string_pretty(results)? + "\n"));
    files.push(("results.md".into(), markdown.into()));
    files.into_iter().try_for_each(|(name, text)| {
        let path = folder.join(name);
        fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))
    })
}

/// A number to three significant digits, or whole if it has more.
fn digits(value: f64) -> String {
    if value == 0.0 {
        return "0".into();
    }
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}
