//! Draws sheets of bar charts in SVG.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::digits;
use crate::results::Summary;

const BLUE: RGBColor = RGBColor(0x2a, 0x78, 0xd6);
const GREY: RGBColor = RGBColor(0xb8, 0xbc, 0xc2);
const WIDTH: u32 = 900;
/// Pixels from one bar to the next.
const PITCH: i32 = 18;

pub(super) struct Bar {
    pub label: String,
    /// Absent when the map failed.
    pub summary: Option<Summary>,
    pub stands_out: bool,
}

pub(super) struct Chart {
    pub title: String,
    pub bars: Vec<Bar>,
}

/// What the bars of a sheet measure.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Axis {
    /// Each chart has a unit and a scale of its own.
    Own,
    /// The charts share a scale, with a line at 1.
    Ratio,
}

/// Lays out at least one chart in a grid.
pub(super) fn sheet(heading: &str, charts: &[Chart], axis: Axis) -> Result<String> {
    let columns = charts.len().min(if axis == Axis::Ratio { 2 } else { 3 });
    let lines = charts.len().div_ceil(columns);
    let bars = charts.iter().map(|chart| chart.bars.len()).max().unwrap_or(0);
    let height = 40 + lines as u32 * (36 + PITCH as u32 * bars as u32);
    let mut svg = String::new();
    {
        let root = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        root.fill(&WHITE)?;
        let (top, body) = root.split_vertically(40);
        top.draw(&text(heading, (10, 20), 20, HPos::Left))?;
        for (area, chart) in body.split_evenly((lines, columns)).iter().zip(charts) {
            let alike = if axis == Axis::Ratio { charts } else { std::slice::from_ref(chart) };
            chart.draw(area, axis, alike)?;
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
    /// Draws on a scale that fits all the charts in `alike`.
    fn draw(
        &self,
        area: &DrawingArea<SVGBackend<'_>, Shift>,
        axis: Axis,
        alike: &[Self],
    ) -> Result<()> {
        let bars = || alike.iter().flat_map(|chart| &chart.bars);
        let left = 14 + 7 * bars().map(|bar| bar.label.len()).max().unwrap_or(0) as i32;
        let room = f64::from(area.dim_in_pixel().0 as i32 - left - 50);
        let least = if axis == Axis::Ratio { 1.0 } else { f64::MIN_POSITIVE };
        let summaries = || bars().filter_map(|bar| bar.summary);
        let most = |part: fn(Summary) -> f64| summaries().map(part).fold(least, f64::max);
        // One wild round must not squeeze every bar, so its range runs off the scale.
        let most = most(|summary| summary.max).min(1.5 * most(|summary| summary.median));
        let x = |value: f64| left + (value.min(most) / most * room) as i32;

        area.draw(&text(&self.title, (10, 10), 15, HPos::Left))?;
        let half = PITCH / 2 - 2;
        for (bar, y) in self.bars.iter().zip((32..).step_by(PITCH as usize)) {
            area.draw(&text(&bar.label, (left - 6, y), 14, HPos::Right))?;
            let value = bar.summary.map_or("failed".into(), |summary| digits(summary.median));
            let reach = bar.summary.map_or(0.0, |summary| summary.max).max(least);
            area.draw(&text(&value, (x(reach) + 6, y), 14, HPos::Left))?;
            if let Some(Summary { median, min, max }) = bar.summary {
                let colour = if bar.stands_out { BLUE } else { GREY };
                let corners = [(left, y - half), (x(median), y + half)];
                area.draw(&Rectangle::new(corners, colour.filled()))?;
                area.draw(&Rectangle::new([(x(min), y), (x(max), y + 1)], BLACK.filled()))?;
            }
        }
        if axis == Axis::Ratio {
            let (top, length) = (32 - PITCH / 2, PITCH * self.bars.len() as i32);
            let corners = [(x(1.0), top), (x(1.0) + 1, top + length)];
            area.draw(&Rectangle::new(corners, BLACK.filled()))?;
        }
        Ok(())
    }
}
