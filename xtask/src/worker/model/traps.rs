//! For each step that looks removable, the one schedule that goes wrong without it.

use pnb_atomics::model::{Mutant, Point};

use super::execution::Trial;
use super::script::{Script, Until};
use crate::fault::{Broken, Fault};
use crate::op::{Call, EVERYTHING, Key, Op, Order};
use crate::program::{Program, balanced};
use crate::subject::Kind;

pub const MUTANTS: [Mutant; 6] = [
    Mutant::NoHandshake,
    Mutant::ScansDoNotHelp,
    Mutant::GetsDoNotHelp,
    Mutant::NoGracePeriod,
    Mutant::FreeUnderSnapshot,
    Mutant::UnannouncedSnapshot,
];

const KEYS: Key = 64;
/// Far from both ends, so that opening an iterator passes neither key's parent.
const PRESENT: Key = 32;
/// The setup removes it, so its leaf has room for it and does not split.
const ABSENT: Key = 30;

pub struct Trap {
    trial: Trial,
    script: Script,
    /// How the mutant shows.
    pub symptom: Broken,
}

impl Trap {
    /// `None` if the tree lacks the step that `mutant` leaves out.
    pub fn new(mutant: Mutant, kind: Kind) -> Option<Self> {
        let insert = Op::Call(Call::Insert(ABSENT, 0));
        let remove = Op::Call(Call::Remove(PRESENT));
        let restore = Op::Call(Call::Insert(PRESENT, 0));
        let reclaim = Op::Call(Call::Reclaim);
        let get = Op::Call(Call::Contains(ABSENT));
        let scan = Op::Call(Call::Scan(EVERYTHING));
        let open = Op::Range(EVERYTHING, Order::Forward);

        // The writer stalls. The reader opens an iterator and takes a second look, which must agree
        // with what the iterator shows once the writer has finished.
        let overtaken = |stall, look| {
            let script = vec![(0, Until::At(stall)), (1, Until::Ops(2)), (0, Until::End)];
            ([vec![insert], vec![open, look, Op::CloseOldest]], script, Broken::Linearizability)
        };
        // The reader holds a view. The writer replaces a leaf in it twice, and frees what it can.
        let undermined = |view, opening: &[_]| {
            let threads = [vec![view, Op::CloseOldest], vec![remove, restore, reclaim]];
            (threads, [opening, &[(0, Until::Ops(1)), (1, Until::End)]].concat(), Broken::Memory)
        };
        let (threads, script, symptom) = match mutant {
            Mutant::NoHandshake => overtaken(Point::Execute, get),
            Mutant::ScansDoNotHelp => overtaken(Point::Frozen, scan),
            Mutant::GetsDoNotHelp => overtaken(Point::Frozen, get),
            Mutant::NoGracePeriod => undermined(open, &[]),
            Mutant::FreeUnderSnapshot => undermined(Op::Snapshot, &[]),
            Mutant::UnannouncedSnapshot => {
                undermined(Op::Snapshot, &[(0, Until::At(Point::PhaseFixed)), (1, Until::Ops(1))])
            }
        };
        let setup = [balanced(KEYS), vec![Call::Remove(ABSENT)]].concat();
        let fits = threads.iter().flatten().all(|&op| kind.has(op));
        let trial = Trial::new(Program { kind, setup, threads: threads.into() }, false);
        fits.then_some(Self { trial, script, symptom })
    }

    pub fn spring(&self, mutant: Option<Mutant>) -> Result<(), Fault> {
        let trace = Trial { mutant, ..self.trial.clone() }.follow(self.script.clone())?;
        Broken::Suite
            .unless(trace.missed == 0, || format!("a stop of {:?} was missed", self.script))
    }
}
