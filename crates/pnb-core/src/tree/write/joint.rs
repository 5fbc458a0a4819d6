//! One attempt that spans several trees.
//!
//! Each tree's part of it lives on the stack: its reservation, its changes and its new nodes. So the parts
//! nest. Each plans its swings and calls the next, the last executes them all, and on the way back each
//! hands its nodes over to its tree, or frees them.

use std::any::Any;
use std::cell::Cell;
use std::cmp::Reverse;
use std::mem;
use std::panic::{self, AssertUnwindSafe};

use super::batch::Failure;
use super::retry::Part;
use crate::tree::protocol::{Lost, Stake, execute};

/// The rest of an attempt, as one of its parts sees it.
pub(super) struct Joint<'j, 'p> {
    /// Those of the parts before it.
    stakes: Vec<Stake<'j>>,
    later: &'j mut [Part<'p>],
    ending: &'j Ending,
}

#[derive(Default)]
struct Ending {
    has_committed: Cell<bool>,
    /// A panic after the commit waits here. If it passed through the earlier parts, they would free nodes
    /// that are in their trees.
    panic: Cell<Option<Box<dyn Any + Send>>>,
}

/// Makes the writes of all `parts`, which are of different trees of one group, at one instant.
pub(super) fn attempt_together(parts: &mut [Part<'_>]) -> Result<(), Failure> {
    // The first part holds its reservation for longest, and a large one is the last to be capped.
    parts.sort_unstable_by_key(|part| Reverse(part.side.size()));
    let ending = Ending::default();
    let stakes = Vec::with_capacity(parts.len());
    let result = Joint { stakes, later: parts, ending: &ending }.go_on();
    ending.panic.take().map_or(result, |payload| panic::resume_unwind(payload))
}

impl<'j> Joint<'j, '_> {
    /// Adds one tree's stake, and sees the attempt to its end. It has committed if and only if this
    /// returns `Ok`.
    ///
    /// # Safety
    ///
    /// The stake is as [`execute`] asks.
    pub(super) unsafe fn execute(mut self, stake: Stake<'j>) -> Result<(), Failure> {
        self.stakes.push(stake);
        let ending = self.ending;
        panic::catch_unwind(AssertUnwindSafe(|| self.go_on())).unwrap_or_else(|payload| {
            if !ending.has_committed.get() {
                panic::resume_unwind(payload);
            }
            // The destructor of an earlier payload might panic too.
            mem::forget(ending.panic.replace(Some(payload)));
            Ok(())
        })
    }

    fn go_on(self) -> Result<(), Failure> {
        let Self { mut stakes, mut later, ending } = self;
        while let Some((next, rest)) = later.split_first_mut() {
            if next.side.size() > 0 {
                return next.side.attempt(Some(Joint { stakes, later: rest, ending }));
            }
            later = rest;
        }
        // SAFETY: every stake has come through `Joint::execute`.
        unsafe { execute(&mut stakes) }.map_err(|Lost| Failure::Lost)?;
        ending.has_committed.set(true);
        Ok(())
    }
}
