//! Carries out a plan: loads the maps, gives them their turns, and gathers the results.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::contender::Contender;
use crate::crew::{Baseline, Crew, Setup, loading_time};
use crate::drive::{Sample, Turn};
use crate::figure::{Probe, Scale};
use crate::plan::{Case, Contents, KeyType, Plan};
use crate::process::Process;
use crate::results::{Cell, Failure, Host, Results, Row, Settings};
use crate::worker::{Keys, Request};
use crate::workload::DROP;

/// The smallest map in which a probe finds something to measure.
const LEAST_PROBE_SIZE: usize = 1000;

/// Runs the whole plan. `words` is the key file, in the order of a space.
pub(crate) fn run(
    plan: &Plan,
    settings: Settings,
    host: Host,
    words: &[String],
    baseline: Option<Baseline>,
) -> Results {
    let steps = plan.groups.values().map(|cases| 1 + by_workload(cases).count()).sum::<usize>()
        + plan.probes.len();
    let style = ProgressStyle::with_template("{elapsed_precise} [{bar:30}] {pos}/{len} {wide_msg}");
    let style = style.expect("the template is valid").progress_chars("=> ");
    let bar = ProgressBar::new(steps as u64).with_style(style);
    let mut session =
        Session { bar, baseline, seed: settings.seed, results: Results::new(host, settings) };

    for (&contents, cases) in &plan.groups {
        let keys = match contents.keys {
            KeyType::U64 => Keys::Integers,
            KeyType::String => Keys::Generated,
            KeyType::Words => Keys::Listed(words[..2 * contents.size].to_vec()),
            KeyType::Random => Keys::Random,
            KeyType::Url => Keys::Urls,
            KeyType::Bytes => Keys::Blobs,
            KeyType::Versioned => Keys::Versions,
        };
        session.run_group(contents, keys, cases);
    }
    for &(probe, size) in &plan.probes {
        session.run_probe(probe, size.max(LEAST_PROBE_SIZE));
    }
    session.bar.finish_and_clear();
    session.results
}

fn by_workload(cases: &[Case]) -> impl Iterator<Item = &[Case]> {
    cases.chunk_by(|a, b| a.workload == b.workload)
}

/// One map's samples in one case, or why it has none.
type Outcome = Result<Vec<Sample>, String>;

struct Session {
    bar: ProgressBar,
    baseline: Option<Baseline>,
    /// Changes with each round: a stream that was run before would find its writes already made.
    seed: u64,
    results: Results,
}

impl Session {
    fn begin(&self, step: String) {
        if self.bar.is_hidden() {
            eprintln!("[{}/{}] {step}", self.bar.position() + 1, self.bar.length().unwrap_or(0));
        }
        self.bar.set_message(step);
        self.bar.inc(1);
    }

    fn run_group(&mut self, contents: Contents, keys: Keys, cases: &[Case]) {
        self.begin(format!("{contents}: loading"));
        let setup = Setup {
            contents,
            keys,
            grace: self.results.settings.grace(),
            baseline: self.baseline.clone(),
        };
        let mut crew = Crew::load(setup, cases, self.results.host.cores);
        for cases in by_workload(cases) {
            let threads: Vec<_> = cases.iter().map(|case| case.threads.to_string()).collect();
            let workload = cases[0].workload.name;
            self.begin(format!("{contents}: {workload}, threads: {}", threads.join(", ")));
            self.run_workload(&mut crew, contents, cases);
        }
    }

    /// The numbers of threads take turns as the maps do, so that they too can be compared.
    fn run_workload(&mut self, crew: &mut Crew, contents: Contents, cases: &[Case]) {
        let is_counted = cases[0].workload.kind.is_counted();
        let rounds = if is_counted { 1 } else { self.results.settings.rounds };
        let mut outcomes: Vec<_> =
            cases.iter().map(|case| vec![Ok(Vec::new()); case.maps.len()]).collect();
        for round in 0..rounds {
            for (case, outcomes) in cases.iter().zip(&mut outcomes) {
                self.run_round(crew, case, round, outcomes);
            }
        }
        for (case, outcomes) in cases.iter().zip(&outcomes) {
            self.record(contents, case, outcomes);
        }
    }

    fn run_round(&mut self, crew: &mut Crew, case: &Case, round: usize, outcomes: &mut [Outcome]) {
        let kind = case.workload.kind;
        let stretch = kind.stretch(case.threads, self.results.host.cores);
        self.seed = self.seed.wrapping_add(1);
        let turn = Turn {
            threads: case.threads,
            time: Duration::from_millis(self.results.settings.turn_ms) * stretch,
            seed: self.seed,
        };
        // Each round starts one map further on.
        for at in (0..case.maps.len()).map(|place| (place + round) % case.maps.len()) {
            let Ok(samples) = &mut outcomes[at] else { continue };
            match crew.take_turn(case.maps[at].name, kind, turn) {
                Ok(sample) => samples.push(sample),
                Err(cause) => outcomes[at] = Err(cause),
            }
        }
        self.bar.tick();
    }

    fn record(&mut self, contents: Contents, case: &Case, outcomes: &[Outcome]) {
        for (map, outcome) in case.maps.iter().zip(outcomes) {
            if let Err(cause) = outcome {
                let case =
                    format!("{}, {}, threads: {}", case.workload.name, contents, case.threads);
                let failure = Failure {
                    what: map.name.into(),
                    case,
                    cause: cause.clone(),
                    is_ours: map.role.is_subject(),
                };
                self.results.failures.push(failure);
            }
        }
        for (at, metric) in case.workload.kind.metrics().into_iter().enumerate() {
            let shown = |map: &Contender| {
                metric.name != DROP || map.common.is_some_and(|map| map.drop_frees)
            };
            let cells = case.maps.iter().zip(outcomes).filter(|(map, _)| shown(map));
            let cells = cells.map(|(map, outcome)| {
                Cell::new(
                    map.name,
                    map.role,
                    outcome.iter().flatten().map(|sample| sample[at]).collect(),
                )
            });
            let cells: Vec<_> = cells.collect();
            if cells.is_empty() {
                continue;
            }
            self.results.rows.push(Row::new(
                case.workload.name,
                metric,
                contents,
                case.threads,
                cells,
            ));
        }
    }

    fn run_probe(&mut self, probe: Probe, size: usize) {
        self.begin(probe.name.into());
        let scale = Scale { size, rounds: self.results.settings.rounds };
        let patience =
            self.results.settings.grace() + loading_time(size) * (5 + scale.rounds as u32);
        let request = Request::Probe { name: probe.name.into(), scale };
        match Process::start().and_then(|mut worker| worker.ask::<Vec<_>>(&request, patience)) {
            Ok(figures) => self.results.add_figures(figures, size),
            Err(cause) => self.results.failures.push(Failure {
                what: probe.name.into(),
                case: Contents { keys: KeyType::U64, size }.to_string(),
                cause: format!("{cause:#}"),
                is_ours: true,
            }),
        }
    }
}
