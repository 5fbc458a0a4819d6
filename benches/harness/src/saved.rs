//! Reads the results of earlier runs back, and joins them.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::contender::{BASELINE, Contender, Role};
use crate::plan::find_map;
use crate::results::{Cell, Results, Row};

/// The results of all the files. Where two have the same row or figure, the later one counts.
pub(crate) fn read(files: &[PathBuf], maps: &[Contender]) -> Result<Results> {
    let (first, others) = files.split_first().context("there is no file of results")?;
    let mut all = read_one(first, maps)?;
    for file in others {
        let more = read_one(file, maps)?;
        ensure!(
            more.host == all.host,
            "{} and {} are from different machines",
            first.display(),
            file.display()
        );
        join(&mut all, more);
    }
    all.rows.sort_by_key(|row| row.contents);
    Ok(all)
}

fn read_one(file: &Path, maps: &[Contender]) -> Result<Results> {
    let read = || -> Result<Results> {
        let mut results: Results = serde_json::from_slice(&fs::read(file)?)?;
        results.rows = results.rows.iter().map(|row| restore(row, maps)).collect::<Result<_>>()?;
        Ok(results)
    };
    read().with_context(|| format!("cannot take results from {}", file.display()))
}

/// Only the samples are read. All that follows from them is worked out again.
fn restore(row: &Row, maps: &[Contender]) -> Result<Row> {
    let cell = |cell: &Cell| {
        let role = match cell.map.as_str() {
            BASELINE => Role::Baseline,
            name => find_map(name, maps)?.role,
        };
        ensure!(cell.samples.iter().all(|sample| *sample >= 0.0), "a sample is negative");
        Ok(Cell::new(&cell.map, role, cell.samples.clone()))
    };
    let cells = row.cells.iter().map(cell).collect::<Result<_>>()?;
    Ok(Row::new(&row.workload, row.metric.clone(), row.contents, row.threads, cells))
}

fn join(all: &mut Results, more: Results) {
    let identity = |row: &Row| (row.name(), row.contents, row.threads);
    all.rows.retain(|old| more.rows.iter().all(|new| identity(new) != identity(old)));
    all.rows.extend(more.rows);
    all.figures.retain(|old| more.figures.iter().all(|new| new.name != old.name));
    all.figures.extend(more.figures);
    all.failures.extend(more.failures);
    for settings in [more.settings].into_iter().chain(more.other_settings) {
        if settings != all.settings && !all.other_settings.contains(&settings) {
            all.other_settings.push(settings);
        }
    }
}
