//! Finds a tree, and a write that changes its shape in a given way.
//!
//! The search watches `stats`, so it needs no knowledge of when nodes split or merge.

use std::cmp::Ordering::{Equal, Greater, Less};

use fastrand::Rng;
use pnb_scan::{PnbMap, Stats};

use crate::fault::{Broken, Fault};
use crate::generator::{Family, Generator};
use crate::op::{Access, Call, Key, Op};
use crate::spec::{self, Contents};
use crate::subject::{Kind, Subject};

const KEYS: Key = 32;
const EARLIEST: usize = 6;
const SEARCHES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reshape {
    /// The node counts stay: one leaf is replaced, or two share their entries anew.
    Nothing,
    LeafSplit,
    BranchSplit,
    RootSplit,
    LeafMerge,
    BranchMerge,
    RootCollapse,
}

impl Reshape {
    fn between(before: &Stats, after: &Stats) -> Self {
        let depth = after.depth.cmp(&before.depth);
        match (depth, after.branches.cmp(&before.branches), after.leaves.cmp(&before.leaves)) {
            (Greater, ..) => Self::RootSplit,
            (Less, ..) => Self::RootCollapse,
            (Equal, Greater, _) => Self::BranchSplit,
            (Equal, Less, _) => Self::BranchMerge,
            (Equal, Equal, Greater) => Self::LeafSplit,
            (Equal, Equal, Less) => Self::LeafMerge,
            (Equal, Equal, Equal) => Self::Nothing,
        }
    }
}

/// The rounds after which every tree and every change has come up.
pub const FIRST_ROUNDS: usize = 7;

/// The tree and the change of a round. They shift against each other, so every pair comes up in time. In
/// the binary tree, each insert splits a leaf and each removal merges two.
pub fn of_round(round: usize) -> (Kind, Reshape) {
    use Reshape::*;
    let wide: [_; FIRST_ROUNDS] =
        [Nothing, LeafSplit, BranchSplit, RootSplit, LeafMerge, BranchMerge, RootCollapse];
    match (Kind::ALL[round % Kind::ALL.len()], wide[(round + round / Kind::ALL.len()) % wide.len()])
    {
        (Kind::Bst, Nothing | LeafSplit | BranchSplit | RootSplit) => (Kind::Bst, LeafSplit),
        (Kind::Bst, _) => (Kind::Bst, LeafMerge),
        pair => pair,
    }
}

/// A write that is about to change a tree.
pub struct Scene {
    pub setup: Vec<Call>,
    pub write: Call,
    /// A key that the write changes.
    pub key: Key,
    /// Draws operations on that key and its neighbours.
    pub generator: Generator,
}

impl Scene {
    /// A push or a pop at one end of a queue, right after another there.
    pub fn at_an_end(mut generator: Generator) -> Self {
        let mut setup = generator.queue(1, 0).setup;
        let (is_last, pushes) = (generator.rng.bool(), generator.rng.bool());
        let mut contents = Contents::new();
        setup.iter().for_each(|&call| _ = spec::apply(&mut contents, call));
        let mut next = || {
            let (end, _) = contents.end(is_last).expect("a queue begins with several keys");
            let (call, key) = match (pushes, is_last) {
                (true, true) => (generator.insert(end + 1), end + 1),
                (true, false) => (generator.insert(end - 1), end - 1),
                (false, true) => (Call::PopLast, end),
                (false, false) => (Call::PopFirst, end),
            };
            spec::apply(&mut contents, call);
            (call, key)
        };
        setup.extend((0..if pushes { 3 } else { 1 }).map(|_| next().0));
        let (write, key) = next();
        generator.focus = Some(key);
        Self { setup, write, key, generator }
    }

    pub fn find(kind: Kind, wanted: Reshape, rng: &mut Rng) -> Result<Self, Fault> {
        for _ in 0..SEARCHES {
            let mut generator = Generator::new(rng.fork(), kind, KEYS);
            let writes = grow_and_shrink(&mut generator);
            // Each schedule repeats the setup, so the earliest are preferred.
            let matching = (0..writes.len()).filter(|&index| writes[index].2 == wanted);
            if let Some(index) = rng.choice(matching.take(EARLIEST).collect::<Vec<_>>()) {
                let (write, key, _) = writes[index];
                let setup = writes[..index].iter().map(|&(call, ..)| call).collect();
                generator.focus = Some(key);
                return Ok(Self { setup, write, key, generator });
            }
        }
        Err(Broken::Suite.because(format!("no write to {kind} makes a {wanted:?}")))
    }
}

/// The writes that have an effect, each with a key that it changes and what it does to the shape.
fn grow_and_shrink(generator: &mut Generator) -> Vec<(Call, Key, Reshape)> {
    let twin = PnbMap::<u64, u64>::with_tiny_nodes();
    let mut contents = Contents::new();
    let mut writes = Vec::new();
    let length = generator.rng.usize(4..60);
    for step in 0..2 * length {
        let family = match (step < length, generator.rng.u8(..12)) {
            (_, 1) if generator.kind != Kind::Bst => Family::Atomic,
            (true, _) => Family::Grow,
            (false, 0) => Family::Bulk,
            (false, _) => Family::Shrink,
        };
        let Op::Call(call) = generator.op(family) else { continue };
        // Its first write may change nothing, and would not be the one that the scene is about.
        // In a group the same goes for each call that comes to the maps one by one.
        let has_parts =
            generator.kind == Kind::Group && matches!(call, Call::Take | Call::Transact(_));
        if has_parts || matches!(call, Call::Append(..) | Call::Extend(..)) {
            continue;
        }
        let (old, shape) = (contents.clone(), twin.stats());
        spec::apply(&mut contents, call);
        twin.call(call);
        let reshape = match generator.kind {
            Kind::Bst if step < length => Reshape::LeafSplit,
            Kind::Bst => Reshape::LeafMerge,
            _ => Reshape::between(&shape, &twin.stats()),
        };
        let changed = (0..KEYS).find(|key| old.get(key) != contents.get(key));
        writes.extend(changed.map(|key| (call, key, reshape)));
    }
    writes
}
