//! A schedule that is written out: which thread runs, and how far.

use fastrand::Rng;
use pnb_atomics::model::Point;

/// Where a turn ends. A thread stops before the access that an event announces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Until {
    At(Point),
    /// At this event of the turn, counted from 1.
    Event(usize),
    /// At this read-modify-write of the turn, counted from 1.
    Update(usize),
    /// When this many operations have returned.
    Ops(usize),
    /// When an operation has returned, or gives way.
    Blocked,
    End,
}

/// A thread, and how far it runs while the others stand still.
pub type Turn = (usize, Until);

/// After the last turn, the threads run to their ends one by one.
pub type Script = Vec<Turn>;

/// The points of Execute and Help, in order.
pub const PROTOCOL: [Point; 7] = [
    Point::Execute,
    Point::Flagged,
    Point::Trying,
    Point::Marked,
    Point::Frozen,
    Point::Swung,
    Point::Decided,
];

/// The points at which a writer narrows one call and caps another.
pub const CAPPING: [Point; 6] = [
    Point::NarrowRequested,
    Point::Narrowed,
    Point::CapRequested,
    Point::Sealing,
    Point::CapChosen,
    Point::Capped,
];

const OTHER_POINTS: [Point; 9] = [
    Point::Help,
    Point::Claimed,
    Point::Taking,
    Point::GivingWay,
    Point::Descent,
    Point::PhaseFixed,
    Point::Reserved,
    Point::Reshaping,
    Point::Free,
];

/// One of `points`.
pub fn any(rng: &mut Rng, points: &[Point]) -> Until {
    Until::At(points[rng.usize(..points.len())])
}

/// Long stalls at and just after the named points, which a uniform choice would seldom make.
pub fn random(rng: &mut Rng, threads: usize, turns: usize) -> Script {
    let mut script = Script::new();
    for _ in 0..turns {
        let thread = rng.usize(..threads);
        let until = match rng.u8(..12) {
            0..3 => any(rng, &PROTOCOL),
            3..5 => any(rng, &OTHER_POINTS),
            5 => any(rng, &CAPPING),
            6..9 => Until::Ops(rng.usize(1..4)),
            9 => Until::Update(rng.usize(1..8)),
            _ => Until::Event(rng.usize(1..60)),
        };
        script.push((thread, until));
        if rng.u8(..3) == 0 {
            script.push((thread, Until::Event(rng.usize(1..8))));
        }
    }
    script
}
