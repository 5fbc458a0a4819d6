//! Chooses the plots of a run.

use anyhow::Result;

use super::chart::{Axis, Bar, Chart, sheet};
use super::headline;
use crate::results::{Results, Row};

/// The files by name: the headline, and then every map in the rows of each size and key type.
pub(super) fn draw(results: &Results) -> Result<Vec<(String, String)>> {
    let mut files = Vec::new();
    let charts = headline::charts(&results.rows);
    if !charts.is_empty() {
        let heading =
            "PnbMap's speed as a multiple of the fastest peer in each row: medians and ranges";
        files.push(("ratios.svg".into(), sheet(heading, &charts, Axis::Ratio)?));
    }
    for rows in results.rows.chunk_by(|a, b| a.contents == b.contents) {
        let contents = rows[0].contents;
        let charts: Vec<_> = rows.iter().map(row_chart).collect();
        let heading = format!("{contents}: medians and ranges, best first");
        let name = format!("{}-{}.svg", contents.keys, contents.size);
        files.push((name, sheet(&heading, &charts, Axis::Own)?));
    }
    Ok(files)
}

fn row_chart(row: &Row) -> Chart {
    let bars = row.cells.iter().map(|cell| Bar {
        label: cell.map.clone(),
        summary: cell.summary,
        stands_out: cell.role.is_subject(),
    });
    let mut bars: Vec<_> = bars.collect();
    let sign = if row.metric.is_rate { -1.0 } else { 1.0 };
    let rank = |bar: &Bar| bar.summary.map_or(f64::INFINITY, |summary| sign * summary.median);
    bars.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
    let plural = if row.threads == 1 { "" } else { "s" };
    Chart {
        title: format!("{}, {} thread{plural} ({})", row.name(), row.threads, row.metric.unit),
        bars,
    }
}
