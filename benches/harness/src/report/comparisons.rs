//! Comparisons with others than the best peer, for the rows that a run measured.

use crate::contender::Role;
use crate::figure::{Figure, Target};
use crate::peers::{SCC, SKIPLIST};
use crate::plan::{CROWD, KeyType, POOL, USUAL_CONTENTS, USUAL_THREADS};
use crate::results::{Cell, Ratio, Row};
use crate::workload::{CORE, GROWTH, PEAK};

pub(super) fn figures(rows: &[Row]) -> Vec<Figure> {
    let random_keys = || {
        let is_random = |row: &&Row| CORE.contains(&&*row.workload) && row.workload != "ascending";
        rows.iter().filter(|row| is_usual(row)).filter(is_random)
    };
    let mut figures = Vec::new();
    for (peer, least) in [(SKIPLIST, 4.0), (SCC, 1.0)] {
        let ratios = random_keys()
            .filter_map(|row| Some((row, row.compare(Role::Subject, |cell| cell.map == peer)?)));
        if let Some((row, ratio)) =
            ratios.min_by(|a, b| a.1.summary.median.total_cmp(&b.1.summary.median))
        {
            figures.push(at_least(
                format!("worst row on random keys ({})", row.name()),
                ratio,
                least,
            ));
        }
    }
    let checks = [torn, strings, tail, paper_tree];
    figures.extend(checks.iter().flat_map(|check| rows.iter().filter_map(check)));
    figures.extend(rows.iter().flat_map(transactions));
    for check in [crowded_speed, crowded_heap] {
        figures.extend(rows.iter().filter_map(|row| check(row, rows)));
    }
    figures
}

fn is_usual(row: &Row) -> bool {
    row.contents == USUAL_CONTENTS && row.has_usual_threads()
}

fn transactions(row: &Row) -> Vec<Figure> {
    let peers: &[_] = match row.name().as_str() {
        "transfers" if is_usual(row) => &[("rwlock", 1.45), ("concread", 5.0)],
        "audit transfers" | "export moves" if is_usual(row) => &[("rwlock", 10.0)],
        "moves" if is_usual(row) => &[("rwlock", 1.0)],
        _ => &[],
    };
    let figure = |&(peer, least): &(&str, f64)| {
        Some(at_least(row.name(), row.compare(Role::Subject, |cell| cell.map == peer)?, least))
    };
    peers.iter().filter_map(figure).collect()
}

fn at_least(name: String, ratio: Ratio, least: f64) -> Figure {
    let name = format!("{name}, against {}", ratio.against);
    Figure::new(name, ratio.summary.median, "x").aiming(Target::AtLeast(least))
}

fn torn(row: &Row) -> Option<Figure> {
    let worst = row.cell(Role::Subject).filter(|_| row.workload == "torn")?.summary?.max;
    Some(Figure::new("torn scans in the worst round", worst, "%").aiming(Target::AtMost(0.0)))
}

fn strings(row: &Row) -> Option<Figure> {
    let applies = matches!(row.contents.keys, KeyType::String | KeyType::Words)
        && matches!(row.workload.as_str(), "gets" | "scans")
        && row.threads == USUAL_THREADS;
    let generic = |cell: &Cell| matches!(cell.role, Role::Peer { generic: true, .. });
    let ratio = row.compare(Role::Subject, generic).filter(|_| applies)?;
    Some(at_least(format!("{} on {}, best generic peer", row.workload, row.contents), ratio, 1.0))
}

fn tail(row: &Row) -> Option<Figure> {
    let applies =
        row.contents == USUAL_CONTENTS && row.metric.name == "p99.9" && row.threads == CROWD;
    let ratio = row.compare(Role::Subject, |cell| cell.role.is_peer()).filter(|_| applies)?;
    Some(at_least(format!("{} on {CROWD} threads", row.name()), ratio, 0.5))
}

/// The subject's median in the row that has the workload and the keys of `row`.
fn ours_beside(row: &Row, rows: &[Row], metric: &str, threads: usize) -> Option<f64> {
    let wanted = (&row.workload, row.contents, metric, threads);
    let row = rows
        .iter()
        .find(|row| (&row.workload, row.contents, &*row.metric.name, row.threads) == wanted);
    row?.ours()
}

fn crowded_speed(row: &Row, rows: &[Row]) -> Option<Figure> {
    let applies = row.contents == USUAL_CONTENTS
        && matches!(row.workload.as_str(), "half-writes" | "short-scans")
        && matches!(row.threads, CROWD | POOL);
    let share = row.ours().filter(|_| applies)? / ours_beside(row, rows, "", USUAL_THREADS)?;
    let name = format!("{} on {} threads, against itself on two", row.workload, row.threads);
    Some(Figure::new(name, share, "x").aiming(Target::AtLeast(0.85)))
}

/// The bound is four times the heap at rest, 2 MiB, and 128 KiB for each thread.
fn crowded_heap(row: &Row, rows: &[Row]) -> Option<Figure> {
    let applies = row.workload.starts_with("heap-") && row.metric.name == PEAK;
    let peak = row.ours().filter(|_| applies)?;
    let resting = peak / ours_beside(row, rows, GROWTH, row.threads)?;
    let bound = 4.0 * resting + ((2 << 20) + row.threads * (128 << 10)) as f64 / 1e6;
    let name = format!("{} of {} on {} threads", row.name(), row.contents, row.threads);
    Some(Figure::new(name, peak, "MB").aiming(Target::AtMost((10.0 * bound).floor() / 10.0)))
}

fn paper_tree(row: &Row) -> Option<Figure> {
    let least = match row.workload.as_str() {
        "gets" | "writes" => 0.6,
        "scans" => 0.9,
        _ => return None,
    };
    let ratio = row.compare(Role::SubjectSet, |cell| cell.role == Role::PeerSet);
    Some(at_least(format!("PnbBst {}", row.workload), ratio.filter(|_| is_usual(row))?, least))
}
