//! Writers of different leaves neither retry nor help. Writers of one leaf do.

use fastrand::Rng;
use pnb_atomics::model::Collecting;
use pnb_scan::PnbMap;

use super::Findings;
use crate::fault::{Broken, Fault};
use crate::model::execution::Trial;
use crate::model::script;
use crate::op::{Batch, Call, Key, Keys, Op};
use crate::program::{Program, balanced, packed};
use crate::subject::{Kind, Subject};

/// In a wide tree they fill four leaves under one parent, a leaf for each 8.
const KEYS: Key = 32;
const SCHEDULES: usize = 20;

/// In the binary tree a write flags the parent, so there the writers are under different ones.
pub fn writers(kind: Kind, rng: &mut Rng, findings: &mut Findings) -> Result<(), Fault> {
    let single = |key| [Call::Remove(key), Call::Insert(key, 0)];
    let batch = |keys: [Key; 2]| {
        let (keys, nothing) = (Keys::of(keys), Batch::default());
        [Batch { removed: keys, ..nothing }, Batch { stored: keys, ..nothing }].map(Call::Apply)
    };
    let (setup, pairs) = if kind == Kind::Bst {
        (balanced(2 * KEYS), vec![[single(8), single(56)]])
    } else {
        let pairs = vec![
            [single(6), single(8)],
            [batch([2, 18]), batch([10, 26])],
            [batch([2, 18]), single(10)],
        ];
        (under_one_parent()?, pairs)
    };
    let mut meetings = |pair: [[Call; 2]; 2]| {
        let threads = pair.map(|calls| calls.map(Op::Call).repeat(2)).into();
        // A collection closes a phase, and so makes any attempt begin again.
        let trial = Trial::new(Program { kind, setup: setup.clone(), threads }, Collecting::Never);
        let mut count = 0;
        for _ in 0..SCHEDULES / 2 {
            for trace in [trial.shuffle(rng.u64(..), 1)?, trial.follow(script::random(rng, 2, 12))?]
            {
                count +=
                    trace.tallies.iter().map(|tally| tally.retries + tally.helps).sum::<usize>();
            }
        }
        Ok(count)
    };
    findings.meetings_on_one_leaf += meetings([single(8); 2])?;
    pairs.into_iter().try_for_each(|pair| {
        let count = meetings(pair)?;
        Broken::Progress.unless(count == 0, || format!("{pair:?} on {kind} met {count} times"))
    })
}

fn under_one_parent() -> Result<Vec<Call>, Fault> {
    let (setup, twin) = (packed(KEYS), PnbMap::<u64, u64>::with_tiny_nodes());
    setup.iter().for_each(|&call| _ = twin.call(call));
    let shape = twin.stats();
    Broken::Suite
        .unless((shape.branches, shape.leaves) == (1, 4), || format!("the tree is {shape:?}"))?;
    Ok(setup)
}
