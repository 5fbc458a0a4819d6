//! One thread stops at each of its steps, and another runs to its end alone, on the same keys.

use fastrand::Rng;
use pnb_atomics::model::{Collecting, Event, Point};

use super::Findings;
use crate::fault::Fault;
use crate::generator::{Family, Generator};
use crate::model::execution::Trial;
use crate::model::explorer::Duel;
use crate::model::reshape::Scene;
use crate::model::script::Until;
use crate::model::stage::Trace;
use crate::op::{Batch, Call, EVERYTHING, Key, Keys, Op, Plan};
use crate::program::{Program, packed};
use crate::subject::Kind;

/// Three leaves.
const KEYS: Key = 24;
const ALONE: (usize, Until) = (1, Until::End);

impl Findings {
    /// Counts the stops of a sweep, and returns those that were at named points.
    pub(super) fn count(&mut self, traces: &[Trace]) -> Vec<Point> {
        self.stops += traces.len() - 1;
        let point = |trace: &Trace| match trace.stops.last() {
            Some(&Event::Reached(point)) if trace.missed.is_empty() => Some(point),
            _ => None,
        };
        traces.iter().filter_map(point).collect()
    }
}

/// Calls of every sort, on `key` and around it.
fn every_sort(generator: &mut Generator, key: Key) -> Vec<Op> {
    use Family::{Atomic, Open, Read, Shrink};
    let mut ops = [Read, Open, Shrink, Atomic].map(|family| generator.op(family)).to_vec();
    let same_key = [Call::Contains(key), generator.insert(key), Call::Remove(key)];
    ops.extend(same_key.into_iter().chain([Call::Scan(EVERYTHING), Call::Reclaim]).map(Op::Call));
    generator.rng.shuffle(&mut ops);
    ops
}

/// Stops a writer, a helper, a thread that takes a snapshot and drops it, and a writer that caps a scan
/// or narrows a get.
pub fn of_writers(scene: Scene, findings: &mut Findings) -> Result<(), Fault> {
    let Scene { setup, write, key, mut generator } = scene;
    let (kind, other) = (generator.kind, every_sort(&mut generator, key));
    // In the wide tree a get leaves an attempt of the open phase alone.
    let helper = if kind == Kind::Bst { Call::Contains(key) } else { generator.insert(key) };
    let viewer = vec![generator.view(), Op::CloseOldest];
    let mut with = |third| {
        let threads = vec![vec![Op::Call(write)], other.clone(), third];
        Trial::drawn(Program { kind, setup: setup.clone(), threads }, &mut generator.rng)
    };
    let writers = findings.count(&with(Vec::new()).sweep(|event| vec![(0, event), ALONE])?);
    findings.writers_stopped_at.extend(writers);

    let flagged = (0, Until::At(Point::Flagged));
    let helpers = with(vec![Op::Call(helper)]).sweep(|event| vec![flagged, (2, event), ALONE])?;
    let helpers = findings.count(&helpers);
    findings.helpers_stopped_at.extend(helpers);

    findings.count(&with(viewer).sweep(|event| vec![(2, event), (0, Until::End), ALONE])?);

    let is_past_upkeep = |trace: &Trace| {
        trace.stops.len() > 1 && trace.stops.last() == Some(&Event::Reached(Point::Descent))
    };
    for (read, stall) in
        [(Call::Scan(EVERYTHING), Point::Reserved), (Call::Contains(key), Point::Descent)]
    {
        let cappers = Trial { collecting: Collecting::AndCapping, ..with(vec![Op::Call(read)]) }
            .sweep_until(is_past_upkeep, |event| vec![(2, Until::At(stall)), (0, event), ALONE])?;
        let cappers = findings.count(&cappers);
        findings.cappers_stopped_at.extend(cappers);
    }
    Ok(())
}

/// Stops a transaction on three leaves: in its first run, and once it has lost often enough to ask others to give way.
pub fn of_transactions(kind: Kind, rng: &mut Rng, findings: &mut Findings) -> Result<(), Fault> {
    let mut generator = Generator::new(rng.fork(), kind, KEYS);
    let [read, removed, stored] = [2, 8, 18];
    let key = [read, removed, stored][rng.usize(..3)];
    generator.focus = Some(key);
    let value = generator.value(stored);
    let writes = Batch { removed: Keys::of([removed]), stored: Keys::of([stored]), value };
    let transaction = Op::Call(Call::Transact(Plan::new(Keys::of([read]), writes)));
    let rival = [Call::Remove(read), generator.insert(read)].map(Op::Call);
    let threads = vec![vec![transaction], every_sort(&mut generator, key), rival.into()];
    let trial = Trial::drawn(Program { kind, setup: packed(KEYS), threads }, rng);
    findings.count(&trial.sweep(|event| vec![(0, event), ALONE])?);

    findings.count(&trial.sweep(|event| [Duel::opening(), vec![(0, event), ALONE]].concat())?);
    Ok(())
}

/// Stops pushes and pops that may be made in place. Nothing collects, since that would close their phase.
pub fn at_the_ends(kind: Kind, rng: &mut Rng, findings: &mut Findings) -> Result<(), Fault> {
    for _ in 0..3 {
        let Scene { setup, write, key, mut generator } =
            Scene::at_an_end(Generator::new(rng.fork(), kind, Keys::SPREAD));
        let other = [vec![Op::Call(write)], every_sort(&mut generator, key)].concat();
        let trial = Trial::new(
            Program { kind, setup, threads: vec![vec![Op::Call(write)], other] },
            Collecting::Never,
        );
        let stops = findings.count(&trial.sweep(|event| vec![(0, event), ALONE])?);
        findings.writers_stopped_at.extend(stops);
    }
    Ok(())
}

/// Stops `take`, and a count of a tree that has never been counted.
pub fn of_sealers(kind: Kind, rng: &mut Rng, findings: &mut Findings) -> Result<(), Fault> {
    let mut generator = Generator::new(rng.fork(), kind, KEYS);
    for call in [Call::Take, Call::CountRange(EVERYTHING)] {
        let threads = vec![vec![Op::Call(call)], every_sort(&mut generator, rng.u64(..KEYS))];
        let trial = Trial::drawn(Program { kind, setup: packed(KEYS), threads }, rng);
        let stops = findings.count(&trial.sweep(|event| vec![(0, event), ALONE])?);
        findings.sealers_stopped_at.extend(stops);
    }
    Ok(())
}
