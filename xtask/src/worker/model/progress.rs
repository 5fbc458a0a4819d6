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
    favoured_stopped_at: HashSet<Point>,
    /// The most steps of a scan in a storm, over those of the same scan alone.
    slowdown: f64,
    caps_of_readers: usize,
    meetings_on_one_leaf: usize,
}

pub fn run(options: Options) -> Result<String, Fault> {
    let mut findings = Findings::default();
    runner::cases(options, FIRST_ROUNDS, |number, mut rng| {
        let ((kind, reshape), rng) = (reshape::of_round(number), &mut rng);
        stops::of_writers(Scene::find(kind, reshape, rng)?, &mut findings)?;
        reads::in_a_storm(kind, rng, &mut findings)?;
        apart::writers(kind, rng, &mut findings)?;
        if kind != Kind::Bst {
            stops::of_transactions(kind, rng, &mut findings)?;
            reads::capped_at_each_step(kind, rng, &mut findings)?;
            memory::stays_bounded(kind, number, rng, &mut findings)?;
        }
        Ok(())
    })?;
    if options.case.is_none() {
        findings.check_coverage()?;
        costs::stay_flat()?;
    }
    let Findings { stops, slowdown, .. } = findings;
    Ok(format!(
        "{stops} stops; no read restarts ({slowdown:.1}x the steps); no retry across leaves"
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
            ("favoured transaction", &self.favoured_stopped_at, &[Point::Sealing, Point::Flagged]),
        ] {
            let missing = points.iter().find(|point| !stops.contains(point));
            Broken::Suite
                .unless(missing.is_none(), || format!("no {who} stopped at {missing:?}"))?;
        }
        Broken::Suite.unless(self.caps_of_readers > 0, || "no reader was capped".to_owned())?;
        Broken::Suite
            .unless(self.meetings_on_one_leaf > 0, || "no retry was ever counted".to_owned())
    }
}
