//! What each thread of a trap does, and in which turns.

use std::ops::Bound::{Included, Unbounded};

use pnb_atomics::model::Collecting::{Always, AndCapping, Never};
use pnb_atomics::model::{Barrier, Collecting, Mutant, Point};

use crate::fault::Broken::{Linearizability, Memory, Panic, Progress, Snapshot, Structure};
use crate::fault::{Broken, Fault};
use crate::model::explorer::Duel;
use crate::model::script::Until::{At, End, Event, Ops};
use crate::model::script::{Script, Turn, Until};
use crate::model::stage::Trace;
use crate::op::{Batch, Call, EVERYTHING, Key, Keys, Op, Order, Plan, Step};
use crate::program::{balanced, packed};
use crate::subject::Kind;

const KEYS: Key = 64;
/// Far from both ends, so that opening an iterator passes neither key's parent. In a wide tree it is the
/// first key of a full leaf.
const PRESENT: Key = 32;
/// The second key of that leaf, which no branch has for a separator. In a group it is in the other map.
const INNER: Key = 34;
/// The setup removes it, so its leaf has room for it. In a wide tree that is the leaf before, under the
/// same parent.
const ABSENT: Key = 30;
/// Absent too, in the last leaf.
const FAR: Key = KEYS - 1;

const INSERT: Op = Op::Call(Call::Insert(ABSENT, 0));
const REMOVE: Op = Op::Call(Call::Remove(PRESENT));
const RESTORE: Op = Op::Call(Call::Insert(PRESENT, 0));
const REMOVE_INNER: Op = Op::Call(Call::Remove(INNER));
const POP: Op = Op::Call(Call::PopLast);
const SPLIT: Op = Op::Call(Call::Insert(PRESENT + 1, 0));
const ONLY_COLLECT: Op = Op::Call(Call::Remove(KEYS));
const RECLAIM: Op = Op::Call(Call::Reclaim);
const GET: Op = Op::Call(Call::Contains(ABSENT));
const GET_MANY: Op = Op::Call(Call::GetMany([ABSENT; 3]));
const SCAN: Op = Op::Call(Call::Scan(EVERYTHING));
const COUNT: Op = Op::Call(Call::CountRange(EVERYTHING));
const OPEN: Op = Op::Range(EVERYTHING, Order::Forward);
const LIVE: Op = Op::Live((Included(PRESENT), Unbounded), Order::Forward);
const CHURN: &[Op] = &[REMOVE, SCAN, RESTORE, RECLAIM];

/// A write is lost. The length shows that first, unless a node that it retired is freed.
const LOST_WRITE: &[Broken] = &[Structure, Memory];
const STALE_COUNT: &[Broken] = &[Structure, Linearizability];

pub struct Plot {
    pub setup: Vec<Call>,
    pub threads: Vec<Vec<Op>>,
    /// There are several where the stop is at no named point.
    pub scripts: Vec<Script>,
    pub collecting: Collecting,
    pub barrier: Barrier,
    /// Those that have the step.
    pub trees: fn(Kind) -> bool,
    pub symptoms: &'static [Broken],
    /// What must hold beside all that every schedule is checked for.
    pub judge: fn(&Trace) -> Result<(), Fault>,
}

impl Plot {
    fn new(threads: &[&[Op]], scripts: impl IntoIterator<Item = Script>) -> Self {
        Self {
            setup: Vec::new(),
            threads: threads.iter().map(|ops| ops.to_vec()).collect(),
            scripts: scripts.into_iter().collect(),
            collecting: Always,
            barrier: Barrier::Granted,
            trees: Kind::is_one_wide_tree,
            symptoms: &[Linearizability],
            judge: |_| Ok(()),
        }
    }

    fn collecting(self, collecting: Collecting) -> Self {
        Self { collecting, ..self }
    }

    fn on(self, trees: fn(Kind) -> bool) -> Self {
        Self { trees, ..self }
    }

    fn shows(self, symptoms: &'static [Broken]) -> Self {
        Self { symptoms, ..self }
    }

    /// Every write cuts down every other call, and the mutant reads what has been freed.
    fn freeing(self) -> Self {
        self.collecting(AndCapping).shows(&[Memory])
    }

    pub fn of(mutant: Mutant, kind: Kind) -> Self {
        let load = match mutant {
            // Only in the anchor's slot can a capped writer find a place that is not sealed.
            Mutant::CappedWriter => Vec::new(),
            _ if kind == Kind::Bst => balanced(KEYS),
            _ => packed(KEYS),
        };
        let plot = Self::after_the_load(mutant);
        let changes = vec![Call::Insert(PRESENT, 0), Call::Remove(ABSENT)];
        Self { setup: [load, changes, plot.setup].concat(), ..plot }
    }

    /// Where nothing collects, a collection would close the phase or count as a survey, and so stand in for
    /// the step.
    fn after_the_load(mutant: Mutant) -> Self {
        let both_trees = |kind| kind != Kind::Group;
        let groups = |kind| kind == Kind::Group;
        let boxed_keys = |kind| matches!(kind, Kind::BoxedMap | Kind::BytesMap | Kind::Set);
        let get_inner = Op::Call(Call::Contains(INNER));
        let overtaken_get =
            || swept(get_inner, Point::Descent, 60, &[REMOVE_INNER, RECLAIM]).freeing();
        match mutant {
            Mutant::NoHandshake => overtaken(Point::Execute, GET).on(both_trees),
            Mutant::ScansDoNotHelp => overtaken(Point::Frozen, SCAN).on(both_trees),
            Mutant::GetsDoNotHelp => overtaken(Point::Frozen, GET).on(both_trees),
            Mutant::NoGracePeriod => undermined(OPEN, CHURN, &[]).on(both_trees).shows(&[Memory]),

            Mutant::FreeUnderSnapshot => undermined(Op::Snapshot, CHURN, &[]).shows(&[Memory]),
            Mutant::UnsealedSnapshot => undermined(Op::Snapshot, &[REMOVE], &[]),
            // A scan closes the snapshot's phase, and a younger leaf enters its tree before the seal.
            Mutant::LateSeal => {
                let opening = [(0, At(Point::Sealing)), (1, Ops(2))];
                undermined(Op::Snapshot, &[SCAN, REMOVE, RESTORE, RECLAIM], &opening)
                    .shows(&[Memory])
            }

            Mutant::FreeUnderCap | Mutant::UnsealedCap => undermined(OPEN, CHURN, &[]).freeing(),
            // The reader is capped before it loads the root, which is then younger than the cap.
            Mutant::UncheckedRoot => {
                undermined(OPEN, CHURN, &[(0, At(Point::Reserved)), (1, Ops(1))]).freeing()
            }
            // The root that was chosen for the first read would be handed to the second.
            Mutant::StaleCap => {
                let script = vec![
                    (0, At(Point::Reserved)),
                    (1, At(Point::CapChosen)),
                    (0, Ops(2)),
                    (0, At(Point::Reserved)),
                    (2, At(Point::CapRequested)),
                    (1, End),
                    (0, End),
                ];
                Self::new(
                    &[&[GET_MANY, INSERT, GET_MANY], &[ONLY_COLLECT], &[ONLY_COLLECT]],
                    [script],
                )
                .collecting(AndCapping)
            }
            // The leaf that it offers is younger than its cap, and another writer replaces and frees it.
            Mutant::CappedWriter => {
                let script = |stop| {
                    vec![
                        (0, At(Point::Descent)),
                        (0, stop),
                        (1, Ops(2)),
                        (1, At(Point::Descent)),
                        (0, At(Point::Flagged)),
                        (1, End),
                    ]
                };
                let plot = Self::new(
                    &[&[INSERT], &[ONLY_COLLECT, SCAN, REMOVE, RECLAIM]],
                    within(40).map(script),
                );
                Self { barrier: Barrier::Refused, ..plot.freeing() }
            }

            Mutant::FreeUnderName | Mutant::UncheckedName | Mutant::UnnamedNode => overtaken_get(),
            Mutant::FreeUnderHalt => Self { barrier: Barrier::Refused, ..overtaken_get() },
            Mutant::UnnamedKey => {
                overtaken_get().on(|kind| matches!(kind, Kind::BoxedMap | Kind::BytesMap))
            }
            // A search would name the box that it finds. At an end there is none.
            Mutant::UnnamedEntry => {
                swept(Op::Call(Call::Last), Point::Descent, 60, &[Op::Call(Call::PopLast), RECLAIM])
                    .freeing()
                    .on(boxed_keys)
            }
            // A get meets a flag. The leaf in that is committed, replaced and freed.
            Mutant::UnnamedFlag => {
                let script = |stop| {
                    vec![(1, At(Point::Flagged)), (0, At(Point::Descent)), (0, stop), (1, End)]
                };
                Self::new(
                    &[&[GET], &[INSERT, INSERT, Op::Call(Call::Remove(ABSENT)), RECLAIM]],
                    within(60).map(script),
                )
                .freeing()
            }
            Mutant::UnnamedOffer => {
                interrupted(INSERT, Point::Swung, &[Op::Call(Call::Remove(ABSENT)), RECLAIM])
                    .freeing()
            }
            // The leaf loses its last key, and the merge reads a neighbour.
            Mutant::UnnamedPath => {
                let setup = [0, 2, 4].map(|offset| Call::Remove(INNER + offset)).into();
                Self {
                    setup,
                    ..swept(REMOVE, Point::Reshaping, 60, &[Op::Call(Call::Clear), RECLAIM])
                        .freeing()
                }
            }
            Mutant::UnnamedCutKeys => {
                let [third, fourth] = [2, 4].map(|offset| Op::Call(Call::Remove(INNER + offset)));
                swept(SPLIT, Point::Reshaping, 60, &[REMOVE_INNER, third, fourth, RECLAIM])
                    .freeing()
                    .on(boxed_keys)
            }

            // The second pop has shaken hands, and commits after a snapshot has read its leaf.
            Mutant::UnshutWindow => popping(&[(0, At(Point::Frozen))], &[Op::Snapshot, Op::Peek])
                .shows(&[Structure, Snapshot]),
            // It begins after the snapshot was made, and before that has read its leaf.
            Mutant::NoWindowHandshake => popping(&[], &[Op::Snapshot]),
            // Two pushes fill one cell, and the first commits the entry of the second. An earlier push
            // has given each writer the habit of trying that end.
            Mutant::UnclaimedWindow => {
                let push = |key| Op::Call(Call::Insert(key, 0));
                let script = |stop| {
                    vec![
                        (0, stop),
                        (1, Ops(1)),
                        (0, At(Point::Frozen)),
                        (1, At(Point::Frozen)),
                        (0, End),
                    ]
                };
                let plot = Self::new(
                    &[&[push(KEYS + 2)], &[push(KEYS + 1), push(KEYS + 3)]],
                    within(12).map(script),
                );
                let setup = vec![Call::Insert(FAR, 0), Call::Insert(KEYS, 0)];
                Self {
                    setup,
                    ..plot.collecting(Never).shows(&[Linearizability, Structure, Memory])
                }
            }

            Mutant::UncheckedResume => undermined(LIVE, &[REMOVE, RECLAIM], &[]).shows(&[Memory]),
            // A split of the next leaf copies the parent, and the old one keeps the old leaf.
            Mutant::UncheckedLiveParent => {
                undermined(LIVE, &[Op::Call(Call::Insert(PRESENT + 9, 0)), REMOVE_INNER], &[])
                    .collecting(Never)
            }
            Mutant::UncheckedLiveRoot => undermined(LIVE, &[Op::Take], &[]).collecting(Never),

            Mutant::UncheckedMark => {
                interrupted(INSERT, Point::Execute, &[SPLIT]).collecting(Never).shows(LOST_WRITE)
            }
            Mutant::UnsettledCopy => {
                interrupted(INSERT, Point::Frozen, &[SPLIT]).collecting(Never).shows(LOST_WRITE)
            }
            Mutant::UncheckedCopy => {
                interrupted(SPLIT, Point::Reshaping, &[REMOVE]).shows(LOST_WRITE)
            }
            Mutant::StaleVerdict => interrupted(
                Op::Call(Call::Add(PRESENT, 1)),
                Point::Execute,
                &[Op::Call(Call::Insert(PRESENT, 2))],
            ),

            // The batch stops between its two flags.
            Mutant::HalfInstalledBatch => {
                let batch = Batch { removed: Keys::of([PRESENT]), ..storing(&[ABSENT]) };
                swept(Op::Call(Call::Apply(batch)), Point::Execute, 16, &[SCAN])
            }
            // A scan aborts the batch, which takes a phase that lies ahead. A snapshot comes before its leap.
            Mutant::UncheckedLeap => {
                let script =
                    vec![(0, At(Point::Flagged)), (1, Ops(1)), (0, At(Point::Execute)), (1, End)];
                Self::new(&[&[apply(&[ABSENT, INNER])], &[SCAN, Op::Snapshot, Op::Peek]], [script])
                    .collecting(Never)
                    .shows(&[Structure, Snapshot])
            }
            Mutant::UncheckedRead => {
                skewed(Plan::new(Keys::of([PRESENT]), storing(&[FAR])), Point::PhaseFixed, REMOVE)
            }
            Mutant::UnflaggedRead => {
                skewed(Plan::new(Keys::of([ABSENT]), storing(&[FAR])), Point::Execute, INSERT)
                    .collecting(Never)
            }
            Mutant::UncheckedRange => {
                let before =
                    Some(Step::Range((Included(ABSENT - 2), Unbounded), Order::Forward, 2));
                skewed(
                    Plan { before, ..Plan::new(Keys::default(), storing(&[FAR])) },
                    Point::PhaseFixed,
                    INSERT,
                )
            }
            Mutant::EndlessRequest | Mutant::WideRequest | Mutant::IgnoredRequest => duel(),

            // A commit stops between its two maps, and plain gets ask one and then the other.
            Mutant::SplitOutcome => {
                let gets =
                    [PRESENT + 1, ABSENT, PRESENT + 1].map(|key| Op::Call(Call::Contains(key)));
                swept(apply(&[ABSENT, PRESENT + 1]), Point::Execute, 100, &gets).on(groups)
            }
            // A key of one map goes, and then one of the other.
            Mutant::UnalignedViews => {
                let reading = Plan::new(Keys::of([PRESENT, INNER]), Batch::default());
                swept(Op::Begin(reading), Point::Reserved, 40, &[REMOVE_INNER, REMOVE]).on(groups)
            }
            Mutant::UnalignedSnapshots => {
                interrupted(Op::Snapshot, Point::PhaseFixed, &[REMOVE, REMOVE_INNER]).on(groups)
            }

            Mutant::CountOutlivesSeal => {
                alone(&[Op::Snapshot, Op::Count, Op::CloseOldest, INSERT, COUNT]).shows(STALE_COUNT)
            }
            Mutant::UnsealedCount => alone(&[COUNT, INSERT, COUNT]).shows(STALE_COUNT),
            // The writer finds its branch writable, and a snapshot is taken. The writer looks again, and between
            // its two loads the snapshot is counted and dropped.
            Mutant::LastingReadFirst => {
                let script = |first| {
                    within(12).map(move |second| {
                        vec![
                            (0, At(Point::Descent)),
                            (0, first),
                            (1, Ops(1)),
                            (0, second),
                            (1, Ops(2)),
                            (0, End),
                        ]
                    })
                };
                let counter = [Op::Snapshot, Op::Count, Op::CloseOldest, COUNT];
                let scripts = within(40).step_by(2).flat_map(script);
                Self::new(&[&[INSERT], &counter], scripts)
                    .collecting(Never)
                    .on(|kind| kind == Kind::InlineMap)
                    .shows(STALE_COUNT)
            }

            // The writer has found its leaf before the take, and opens its phase after it. An assertion
            // on the lives of nodes may notice first.
            Mutant::UnsealedTake => swept(INSERT, Point::Descent, 60, &[Op::Take, Op::Peek])
                .collecting(Never)
                .shows(&[Structure, Snapshot, Panic]),
            Mutant::UnhelpedEra => {
                swept(Op::Take, Point::Taking, 40, &[INSERT]).shows(&[Structure])
            }
        }
    }
}

fn storing(keys: &[Key]) -> Batch {
    Batch { stored: Keys::of(keys.to_vec()), ..Batch::default() }
}

fn apply(keys: &[Key]) -> Op {
    Op::Call(Call::Apply(storing(keys)))
}

/// A stop at each of the next steps.
fn within(steps: usize) -> impl Iterator<Item = Until> {
    (1..=steps).map(Event)
}

fn alone(ops: &[Op]) -> Plot {
    Plot::new(&[ops], [Script::new()]).collecting(Never)
}

/// The writer stalls. The reader opens an iterator and takes a second look, which must agree with what the
/// iterator shows once the writer has finished.
fn overtaken(stall: Point, look: Op) -> Plot {
    Plot::new(
        &[&[INSERT], &[OPEN, look, Op::CloseOldest]],
        [vec![(0, At(stall)), (1, Ops(2)), (0, End)]],
    )
}

/// The reader holds a view, and reads it when the writer has finished.
fn undermined(view: Op, writer: &[Op], opening: &[Turn]) -> Plot {
    Plot::new(&[&[view, Op::CloseOldest], writer], [[opening, &[(0, Ops(1)), (1, End)]].concat()])
}

/// One call stalls, and the others run to their end.
fn interrupted(call: Op, stall: Point, others: &[Op]) -> Plot {
    Plot::new(&[&[call], others], [vec![(0, At(stall)), (1, End)]])
}

/// The same, with the stall at each of so many steps after a point.
fn swept(call: Op, from: Point, steps: usize, others: &[Op]) -> Plot {
    Plot::new(
        &[&[call], others],
        within(steps).map(|stop| vec![(0, At(from)), (0, stop), (1, End)]),
    )
}

/// A pop gives the last leaf a window, so that a second one is made in place. The others come after `turns`.
fn popping(turns: &[Turn], others: &[Op]) -> Plot {
    Plot::new(&[&[POP, POP], others], [[&[(0, Ops(1))], turns, &[(1, End)]].concat()])
        .collecting(Never)
}

/// A transaction reads and writes a far key. Meanwhile `write` changes what it has read, and the far key is
/// not there yet.
fn skewed(plan: Plan, stall: Point, write: Op) -> Plot {
    interrupted(Op::Call(Call::Transact(plan)), stall, &[write, Op::Call(Call::Contains(FAR))])
}

/// The bystander writes the key next to the one that is read.
fn duel() -> Plot {
    let threads = Duel { read: PRESENT, written: FAR, other: INNER }.threads();
    let plot = Plot::new(
        &threads.each_ref().map(Vec::as_slice),
        [Duel::stopped(Event(1)), Duel::relentless()],
    );
    Plot { judge: Duel::judge, ..plot.collecting(Never).shows(&[Progress]) }
}
