//! The results as bar charts in SVG.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::digits;
use crate::results::{Results, Row, Summary};

const OURS: RGBColor = RGBColor(0x2a, 0x78, 0xd6);
const PEER: RGBColor = RGBColor(0xb8, 0xbc, 0xc2);
const MARK: RGBColor = RGBColor(0xd9, 0x48, 0x0f);
const WIDTH: u32 = 900;
const COLUMNS: usize = 3;

struct Bar {
    label: String,
    /// Absent when the map failed.
    summary: Option<Summary>,
    is_ours: bool,
    target: Option<f64>,
}

struct Chart {
    title: String,
    bars: Vec<Bar>,
}

/// The files by name: the ratios of the target rows, those rows map by map, and the other rows of
/// each size and key type.
pub(super) fn draw(results: &Results) -> Result<Vec<(String, String)>> {
    let (aimed, others): (Vec<_>, Vec<_>) =
        results.rows.iter().partition(|row| row.target.is_some());
    let mut files = Vec::new();
    let bars: Vec<_> = aimed.iter().filter_map(|row| ratio_bar(row)).collect();
    if !bars.is_empty() {
        let title = "Medians and ranges; an orange mark is the target".into();
        let heading = format!("PnbMap as a multiple of the fastest peer, {}", aimed[0].contents);
        files.push(("ratios.svg".into(), sheet(&heading, &[Chart { title, bars }], 24)?));
    }
    let groups = others.chunk_by(|a, b| a.contents == b.contents);
    let named =
        groups.map(|rows| (format!("{}-{}", rows[0].contents.keys, rows[0].contents.size), rows));
    for (name, rows) in named.chain([("targets".into(), &aimed[..])]) {
        let Some(first) = rows.first() else { continue };
        let charts: Vec<_> = rows.iter().map(|row| row_chart(row)).collect();
        let heading = format!("{}: medians and ranges, best first", first.contents);
        files.push((format!("{name}.svg"), sheet(&heading, &charts, 16)?));
    }
    Ok(files)
}

fn ratio_bar(row: &Row) -> Option<Bar> {
    let ratio = row.ratio?;
    let label = format!("{} ({})", row.name(), ratio.against);
    Some(Bar { label, summary: Some(ratio.summary), is_ours: true, target: row.target })
}

fn row_chart(row: &Row) -> Chart {
    let bars = row.cells.iter().map(|cell| Bar {
        label: cell.map.into(),
        summary: cell.summary,
        is_ours: cell.role.is_subject(),
        target: None,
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

/// Lays charts out in a grid, with `pitch` pixels from one bar to the next.
fn sheet(heading: &str, charts: &[Chart], pitch: u32) -> Result<String> {
    let columns = charts.len().min(COLUMNS);
    let lines = charts.len().div_ceil(columns);
    let bars = charts.iter().map(|chart| chart.bars.len()).max().unwrap_or(0);
    let height = 40 + lines as u32 * (36 + pitch * bars as u32);
    let mut svg = String::new();
    {
        let root = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        root.fill(&WHITE)?;
        let (top, body) = root.split_vertically(40);
        top.draw(&text(heading, (10, 20), 20, HPos::Left))?;
        for (area, chart) in body.split_evenly((lines, columns)).iter().zip(charts) {
            chart.draw(area, pitch as i32)?;
        }
        root.present()?;
    }
    // Plotters spells out attributes that are the defaults, on every element.
    Ok(svg
        .replace(" opacity=\"1\"", "")
        .replace(" stroke=\"none\"", "")
        .replace(" fill=\"#000000\"", ""))
}

fn text(words: &str, at: (i32, i32), size: i32, side: HPos) -> Text<'static, (i32, i32), String> {
    let style = TextStyle::from(("sans-serif", size)).pos(Pos::new(side, VPos::Center));
    Text::new(words.to_owned(), at, style)
}

impl Chart {
    fn draw(&self, area: &DrawingArea<SVGBackend<'_>, Shift>, pitch: i32) -> Result<()> {
        let left = 14 + 7 * self.bars.iter().map(|bar| bar.label.len()).max().unwrap_or(0) as i32;
        let right = if self.bars.iter().any(|bar| bar.target.is_some()) { 140 } else { 50 };
        let room = f64::from(area.dim_in_pixel().0 as i32 - left - right);
        let reach = |bar: &Bar| {
            bar.summary.map_or(0.0, |summary| summary.max).max(bar.target.unwrap_or(0.0))
        };
        let most = self.bars.iter().map(reach).fold(f64::MIN_POSITIVE, f64::max);
        let x = |value: f64| left + (value / most * room) as i32;

        area.draw(&text(&self.title, (10, 10), 15, HPos::Left))?;
        for (bar, y) in self.bars.iter().zip((32..).step_by(pitch as usize)) {
            let half = pitch / 2 - 2;
            area.draw(&text(&bar.label, (left - 6, y), 14, HPos::Right))?;
            let mut value = bar.summary.map_or("failed".into(), |summary| digits(summary.median));
            value.extend(bar.target.map(|target| format!(" (target {target})")));
            area.draw(&text(&value, (x(reach(bar)) + 6, y), 14, HPos::Left))?;
            if let Some(Summary { median, min, max }) = bar.summary {
                let colour = if bar.is_ours { OURS } else { PEER };
                area.draw(&Rectangle::new(
                    [(left, y - half), (x(median), y + half)],
                    colour.filled(),
                ))?;
                area.draw(&Rectangle::new([(x(min), y), (x(max), y + 1)], BLACK.filled()))?;
            }
            if let Some(target) = bar.target {
                let corners = [(x(target) - 1, y - half - 1), (x(target) + 2, y + half + 1)];
                area.draw(&Rectangle::new(corners, MARK.filled()))?;
            }
        }
        Ok(())
    }
}
