//! The results as Markdown, padded so that a terminal shows it well too.

use comfy_table::{Table, presets};

use super::{digits, targets};
use crate::contender::Role;
use crate::figure::{Figure, Target};
use crate::peers::{SCC, SKIPLIST};
use crate::results::{Cell, Results, Row};

/// The details come first, so that the targets are what stays on the screen.
pub(crate) fn markdown(results: &Results) -> String {
    let Results { host, settings, rows, figures, failures } = results;
    let mut text = format!(
        "{}, {} cores, {}. Medians of {} turns of {} ms; ± is half of their range.\n\
         A ratio above 1 is in pnb's favour, for rates and costs alike.\n",
        host.cpu, host.cores, host.system, settings.rounds, settings.turn_ms
    );
    for group in rows.chunk_by(|a, b| a.contents == b.contents) {
        text += &every_map(group);
    }

    let heads = [
        "Workload",
        "Keys",
        "Threads",
        "Unit",
        "pnb",
        "Best peer",
        "Ratio",
        "By round",
        "x skiplist",
        "x scc",
        "Target",
    ];
    let (aimed, others): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row.target.is_some());
    text +=
        &section("Other ratios", &heads[..heads.len() - 1], others.into_iter().filter_map(ratios));
    text += &section("Figures", &["Figure", "Value", "Target"], figures.iter().map(figure));
    text += &section(
        "Other targets",
        &["Figure", "Value", "Target"],
        targets::figures(rows).iter().map(figure),
    );
    text += &section("Target rows", &heads, aimed.into_iter().filter_map(ratios));
    let failures = failures.iter().map(|failure| {
        vec![failure.what.into(), failure.case.clone(), failure.cause.replace(['\n', '|'], " ")]
    });
    text + &section("Failures", &["What", "Case", "Cause"], failures)
}

/// A heading and a table, or nothing if there are no lines.
fn section(title: &str, heads: &[&str], lines: impl Iterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_style(presets::ASCII_MARKDOWN).set_header(heads).add_rows(lines);
    if table.is_empty() { String::new() } else { format!("\n### {title}\n\n{table}\n") }
}

fn every_map(rows: &[Row]) -> String {
    let widest = rows.iter().max_by_key(|row| row.cells.len()).expect("a group has rows");
    let maps: Vec<_> = widest.cells.iter().map(|cell| cell.map).collect();
    let line = |row: &Row| {
        let find =
            |map| row.cells.iter().find(|cell| cell.map == map).map(spread).unwrap_or_default();
        let labels = [row.name(), row.threads.to_string(), row.metric.unit.into()];
        labels.into_iter().chain(maps.iter().copied().map(find)).collect()
    };
    let heads = [&["Workload", "Threads", "Unit"], &maps[..]].concat();
    section(&widest.contents.to_string(), &heads, rows.iter().map(line))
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

fn ratios(row: &Row) -> Option<Vec<String>> {
    let best = row.ratio?;
    let against = |peer| {
        let ratio = row.compare(Role::Subject, |cell| cell.map == peer);
        ratio.map(|ratio| format!("{:.1}", ratio.summary.median)).unwrap_or_default()
    };
    let mut line = vec![
        row.name(),
        row.contents.to_string().trim_end_matches(" keys").into(),
        row.threads.to_string(),
        row.metric.unit.into(),
        digits(best.ours),
        format!("{} {}", digits(best.theirs), best.against),
        format!("{:.2}", best.summary.median),
        format!("{:.2}-{:.2}", best.summary.min, best.summary.max),
        against(SKIPLIST),
        against(SCC),
    ];
    line.extend(row.target.map(|least| verdict(Target::AtLeast(least), best.summary.median)));
    Some(line)
}

fn figure(figure: &Figure) -> Vec<String> {
    let verdict = figure.target.map(|target| verdict(target, figure.value)).unwrap_or_default();
    vec![figure.name.clone(), format!("{} {}", digits(figure.value), figure.unit), verdict]
}

fn verdict(target: Target, value: f64) -> String {
    format!("{target}: {}", if target.is_met_by(value) { "met" } else { "MISSED" })
}
