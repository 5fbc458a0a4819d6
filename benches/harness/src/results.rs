//! What a run measured, as it is written to JSON, and the ratios that follow from it.

use std::time::Duration;
use std::{env, fmt, fs, thread};

use indicatif::HumanCount;
use serde::{Deserialize, Serialize};

use crate::contender::Role;
use crate::figure::Figure;
use crate::goals;
use crate::peers::{ARTMAP, SKIPLIST};
use crate::plan::{Contents, USUAL_SIZE, USUAL_THREADS};
use crate::workload::{DROP, Metric, WORKLOADS};

/// The median of some numbers.
///
/// # Panics
///
/// If there are none.
pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Host {
    pub cpu: String,
    pub cores: usize,
    pub system: String,
}

impl Host {
    pub fn detect() -> Self {
        let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
        Self {
            cpu: model.map_or("unnamed CPU", |(_, name)| name.trim()).into(),
            cores: thread::available_parallelism().map_or(1, usize::from),
            system: format!("{} {}", env::consts::ARCH, env::consts::OS),
        }
    }
}

/// The flags that shape each measurement.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub rounds: usize,
    pub turn_ms: u64,
    pub seed: u64,
    pub grace_s: u64,
}

impl Settings {
    pub fn grace(self) -> Duration {
        Duration::from_secs(self.grace_s)
    }
}

impl fmt::Display for Contents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} keys", HumanCount(self.size as u64), self.keys)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Summary {
    pub median: f64,
    pub min: f64,
    pub max: f64,
}

impl Summary {
    fn of(samples: &[f64]) -> Option<Self> {
        let min = samples.iter().copied().reduce(f64::min)?;
        let max = samples.iter().copied().reduce(f64::max)?;
        Some(Self { median: median(samples.to_vec()), min, max })
    }
}

/// One map's result in one row.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Cell {
    pub map: String,
    #[serde(skip)]
    pub role: Role,
    /// Absent when the map failed.
    #[serde(skip_deserializing)]
    pub summary: Option<Summary>,
    /// By round.
    pub samples: Vec<f64>,
}

impl Cell {
    pub fn new(map: &str, role: Role, samples: Vec<f64>) -> Self {
        Self { map: map.into(), role, summary: Summary::of(&samples), samples }
    }
}

/// How one map compares with another. Above 1 it is the better, for a rate and for a cost alike.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Ratio {
    pub against: String,
    pub ours: f64,
    pub theirs: f64,
    /// The ratio of the medians, and the extremes of the ratios within a round.
    #[serde(flatten)]
    pub summary: Summary,
}

/// One metric of one case.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Row {
    pub workload: String,
    pub metric: Metric,
    #[serde(flatten)]
    pub contents: Contents,
    pub threads: usize,
    /// The least that `ratio_without_artmap` should be.
    #[serde(skip_deserializing)]
    pub target: Option<f64>,
    /// The subject against the best peer. A drop is held against the skip list, since a map that
    /// leaves the work to a later call would seem to take no time.
    #[serde(skip_deserializing)]
    pub ratio: Option<Ratio>,
    /// The same against the best of the other peers, for which the goals were set.
    #[serde(skip_deserializing)]
    pub ratio_without_artmap: Option<Ratio>,
    pub cells: Vec<Cell>,
}

impl Row {
    pub fn new(
        workload: &str,
        metric: Metric,
        contents: Contents,
        threads: usize,
        cells: Vec<Cell>,
    ) -> Self {
        let workload = workload.into();
        let row = Self {
            workload,
            metric,
            contents,
            threads,
            target: None,
            ratio: None,
            ratio_without_artmap: None,
            cells,
        };
        let target = goals::least_ratio(&row.name(), contents).filter(|_| row.has_usual_threads());
        let is_rival = |cell: &Cell| match row.metric.name.as_str() {
            DROP => cell.map == SKIPLIST,
            _ => cell.role.is_peer(),
        };
        let ratio = row.compare(Role::Subject, is_rival);
        let ratio_without_artmap =
            row.compare(Role::Subject, |cell| is_rival(cell) && cell.map != ARTMAP);
        Self { target, ratio, ratio_without_artmap, ..row }
    }

    pub fn has_usual_threads(&self) -> bool {
        let workload = WORKLOADS.iter().find(|workload| workload.name == self.workload);
        let fixed = workload.and_then(|workload| workload.kind.threads());
        self.threads == fixed.unwrap_or(USUAL_THREADS)
    }

    pub fn name(&self) -> String {
        format!("{} {}", self.workload, self.metric.name).trim_end().into()
    }

    pub fn cell(&self, role: Role) -> Option<&Cell> {
        self.cells.iter().find(|cell| cell.role == role)
    }

    /// The subject's median.
    pub fn ours(&self) -> Option<f64> {
        Some(self.cell(Role::Subject)?.summary?.median)
    }

    /// Compares the map in `role` with the best of the `rivals`. Nothing compares with a zero.
    pub fn compare(&self, role: Role, rivals: impl Fn(&Cell) -> bool) -> Option<Ratio> {
        let gain = |ours: f64, theirs: f64| {
            if self.metric.is_rate { ours / theirs } else { theirs / ours }
        };
        let subject = self.cell(role)?;
        let ours = subject.summary?.median;
        let rivals = self.cells.iter().filter(|cell| rivals(cell));
        let (best, theirs) = rivals
            .filter_map(|cell| Some((cell, cell.summary?.median)))
            .min_by(|a, b| gain(1.0, a.1).total_cmp(&gain(1.0, b.1)))?;
        let rounds: Vec<_> =
            subject.samples.iter().zip(&best.samples).map(|(a, b)| gain(*a, *b)).collect();
        let summary = Summary { median: gain(ours, theirs), ..Summary::of(&rounds)? };
        summary.median.is_normal().then_some(Ratio {
            against: best.map.clone(),
            ours,
            theirs,
            summary,
        })
    }
}

/// A map or a probe that could not do a case.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Failure {
    pub what: String,
    pub case: String,
    pub cause: String,
    /// Whether the fault is in this project, and not in a peer.
    pub is_ours: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Results {
    pub host: Host,
    pub settings: Settings,
    /// Those of the other runs, when several were joined.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub other_settings: Vec<Settings>,
    pub rows: Vec<Row>,
    pub figures: Vec<Figure>,
    pub failures: Vec<Failure>,
}

impl Results {
    pub fn new(host: Host, settings: Settings) -> Self {
        Self {
            host,
            settings,
            other_settings: Vec::new(),
            rows: Vec::new(),
            figures: Vec::new(),
            failures: Vec::new(),
        }
    }

    /// Adds a probe's figures. Their targets hold at one size only.
    pub fn add_figures(&mut self, figures: Vec<Figure>, size: usize) {
        self.figures.extend(figures.into_iter().map(|figure| match size {
            USUAL_SIZE => figure,
            _ => Figure { name: format!("{} (size {size})", figure.name), target: None, ..figure },
        }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::USUAL_CONTENTS;

    fn ratio(workload: &str) -> (String, Summary) {
        let peer = Role::Peer { generic: true, b_tree: true };
        let cells = [
            ("ours", Role::Subject, vec![4.0, 12.0, 6.0]),
            ("low", peer, vec![1.0, 3.0, 3.0]),
            ("high", peer, vec![8.0, 8.0, 6.0]),
            ("failed", peer, vec![]),
            ("set", Role::PeerSet, vec![99.0; 3]),
        ];
        let cells = cells.map(|(map, role, samples)| Cell::new(map, role, samples));
        let workload = WORKLOADS.iter().find(|known| known.name == workload).unwrap();
        let row = Row::new(
            workload.name,
            workload.kind.metrics().remove(0),
            USUAL_CONTENTS,
            2,
            cells.into(),
        );
        row.ratio.map(|ratio| (ratio.against, ratio.summary)).unwrap()
    }

    #[test]
    fn a_rate_is_held_against_the_highest_peer_and_a_cost_against_the_lowest() {
        assert_eq!(ratio("gets"), ("high".into(), Summary { median: 0.75, min: 0.5, max: 1.5 }));
        assert_eq!(ratio("latency"), ("low".into(), Summary { median: 0.5, min: 0.25, max: 0.5 }));
    }

    #[test]
    fn the_median_of_an_even_count_lies_between_the_middle_two() {
        assert_eq!(median(vec![9.0, 1.0, 2.0, 4.0]), 3.0);
    }
}
