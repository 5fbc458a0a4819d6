//! The headline: `PnbMap` against the fastest peer, with the types of key side by side.

use super::chart::{Bar, Chart};
use crate::plan::{KeyType, USUAL_SIZE};
use crate::results::Row;

/// The rows that every type of key has.
const COMMON: [&str; 6] = ["gets", "scans", "half-writes", "writes", "load", "sorted-load"];
/// The rows that only integers have, or that are only run on them.
const SPECIAL: [&str; 6] =
    ["beside scanner", "beside writer", "ycsb-a", "ascending", "tickets", "ticket-window"];

/// One chart for each type of key, and one of the special rows. No chart is empty.
pub(super) fn charts(rows: &[Row]) -> Vec<Chart> {
    let mut types: Vec<_> = rows.iter().map(|row| row.contents.keys).collect();
    types.dedup();
    let common = types.into_iter().map(|keys| (keys, &COMMON));
    let charts = common.chain([(KeyType::U64, &SPECIAL)]);
    charts.filter_map(|(keys, names)| chart(rows, keys, names)).collect()
}

/// Of the sizes that were run, it takes the nearest to the usual one.
fn chart(rows: &[Row], keys: KeyType, names: &[&str]) -> Option<Chart> {
    let fitting = || {
        rows.iter().filter(|row| {
            row.contents.keys == keys
                && row.has_usual_threads()
                && row.ratio.is_some()
                && names.contains(&row.name().as_str())
        })
    };
    let sizes = fitting().map(|row| row.contents);
    let contents = sizes.min_by_key(|contents| contents.size.abs_diff(USUAL_SIZE))?;
    let bar = |name: &&str| {
        let row = fitting().find(|row| row.contents == contents && row.name() == *name)?;
        let ratio = row.ratio.as_ref()?;
        let label = format!("{name} ({})", ratio.against);
        Some(Bar { label, summary: Some(ratio.summary), stands_out: ratio.summary.median >= 1.0 })
    };
    let title = format!("{contents}: {}", keys.about());
    Some(Chart { title, bars: names.iter().filter_map(bar).collect() })
}
