//! A stopped thread stops no other and holds little memory, a read never restarts, and writers of
//! different leaves never meet.
//!
//! The stage fails any operation that takes too many steps, so a thread that waits for a stopped one
//! is a fault here and no hang.

mod apart;
mod costs;
mod memory;
mod reads;
mod stops;
mod waits;

use std::collections::HashSet;

use pnb_atomics::model::Point;
use xtask::Options;

use super::reshape::{self, FIRST_ROUNDS, Scene};
use super::script::{CAPPING, PROTOCOL};
use crate::fault::{Broken, Fault};
use crate::runner;
use crate::subject::Kind;

#[derive(Default)]
struct Findings {
    stops: usize,
    writers_stopped_at: HashSet<Point>,
    helpers_stopped_at: HashSet<Point>,
    cappers_stopped_at: HashSet<Point>,
    askers_stopped_at: HashSet<Point>,
    sealers_stopped_at: HashSet<Point>,
    waits_for_bodies: usize,
    waits_for_commits: usize,
    /// The most steps of a scan in a storm, over those of the same scan alone.
    slowdown: f64,
    caps_of_readers: usize,
    /// By a stopped call on one key.
    most_blocks_held: usize,
    meetings_on_one_leaf: usize,
}

pub fn run(options: Options) -> Result<String, Fault> {
    let mut findings = Findings::default();
    runner::cases(options, FIRST_ROUNDS, |number, mut rng| {
        let ((kind, reshape), rng) = (reshape::of_round(number), &mut rng);
        stops::of_writers(Scene::find(kind, reshape, rng)?, &mut findings)?;
        if kind != Kind::Group {
            reads::in_a_storm(kind, rng, &mut findings)?;
            apart::writers(kind, rng, &mut findings)?;
        }
        if kind != Kind::Bst {
            stops::of_transactions(kind, rng, &mut findings)?;
            stops::of_sealers(kind, rng, &mut findings)?;
            waits::for_a_body(kind, &mut findings)?;
            waits::for_a_commit(kind, &mut findings)?;
            memory::stays_bounded(kind, number, rng, &mut findings)?;
        }
        if matches!(kind, Kind::InlineMap | Kind::Group) {
            waits::for_the_last_resort(kind, &mut findings)?;
        }
        if kind.is_one_wide_tree() {
            stops::at_the_ends(kind, rng, &mut findings)?;
            reads::capped_at_each_step(kind, rng, &mut findings)?;
            memory::is_a_few_blocks(kind, number, &mut findings)?;
        }
        Ok(())
    })?;
    if options.case.is_none() {
        findings.check_coverage()?;
        costs::stay_flat()?;
    }
    let Findings { stops, slowdown, most_blocks_held, .. } = findings;
    Ok(format!(
        "{stops} stops; no read restarts ({slowdown:.1}x the steps); no retry across leaves; \
         a call on one key holds {most_blocks_held} blocks at most"
    ))
}

impl Findings {
    /// Shows that the stops and the counters reach what they should.
    fn check_coverage(&self) -> Result<(), Fault> {
        for (who, stops, points) in [
            ("writer", &self.writers_stopped_at, &PROTOCOL[..]),
            // A helper joins after the flag.
            ("helper", &self.helpers_stopped_at, &PROTOCOL[2..]),
            ("capper", &self.cappers_stopped_at, &CAPPING),
            ("writer", &self.writers_stopped_at, &[Point::Claimed]),
            ("asker", &self.askers_stopped_at, &[Point::PhaseFixed, Point::Flagged]),
            ("sealer", &self.sealers_stopped_at, &[Point::Sealing, Point::Taking]),
        ] {
            let missing = points.iter().find(|point| !stops.contains(point));
            Broken::Suite
                .unless(missing.is_none(), || format!("no {who} stopped at {missing:?}"))?;
        }
        let has_waited = self.waits_for_bodies > 0 && self.waits_for_commits > 0;
        Broken::Suite.unless(has_waited, || "no write gave way".to_owned())?;
        Broken::Suite.unless(self.caps_of_readers > 0, || "no reader was capped".to_owned())?;
        Broken::Suite
            .unless(self.meetings_on_one_leaf > 0, || "no retry was ever counted".to_owned())
    }
}
