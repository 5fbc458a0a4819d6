//! The results as Markdown, padded so that a terminal shows it well too.

use comfy_table::{Table, presets};

use super::{comparisons, digits};
use crate::contender::Role;
use crate::figure::{Figure, Target};
use crate::peers::{SCC, SKIPLIST};
use crate::results::{Cell, Ratio, Results, Row};

/// Whether a report judges its figures by the project's own targets.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Targets {
    Shown,
    Hidden,
}

/// The details come first, so that the ratios are what stays on the screen.
pub(crate) fn markdown(results: &Results, targets: Targets) -> String {
    let Results { host, settings, other_settings, rows, figures, failures } = results;
    let turns = [settings].into_iter().chain(other_settings);
    let mut turns: Vec<_> =
        turns.map(|run| format!("{} turns of {} ms", run.rounds, run.turn_ms)).collect();
    turns.sort();
    turns.dedup();
    let mut text = format!(
        "{}, {} cores, {}. Medians of {}; ± is half of their range.\n\
         A ratio above 1 is in pnb's favour, for rates and costs alike.\n",
        host.cpu,
        host.cores,
        host.system,
        turns.join(" or ")
    );
    for group in rows.chunk_by(|a, b| a.contents == b.contents) {
        text += &every_map(group);
    }

    let judged = |title, heads: &[&str], lines: Vec<Judged>| {
        let shown = targets == Targets::Shown;
        let heads: Vec<_> = heads.iter().copied().chain(shown.then_some("Target")).collect();
        let line = |(mut line, verdict): Judged| {
            line.extend(verdict.filter(|_| shown));
            line
        };
        section(title, &heads, lines.into_iter().map(line))
    };
    text += &judged("Figures", &["Figure", "Value"], figures.iter().map(figure).collect());
    let compared = comparisons::figures(rows);
    text += &judged("Comparisons", &["Figure", "Value"], compared.iter().map(figure).collect());
    let heads = |rival| ["Workload", "Keys", "Threads", "Unit", "pnb", rival, "Ratio", "By round"];
    let earlier =
        |row| Some(ratio(row, &row.compare(Role::Subject, |cell| cell.role == Role::Baseline)?));
    text += &section("Against the baseline", &heads("Baseline"), rows.iter().filter_map(earlier));
    let heads = [&heads("Best peer")[..], &["Without artmap", "x skiplist", "x scc"]].concat();
    text += &judged("Ratios", &heads, rows.iter().filter_map(ratios).collect());
    let failures = failures.iter().map(|failure| {
        vec![failure.what.clone(), failure.case.clone(), failure.cause.replace(['\n', '|'], " ")]
    });
    text + &section("Failures", &["What", "Case", "Cause"], failures)
}

/// A line of a table, and its verdict if it has a target.
type Judged = (Vec<String>, Option<String>);

/// A heading and a table, or nothing if there are no lines.
fn section(title: &str, heads: &[&str], lines: impl Iterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_style(presets::ASCII_MARKDOWN).set_header(heads).add_rows(lines);
    if table.is_empty() { String::new() } else { format!("\n### {title}\n\n{table}\n") }
}

fn every_map(rows: &[Row]) -> String {
    let mut maps = Vec::new();
    for cell in rows.iter().flat_map(|row| &row.cells) {
        if !maps.contains(&cell.map.as_str()) {
            maps.push(&cell.map);
        }
    }
    let line = |row: &Row| {
        let find =
            |map| row.cells.iter().find(|cell| cell.map == map).map(spread).unwrap_or_default();
        let labels = [row.name(), row.threads.to_string(), row.metric.unit.clone()];
        labels.into_iter().chain(maps.iter().copied().map(find)).collect()
    };
    let heads = [&["Workload", "Threads", "Unit"], &maps[..]].concat();
    section(&rows[0].contents.to_string(), &heads, rows.iter().map(line))
}

fn spread(cell: &Cell) -> String {
    match cell.summary {
        None => "failed".into(),
        Some(summary) if summary.min == summary.max => digits(summary.median),
        Some(summary) if summary.median == 0.0 => format!("0 to {}", digits(summary.max)),
        Some(summary) => {
            let percent = 50.0 * (summary.max - summary.min) / summary.median;
            format!("{} ±{percent:.0}%", digits(summary.median))
        }
    }
}

fn ratio(row: &Row, ratio: &Ratio) -> Vec<String> {
    vec![
        row.name(),
        row.contents.to_string().trim_end_matches(" keys").into(),
        row.threads.to_string(),
        row.metric.unit.clone(),
        digits(ratio.ours),
        format!("{} {}", digits(ratio.theirs), ratio.against),
        format!("{:.2}", ratio.summary.median),
        format!("{:.2}-{:.2}", ratio.summary.min, ratio.summary.max),
    ]
}

fn ratios(row: &Row) -> Option<Judged> {
    let best = row.ratio.as_ref()?;
    let mut line = ratio(row, best);
    let other = row.ratio_without_artmap.as_ref();
    let shown = other.filter(|other| other.against != best.against);
    line.push(
        shown.map_or(String::new(), |other| {
            format!("{:.2} {}", other.summary.median, other.against)
        }),
    );
    line.extend([SKIPLIST, SCC].map(|peer| {
        let ratio = row.compare(Role::Subject, |cell| cell.map == peer);
        ratio.map(|ratio| digits(ratio.summary.median)).unwrap_or_default()
    }));
    let judged = row.target.zip(other);
    Some((line, judged.map(|(least, other)| verdict(Target::AtLeast(least), other.summary.median))))
}

fn figure(figure: &Figure) -> Judged {
    let line = vec![figure.name.clone(), format!("{} {}", digits(figure.value), figure.unit)];
    (line, figure.target.map(|target| verdict(target, figure.value)))
}

fn verdict(target: Target, value: f64) -> String {
    format!("{target}: {}", if target.is_met_by(value) { "met" } else { "MISSED" })
}
