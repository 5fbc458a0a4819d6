//! Sweeps that stop one call at each of its steps, while others write, cap and free around its key.

use std::ops::Bound::{Included, Unbounded};

use pnb_atomics::model::{Collecting, Event, Point};

use super::Explorer;
use crate::fault::Fault;
use crate::generator::{Family, Generator};
use crate::model::execution::Trial;
use crate::model::reshape::{Reshape, Scene};
use crate::model::script::{self, CAPPING, PROTOCOL, Turn, Until};
use crate::model::stage::Trace;
use crate::op::{Batch, Call, EVERYTHING, Key, Keys, Op, Order, Plan, Rule, Span, Step};
use crate::program::Program;
use crate::subject::Kind;

/// The programs that meddle with each stalled call. Each stop meets two of them.
const MEDDLERS: usize = 8;

impl Explorer {
    /// A scene on a wide tree, whatever the round's tree is.
    pub(super) fn wide_scene(&mut self, kind: Kind, reshape: Reshape) -> Result<Scene, Fault> {
        Scene::find(if kind == Kind::Bst { Kind::BoxedMap } else { kind }, reshape, &mut self.rng)
    }

    /// The same on a single one.
    pub(super) fn single_scene(&mut self, kind: Kind, reshape: Reshape) -> Result<Scene, Fault> {
        self.wide_scene(if kind == Kind::Group { Kind::InlineMap } else { kind }, reshape)
    }

    /// Stops the first of `victim`'s operations after `lead` at each step.
    pub(super) fn stall(
        &mut self,
        scene: Scene,
        lead: usize,
        victim: Vec<Op>,
    ) -> Result<usize, Fault> {
        self.stall_after(scene, &Vec::from_iter(ops(0, lead)), victim, Vec::new())
    }

    /// After the turns of `prelude`, in which a third thread may take part, stops `victim` at each step of its
    /// operation, twice. Once a meddler runs to its end meanwhile. And once it runs a part of its way, and
    /// stops in turn while the victim goes on.
    pub(super) fn stall_after(
        &mut self,
        scene: Scene,
        prelude: &[Turn],
        victim: Vec<Op>,
        third: Vec<Op>,
    ) -> Result<usize, Fault> {
        let Scene { setup, write, key, mut generator } = scene;
        let lead = prelude
            .iter()
            .map(|turn| if let (0, Until::Ops(count)) = turn { *count } else { 0 })
            .sum();
        let watched = victim.iter().take(lead + 1).find_map(|op| match *op {
            Op::Call(Call::Apply(writes) | Call::Transact(Plan { writes, .. }))
            | Op::Begin(Plan { writes, .. }) => writes.stored.iter().find(|&other| other != key),
            Op::Call(call) => call.key(),
            _ => None,
        });
        let mut trial = || {
            let mut threads = vec![victim.clone(), meddler(&mut generator, write, key, watched)];
            threads.extend((!third.is_empty()).then(|| third.clone()));
            self.trial(Program { kind: generator.kind, setup: setup.clone(), threads })
        };
        let trials = [(); MEDDLERS].map(|()| trial());
        let rng = &mut self.rng;
        let mut schedules = 0;
        for step in 1.. {
            let trial = &trials[rng.usize(..MEDDLERS)];
            let opening = [prelude, &[(0, Until::Event(step))]].concat();
            let trace = trial.follow([&opening[..], &[(1, Until::End)]].concat())?;

            let mut crossed = opening;
            crossed.extend(ops(1, rng.usize(..3)));
            crossed.extend(rng.bool().then(|| (1, script::any(rng, &PROTOCOL))));
            let onward = match rng.u8(..4) {
                0 => script::any(rng, &PROTOCOL),
                more => Until::Ops(usize::from(more).min(2)),
            };
            crossed.extend([(0, onward), (1, Until::End)]);
            trials[rng.usize(..MEDDLERS)].follow(crossed)?;
            schedules += 2;
            let before_meddler = trace.blocks.iter().take_while(|&&(thread, _)| thread != 1);
            if trace.ran_out() || before_meddler.filter(|&&(thread, _)| thread == 0).count() > lead
            {
                break;
            }
        }
        Ok(schedules)
    }

    pub(super) fn stalled_get(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let mut scene = Scene::find(kind, reshape, &mut self.rng)?;
        let (key, generator) = (scene.key, &mut scene.generator);
        let many = Call::GetMany([generator.key(), key, generator.key()]);
        let get =
            [Call::Get(key), Call::Get(key), Call::Contains(key), many, Call::First, Call::Last]
                [self.rng.usize(..6)];
        scene.write = match get {
            _ if !kind.has(Op::Call(get)) => return self.stall(scene, 0, vec![contains(key)]),
            Call::First => Call::PopFirst,
            Call::Last => Call::PopLast,
            _ => scene.write,
        };
        self.stall(scene, 0, vec![Op::Call(get)])
    }

    /// An iterator is opened, and read when the others have had their turn; or a scan runs through.
    pub(super) fn stalled_scan(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let mut scene = Scene::find(kind, reshape, &mut self.rng)?;
        let scan = match self.rng.u8(..3) {
            0 => Op::Call(Call::Scan(from(scene.key.saturating_sub(6)))),
            _ => Op::Range(EVERYTHING, scene.generator.order()),
        };
        let victim = vec![scan, contains(scene.key), Op::CloseOldest];
        self.stall(scene, 0, victim)
    }

    pub(super) fn stalled_snapshot(
        &mut self,
        kind: Kind,
        reshape: Reshape,
    ) -> Result<usize, Fault> {
        let scene = self.wide_scene(kind, reshape)?;
        let victim = vec![Op::Snapshot, contains(scene.key), Op::CloseOldest];
        self.stall(scene, 0, victim)
    }

    /// The step comes up to the scene's key, from one side or the other.
    pub(super) fn stalled_live_step(
        &mut self,
        kind: Kind,
        reshape: Reshape,
    ) -> Result<usize, Fault> {
        let scene = self.single_scene(kind, reshape)?;
        let (key, distance) = (scene.key, self.rng.u64(1..5));
        let live = match self.rng.bool() {
            true => Op::Live(from(key.saturating_sub(distance)), Order::Forward),
            false => Op::Live((Unbounded, Included(key + distance)), Order::Backward),
        };
        let lead = self.rng.usize(..4).min(1);
        self.stall(scene, lead, vec![live, Op::Peek, Op::CloseOldest])
    }

    /// The writer changes the shape of the tree, or a meddler does so beside it.
    pub(super) fn stalled_writer(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let mut scene = Scene::find(kind, reshape, &mut self.rng)?;
        let near = scene.generator.key();
        let other = if self.rng.bool() { scene.generator.insert(near) } else { Call::Remove(near) };
        let write = if self.rng.bool() { scene.write } else { other };
        self.stall(scene, 0, vec![Op::Call(write)])
    }

    /// A write that depends on the value that it replaces, in a tree that may be a single leaf.
    pub(super) fn stalled_overwrite(&mut self, kind: Kind, _: Reshape) -> Result<usize, Fault> {
        let kind = if kind.has_values() { kind } else { Kind::PlainMap };
        let keys = [3, 3, 10][self.rng.usize(..3)];
        let (mut generator, key) =
            (Generator::new(self.rng.fork(), kind, keys), self.rng.u64(..keys));
        generator.focus = Some(key);
        let setup = (0..keys).map(|key| generator.insert(key)).collect();
        let value = generator.value(key);
        let calls = [Call::Add(key, value), Call::Compute(key, value), Call::RemoveIf(key)];
        let (victim, near) = (Op::Call(calls[self.rng.usize(..calls.len())]), generator.key());
        self.stall(Scene { setup, write: generator.insert(near), key, generator }, 0, vec![victim])
    }

    /// A batch on the scene's key and on others, or a transaction that reads that key.
    pub(super) fn stalled_transaction(
        &mut self,
        kind: Kind,
        reshape: Reshape,
    ) -> Result<usize, Fault> {
        let mut scene = self.wide_scene(kind, reshape)?;
        let (key, generator) = (scene.key, &mut scene.generator);
        let (far, value) = (generator.anywhere(), generator.value(key));
        let storing =
            |keys: &[Key]| Batch { stored: Keys::of(keys.to_vec()), value, ..Batch::default() };
        let blind = Plan::new(Keys::default(), storing(&[far]));
        let call = match self.rng.u8(..6) {
            0 => Call::Apply(storing(&[key, far])),
            1 => Call::Apply(generator.batch()),
            2 => Call::Transact(Plan {
                before: Some(Step::Range(from(key), Order::Forward, 3)),
                ..blind
            }),
            3 => Call::Transact(Plan { gets: Keys::of([key]), ..generator.plan() }),
            _ => Call::Transact(Plan { gets: Keys::of([key]), ..blind }),
        };
        self.stall(scene, 0, vec![Op::Call(call)])
    }

    /// The commit of a transaction that its caller drives, whatever its body does.
    pub(super) fn stalled_commit(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let mut scene = self.wide_scene(kind, reshape)?;
        let plan =
            Plan { gets: Keys::of([scene.key]), rule: Rule::Commit, ..scene.generator.plan() };
        self.stall(scene, 2, vec![Op::Begin(plan), Op::Peek, Op::CloseOldest])
    }

    /// A scan has aborted a commit on several slots, which goes on in a phase that lies ahead.
    pub(super) fn stalled_leap(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let mut scene = self.wide_scene(kind, reshape)?;
        let (key, generator) = (scene.key, &mut scene.generator);
        let stored = Keys::of([key, key ^ 10, generator.anywhere()]);
        let victim = Op::Call(Call::Apply(Batch {
            stored,
            value: generator.value(key),
            ..Batch::default()
        }));
        let prelude = [(0, Until::At(Point::Flagged)), (2, Until::End)];
        self.stall_after(scene, &prelude, vec![victim], vec![Op::Call(Call::Scan(EVERYTHING))])
    }

    /// A snapshot of two maps, or a transaction that reads or writes both. The meddler makes plain calls too.
    pub(super) fn stalled_group(&mut self, _: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let mut scene = Scene::find(Kind::Group, reshape, &mut self.rng)?;
        let (both, value) =
            (Keys::of([scene.key, scene.key ^ 2]), scene.generator.value(scene.key));
        let storing = |stored| Batch { stored, value, ..Batch::default() };
        let victim = match self.rng.u8(..4) {
            0 => vec![Op::Snapshot, Op::CloseOldest],
            1 => vec![Op::Begin(Plan {
                before: Some(Step::UntrackedRange(EVERYTHING)),
                ..Plan::new(both, Batch::default())
            })],
            2 => vec![Op::Call(Call::Apply(storing(both)))],
            _ => vec![Op::Call(Call::Transact(Plan::new(
                Keys::of([scene.key]),
                storing(Keys::of([scene.key ^ 2])),
            )))],
        };
        self.stall(scene, 0, victim)
    }

    /// `take` or `clear`; or the scene's write, while the meddler takes everything.
    pub(super) fn stalled_take(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let scene = self.single_scene(kind, reshape)?;
        let (write, victim) = match self.rng.u8(..5) {
            0 => (scene.write, vec![Op::Call(Call::Clear)]),
            1..3 => (scene.write, vec![Op::Take, contains(scene.key), Op::CloseOldest]),
            _ => (Call::Take, vec![Op::Call(scene.write)]),
        };
        self.stall(Scene { write, ..scene }, 0, victim)
    }

    /// A writer stops at each step of its upkeep, in which it caps a reader. That reader finishes, writes
    /// and reads again, and a second writer begins to cap it. Only then does the first go on.
    pub(super) fn stalled_capper(&mut self, kind: Kind, reshape: Reshape) -> Result<usize, Fault> {
        let Scene { setup, write, key, mut generator } = self.wide_scene(kind, reshape)?;
        let reads = [
            contains(key),
            Op::Call(Call::GetMany([key; 3])),
            Op::Call(Call::Scan(EVERYTHING)),
            Op::Snapshot,
        ];
        let [first, second] = [(); 2].map(|()| reads[self.rng.usize(..reads.len())]);
        let reclaim = Op::Call(Call::Reclaim);
        let mut capper = || {
            let near = generator.key();
            vec![Op::Call(generator.insert(near)), reclaim]
        };
        let threads = vec![vec![first, Op::Call(write), second], capper(), capper()];
        let trial = self.trial(Program { kind: generator.kind, setup, threads });
        let (trial, rng) = (Trial { collecting: Collecting::AndCapping, ..trial }, &mut self.rng);
        let stall = |event| {
            let mut reading = || (0, script::any(rng, &[Point::Reserved, Point::Descent]));
            let (first, second) = (reading(), reading());
            let rival = (2, script::any(rng, &CAPPING));
            vec![
                first,
                (1, event),
                (0, Until::Ops(2)),
                second,
                rival,
                (1, Until::End),
                (0, Until::End),
            ]
        };
        let is_past_upkeep =
            |trace: &Trace| trace.stops.get(1) == Some(&Event::Reached(Point::Descent));
        Ok(trial.sweep_until(is_past_upkeep, stall)?.len())
    }
}

fn contains(key: Key) -> Op {
    Op::Call(Call::Contains(key))
}

fn from(key: Key) -> Span {
    (Included(key), Unbounded)
}

/// The turn, if any, in which `thread` finishes `count` operations.
fn ops(thread: usize, count: usize) -> impl Iterator<Item = (usize, Until)> {
    (count > 0).then_some((thread, Until::Ops(count))).into_iter()
}

/// Writes to `key` and around it, looks for the victim's write to `watched`, and mostly frees what it can.
fn meddler(generator: &mut Generator, write: Call, key: Key, watched: Option<Key>) -> Vec<Op> {
    let (scan, near) = (Op::Call(Call::Scan(EVERYTHING)), generator.key());
    // These close a phase, seal one, or only collect.
    let openings = [scan, scan, generator.view(), Op::Call(Call::Remove(Keys::SPREAD))];
    let mut ops = Vec::from_iter(openings.get(generator.rng.usize(..6)).copied());
    ops.extend((generator.rng.u8(..12) == 0 && generator.kind.has(Op::Take)).then_some(Op::Take));
    let mut writes = [write, generator.insert(key), Call::Remove(key), generator.insert(near)];
    if generator.kind == Kind::Group {
        // The first two go to different maps.
        writes[1] = generator.insert(key ^ 2);
    }
    if generator.rng.u8(..3) == 0 && generator.kind != Kind::Bst {
        // The boxes of the keys around it go too.
        let removed = Keys::of(key.saturating_sub(3)..Keys::SPREAD.min(key + 4));
        writes[generator.rng.usize(..2)] = Call::Apply(Batch { removed, ..Batch::default() });
    }
    if generator.rng.bool() {
        generator.rng.shuffle(&mut writes);
    }
    for write in writes.into_iter().take(generator.rng.usize(1..=4)) {
        let looks = [scan, contains(watched.unwrap_or(near)), generator.op(Family::Read)];
        ops.push(Op::Call(write));
        ops.extend(looks.get(generator.rng.usize(..4)));
    }
    ops.extend((generator.rng.u8(..4) > 0).then_some(Op::Call(Call::Reclaim)));
    ops
}
