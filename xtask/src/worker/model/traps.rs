//! For each step that looks removable, the one schedule that goes wrong without it.

use std::ops::Bound::{Included, Unbounded};

use pnb_atomics::model::{Collecting, Mutant, Point};

use super::execution::Trial;
use super::script::{Script, Until};
use crate::fault::{Broken, Fault};
use crate::op::{Batch, Call, EVERYTHING, Key, Keys, Op, Order, Plan};
use crate::program::{Program, balanced, packed};
use crate::subject::Kind;

/// Lists the mutants, and fails to compile if one is missing.
macro_rules! every {
    ($($mutant:ident),* $(,)?) => {{
        const _: fn(Mutant) = |($(Mutant::$mutant)|*)| ();
        [$(Mutant::$mutant),*]
    }};
}

pub const MUTANTS: [Mutant; 21] = every![
    NoHandshake,
    ScansDoNotHelp,
    GetsDoNotHelp,
    NoGracePeriod,
    FreeUnderSnapshot,
    FreeUnderCap,
    UnsealedSnapshot,
    UnsealedCap,
    LateSeal,
    StaleCap,
    UncheckedRoot,
    CappedWriter,
    UncheckedResume,
    UncheckedLiveParent,
    UncheckedMark,
    UnsettledCopy,
    UncheckedCopy,
    StaleVerdict,
    HalfInstalledBatch,
    UncheckedRead,
    UnflaggedRead,
];

const KEYS: Key = 64;
/// Far from both ends, so that opening an iterator passes neither key's parent. In a wide tree it is the
/// first key of a full leaf.
const PRESENT: Key = 32;
/// The setup removes it, so its leaf has room for it. In a wide tree that is the leaf before, under the
/// same parent.
const ABSENT: Key = 30;

pub struct Trap {
    trial: Trial,
    script: Script,
    /// The ways in which the mutant may show.
    pub symptoms: &'static [Broken],
}

impl Trap {
    /// `None` if the tree lacks the step that `mutant` leaves out.
    pub fn new(mutant: Mutant, kind: Kind) -> Option<Self> {
        use Mutant::*;
        let is_shared =
            matches!(mutant, NoHandshake | ScansDoNotHelp | GetsDoNotHelp | NoGracePeriod);
        let (threads, script) = plot(mutant);
        let setup = match mutant {
            // Only in the anchor's slot can a capped writer find a place that is not sealed.
            CappedWriter => Vec::new(),
            _ if kind == Kind::Bst => balanced(KEYS),
            _ => packed(KEYS),
        };
        let setup = [setup, vec![Call::Insert(PRESENT, 0), Call::Remove(ABSENT)]].concat();
        let collecting = match mutant {
            FreeUnderCap | UnsealedCap | StaleCap | UncheckedRoot | CappedWriter => {
                Collecting::AndCapping
            }
            // A collection would close the phase or count as a survey, and so stand in for the step.
            UncheckedLiveParent | UncheckedMark | UnsettledCopy | UnflaggedRead => {
                Collecting::Never
            }
            _ => Collecting::Always,
        };
        let symptoms: &[_] = match mutant {
            NoGracePeriod | FreeUnderSnapshot | LateSeal | FreeUnderCap | UnsealedCap
            | UncheckedRoot | CappedWriter | UncheckedResume => &[Broken::Memory],
            // A write is lost. The length shows that first, unless a node that it retired is freed.
            UncheckedMark | UnsettledCopy | UncheckedCopy => &[Broken::Structure, Broken::Memory],
            _ => &[Broken::Linearizability],
        };
        let fits =
            (is_shared || kind != Kind::Bst) && threads.iter().flatten().all(|&op| kind.has(op));
        let trial = Trial::new(Program { kind, setup, threads }, collecting);
        fits.then_some(Self { trial, script, symptoms })
    }

    pub fn spring(&self, mutant: Option<Mutant>) -> Result<(), Fault> {
        let trace = Trial { mutant, ..self.trial.clone() }.follow(self.script.clone())?;
        Broken::Suite.unless(trace.missed.is_empty(), || {
            format!("{:?} of {:?} was missed", trace.missed, self.script)
        })
    }
}

/// What each thread does, and in which turns.
fn plot(mutant: Mutant) -> (Vec<Vec<Op>>, Script) {
    use Until::{At, End, Ops, Update};
    let insert = Op::Call(Call::Insert(ABSENT, 0));
    let remove = Op::Call(Call::Remove(PRESENT));
    let restore = Op::Call(Call::Insert(PRESENT, 0));
    let split = Op::Call(Call::Insert(PRESENT + 1, 0));
    let only_collect = Op::Call(Call::Remove(KEYS));
    let reclaim = Op::Call(Call::Reclaim);
    let get = Op::Call(Call::Contains(ABSENT));
    let scan = Op::Call(Call::Scan(EVERYTHING));
    let open = Op::Range(EVERYTHING, Order::Forward);
    let live = Op::Live((Included(PRESENT), Unbounded), Order::Forward);
    let storing = |keys: &[Key]| Batch { stored: Keys::of(keys.to_vec()), ..Batch::default() };

    // The writer stalls. The reader opens an iterator and takes a second look, which must agree with what
    // the iterator shows once the writer has finished.
    let overtaken = |stall, look| {
        let script = vec![(0, At(stall)), (1, Ops(2)), (0, End)];
        (vec![vec![insert], vec![open, look, Op::CloseOldest]], script)
    };
    // The reader holds a view, and reads it when the writer has finished.
    let undermined = |view, writer: &[Op], opening: &[_]| {
        let threads = vec![vec![view, Op::CloseOldest], writer.to_vec()];
        (threads, [opening, &[(0, Ops(1)), (1, End)]].concat())
    };
    let churn = [remove, scan, restore, reclaim];
    // One call stalls, and the others run to their end.
    let interrupted = |call, stall, others: &[Op]| {
        (vec![vec![call], others.to_vec()], vec![(0, At(stall)), (1, End)])
    };
    // It finds a key absent and writes another. Meanwhile that key comes, and the other is not there yet.
    let skewed = |stall| {
        let plan = Plan::new(Keys::of([ABSENT]), storing(&[KEYS - 1]));
        interrupted(
            Op::Call(Call::Transact(plan)),
            stall,
            &[insert, Op::Call(Call::Contains(KEYS - 1))],
        )
    };
    match mutant {
        Mutant::NoHandshake => overtaken(Point::Execute, get),
        Mutant::ScansDoNotHelp => overtaken(Point::Frozen, scan),
        Mutant::GetsDoNotHelp => overtaken(Point::Frozen, get),
        Mutant::NoGracePeriod | Mutant::FreeUnderCap | Mutant::UnsealedCap => {
            undermined(open, &churn, &[])
        }
        Mutant::FreeUnderSnapshot => undermined(Op::Snapshot, &churn, &[]),
        Mutant::UnsealedSnapshot => undermined(Op::Snapshot, &[remove], &[]),
        // The reader is capped before it loads the root, which is then younger than the cap.
        Mutant::UncheckedRoot => undermined(open, &churn, &[(0, At(Point::Reserved)), (1, Ops(1))]),
        Mutant::UncheckedResume => undermined(live, &[remove, reclaim], &[]),
        // Under a seal the writer copies the parent, and the old one keeps the old leaf.
        Mutant::UncheckedLiveParent => {
            undermined(live, &[Op::Snapshot, Op::Call(Call::Remove(PRESENT + 2))], &[])
        }
        // A scan closes the snapshot's phase, and a younger leaf enters its tree before the seal.
        Mutant::LateSeal => undermined(
            Op::Snapshot,
            &[scan, remove, restore, reclaim],
            &[(0, At(Point::Sealing)), (1, Ops(2))],
        ),
        // The root that was chosen for the first get would be handed to the second.
        Mutant::StaleCap => (
            vec![vec![get, insert, get], vec![only_collect], vec![only_collect]],
            vec![
                (0, At(Point::Reserved)),
                (1, At(Point::CapChosen)),
                (0, Ops(2)),
                (0, At(Point::Reserved)),
                (2, At(Point::CapRequested)),
                (1, End),
                (0, End),
            ],
        ),
        // The leaf that it offers is younger than its cap, and another writer replaces and frees it.
        Mutant::CappedWriter => (
            vec![vec![insert], vec![only_collect, remove, reclaim]],
            vec![(0, At(Point::Descent)), (1, Ops(1)), (0, At(Point::Flagged)), (1, End)],
        ),
        Mutant::UncheckedMark => interrupted(insert, Point::Execute, &[split]),
        Mutant::UnsettledCopy => interrupted(insert, Point::Frozen, &[split]),
        Mutant::UncheckedCopy => interrupted(split, Point::Reshaping, &[remove]),
        Mutant::StaleVerdict => interrupted(
            Op::Call(Call::Add(PRESENT, 1)),
            Point::Execute,
            &[Op::Call(Call::Insert(PRESENT, 2))],
        ),
        // The batch stops between its two flags.
        Mutant::HalfInstalledBatch => {
            let batch = Batch { removed: Keys::of([PRESENT]), ..storing(&[ABSENT]) };
            let script = vec![(0, At(Point::Execute)), (0, Update(2)), (1, End)];
            (vec![vec![Op::Call(Call::Apply(batch))], vec![scan]], script)
        }
        Mutant::UncheckedRead => skewed(Point::PhaseFixed),
        Mutant::UnflaggedRead => skewed(Point::Execute),
    }
}
