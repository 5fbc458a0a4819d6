//! Comparisons with others than the best peer, for the rows that a run measured.

use crate::contender::Role;
use crate::figure::{Figure, Target};
use crate::peers::{SCC, SKIPLIST};
use crate::plan::{CROWD, KeyType, USUAL_CONTENTS, USUAL_THREADS};
use crate::results::{Cell, Ratio, Row};
use crate::workload::CORE;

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
    figures
}

fn is_usual(row: &Row) -> bool {
    row.contents == USUAL_CONTENTS && row.has_usual_threads()
}

fn transactions(row: &Row) -> Vec<Figure> {
    let peers: &[_] = match row.name().as_str() {
        "transfers" if is_usual(row) => &[("rwlock", 1.5), ("concread", 5.0)],
        "audit transfers" if is_usual(row) => &[("rwlock", 10.0)],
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
    let b_tree = |cell: &Cell| matches!(cell.role, Role::Peer { b_tree: true, .. });
    let ratio = row.compare(Role::Subject, b_tree).filter(|_| applies)?;
    Some(at_least(format!("p99.9 with {CROWD} threads, best B-tree"), ratio, 0.8))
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
