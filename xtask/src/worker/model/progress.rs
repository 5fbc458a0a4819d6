//! A stopped thread stops no other, a scan never restarts, and distant writers never meet.
//!
//! The stage fails any operation that takes too many steps, so a thread that waits for a stopped one
//! is a fault here and no hang.

use std::collections::HashSet;

use fastrand::Rng;
use pnb_atomics::model::{Event, Point};
use xtask::Options;

use super::execution::Trial;
use super::reshape::{self, Scene};
use super::script::{self, PROTOCOL, Until};
use super::stage::Trace;
use crate::fault::{Broken, Fault};
use crate::generator::{Family, Generator};
use crate::op::{Call, EVERYTHING, Key, Op, Order};
use crate::program::{Program, balanced};
use crate::runner;
use crate::subject::Kind;

/// The keys of the trees under a storm, and of those with distant writers.
const KEYS: Key = 64;
const STORM_WRITES: usize = 120;
/// The steps that one write may add to a scan: it helps that write, or passes its version.
const STEPS_PER_WRITE: usize = 4;
const SCHEDULES_APART: usize = 20;

#[derive(Default)]
struct Findings {
    stops: usize,
    writers_stopped_at: HashSet<Point>,
    helpers_stopped_at: HashSet<Point>,
    /// The most steps of a scan in a storm, over those of the same scan alone.
    slowdown: f64,
    retries_of_neighbours: usize,
}

pub fn run(options: Options) -> Result<String, Fault> {
    let catalogue = reshape::catalogue();
    let mut findings = Findings::default();
    runner::cases(options, catalogue.len(), |number, mut rng| {
        let (kind, reshape) = catalogue[number % catalogue.len()];
        stop_at_each_step(Scene::find(kind, reshape, &mut rng)?, &mut findings)?;
        storm(kind, &mut rng, &mut findings)?;
        writers_apart(kind, &mut rng, &mut findings)
    })?;
    if options.case.is_none() {
        findings.check_coverage()?;
    }
    let Findings { stops, slowdown, .. } = findings;
    Ok(format!("{stops} stops; no scan restarts ({slowdown:.1}x the steps); no distant retry"))
}

impl Findings {
    /// Shows that the stops and the counters reach what they should.
    fn check_coverage(&self) -> Result<(), Fault> {
        for (index, point) in PROTOCOL.iter().enumerate() {
            // A helper joins after the flag.
            let by_helper = index < 2 || self.helpers_stopped_at.contains(point);
            let covered = self.writers_stopped_at.contains(point) && by_helper;
            Broken::Suite.unless(covered, || format!("no thread was stopped at {point:?}"))?;
        }
        Broken::Suite
            .unless(self.retries_of_neighbours > 0, || "no retry was ever counted".to_owned())
    }
}

fn last_stops(traces: &[Trace]) -> impl Iterator<Item = Point> {
    traces.iter().filter_map(|trace| match trace.stops.last() {
        Some(&Event::Reached(point)) if trace.missed == 0 => Some(point),
        _ => None,
    })
}

/// Stops a writer at each step, then a helper, then a thread that takes a snapshot and drops it.
/// Each time another thread runs to its end alone, on the same keys.
fn stop_at_each_step(scene: Scene, findings: &mut Findings) -> Result<(), Fault> {
    let Scene { setup, write, key, mut generator } = scene;
    let mut other = [Family::Read, Family::Open, Family::Shrink].map(|f| generator.op(f)).to_vec();
    let same_key = [Call::Contains(key), generator.insert(key), Call::Remove(key)];
    other.extend(same_key.into_iter().chain([Call::Scan(EVERYTHING), Call::Reclaim]).map(Op::Call));
    generator.rng.shuffle(&mut other);
    let helper = vec![Op::Call(Call::Contains(key))];
    let viewer = vec![generator.view(), Op::CloseOldest];
    let kind = generator.kind;
    let with = |third| {
        let threads = vec![vec![Op::Call(write)], other.clone(), third];
        Trial::new(Program { kind, setup: setup.clone(), threads }, false)
    };
    let (flagged, alone) = ((0, Until::At(Point::Flagged)), (1, Until::End));
    let writers = with(Vec::new()).sweep(|event| vec![(0, event), alone])?;
    let helpers = with(helper).sweep(|event| vec![flagged, (2, event), alone])?;
    let viewers = with(viewer).sweep(|event| vec![(2, event), (0, Until::End), alone])?;
    findings.writers_stopped_at.extend(last_stops(&writers));
    findings.helpers_stopped_at.extend(last_stops(&helpers));
    findings.stops += [writers, helpers, viewers].iter().map(|all| all.len() - 1).sum::<usize>();
    Ok(())
}

/// A writer cuts in between the steps of a scan, and leaves its writes half done.
fn storm(kind: Kind, rng: &mut Rng, findings: &mut Findings) -> Result<(), Fault> {
    let mut generator = Generator::new(rng.fork(), kind, KEYS);
    let scans = [Op::Call(Call::Scan(EVERYTHING)), Op::Range(EVERYTHING, Order::Backward)];
    let scan = [scans[0], scans[1], generator.view()][rng.usize(..3)];
    let write = |_| generator.op(if rng.bool() { Family::Grow } else { Family::Shrink });
    let threads = vec![vec![scan, Op::CloseOldest], (0..STORM_WRITES).map(write).collect()];
    let trial = Trial::new(Program { kind, setup: balanced(KEYS), threads }, false);
    let quiet = trial.follow(vec![(0, Until::End)])?.tallies[0];
    let mut script = vec![(0, Until::At(Point::PhaseFixed))];
    for _ in 0..STORM_WRITES {
        let stall = Until::At(PROTOCOL[rng.usize(..PROTOCOL.len())]);
        script.extend([(1, stall), (0, Until::Event(rng.usize(1..=quiet.events / 40 + 1)))]);
    }
    let stormy = trial.follow(script)?.tallies[0];
    findings.slowdown = findings.slowdown.max(stormy.events as f64 / quiet.events as f64);
    let bounded = stormy.events <= quiet.events + STEPS_PER_WRITE * STORM_WRITES;
    Broken::Progress
        .unless(bounded && stormy.descents == quiet.descents && stormy.retries == 0, || {
            format!("{scan:?} on {kind} took {quiet:?} alone and {stormy:?} in a storm")
        })
}

/// Writers under different parents neither retry nor help. Writers of one key do.
fn writers_apart(kind: Kind, rng: &mut Rng, findings: &mut Findings) -> Result<(), Fault> {
    let mut generator = Generator::new(rng.fork(), kind, KEYS);
    let mut meetings = |keys: [Key; 2]| {
        let rewrite = |key| [Call::Remove(key), generator.insert(key)].map(Op::Call).repeat(2);
        let threads = keys.map(rewrite).into();
        let trial = Trial::new(Program { kind, setup: balanced(KEYS), threads }, false);
        let mut count = 0;
        for _ in 0..SCHEDULES_APART / 2 {
            for trace in [trial.shuffle(rng.u64(..), 1)?, trial.follow(script::random(rng, 2, 12))?]
            {
                count +=
                    trace.tallies.iter().map(|tally| tally.retries + tally.helps).sum::<usize>();
            }
        }
        Ok(count)
    };
    let keys = [KEYS / 8, KEYS - KEYS / 8];
    let count = meetings(keys)?;
    findings.retries_of_neighbours += meetings([keys[0]; 2])?;
    Broken::Progress
        .unless(count == 0, || format!("writers of {keys:?} on {kind} met {count} times"))
}
