//! A schedule that is written out: which thread runs, and how far.

use fastrand::Rng;
use pnb_atomics::model::Point;

/// Where a turn ends. A thread stops before the access that an event announces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Until {
    At(Point),
    /// At this event of the turn, counted from 1.
    Event(usize),
    /// When this many operations have returned.
    Ops(usize),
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

const OTHER_POINTS: [Point; 5] =
    [Point::Help, Point::Descent, Point::PhaseFixed, Point::SnapshotAnnounced, Point::Free];

/// Long stalls at and just after the named points, which a uniform choice would seldom make.
pub fn random(rng: &mut Rng, threads: usize, turns: usize) -> Script {
    let mut script = Script::new();
    for _ in 0..turns {
        let thread = rng.usize(..threads);
        script.push(match rng.u8(..10) {
            0..3 => (thread, Until::At(PROTOCOL[rng.usize(..PROTOCOL.len())])),
            3..5 => (thread, Until::At(OTHER_POINTS[rng.usize(..OTHER_POINTS.len())])),
            5..8 => (thread, Until::Ops(rng.usize(1..4))),
            _ => (thread, Until::Event(rng.usize(1..40))),
        });
        if rng.u8(..3) == 0 {
            script.push((thread, Until::Event(rng.usize(1..8))));
        }
    }
    script
}
