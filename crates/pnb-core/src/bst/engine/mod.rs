//! The paper's Execute, Help and handshake.
//!
//! # Invariants
//!
//! - **Freezing.** A node's slots change only while it is flagged. A node with slots leaves the tree
//!   only while it is marked, and that mark stays.
//! - **One outcome.** Versions do not repeat, so a freeze CAS that fails for one helper fails for
//!   all, and one that has succeeded cannot succeed again.
//! - **The flag goes last.** Marks are set from the top down and taken back from the bottom up,
//!   all before the flag is cleared. The owner retires the record and the nodes after that.
//! - **A helper touches only live nodes.** It was pinned at a time when the flag stood. At that time
//!   the flagged node and its children were in the tree; and it moves on to a further node only
//!   after it has seen that node's parent marked for the same operation, which holds the child in
//!   the tree too. So none of them was retired before the helper was pinned.
//!
//! Helpers compare no keys and run no user code.

mod plan;

use std::hint;
use std::ptr::{self, NonNull};

use pnb_atomics::{Phase, PhaseCounter, State, Update, Version};

pub(crate) use plan::{Claim, Operation, Plan, Slot, Word};

use super::epoch::{Bag, EpochPin};
use crate::handshake::{PATIENCE, phase_is_open};
use crate::probe::{reached, reading};

/// What a write leaves behind.
pub(crate) enum Garbage<N> {
    Node(NonNull<N>),
    Operation(NonNull<Operation<N>>),
}

impl<N> Drop for Garbage<N> {
    fn drop(&mut self) {
        // SAFETY: garbage owns its box, and a bag drops it only when no thread can reach that.
        unsafe {
            match *self {
                Self::Node(node) => drop(Box::from_raw(node.as_ptr())),
                Self::Operation(operation) => drop(Box::from_raw(operation.as_ptr())),
            }
        }
    }
}

/// The protocol, as a pinned thread runs it on one tree.
#[derive(Clone, Copy)]
pub(crate) struct Engine<'p> {
    counter: &'p PhaseCounter,
}

impl<'p> Engine<'p> {
    /// # Safety
    ///
    /// `counter` and the pin belong to one tree, and every word given to this engine belongs to a
    /// node of that tree. Only `help_flag` may be given a node that left it before the pin.
    #[inline]
    pub(crate) unsafe fn new(counter: &'p PhaseCounter, _pin: &'p EpochPin) -> Self {
        Self { counter }
    }

    /// The version of a node that is not frozen. Helps the operation that holds a frozen one.
    #[inline]
    pub(crate) fn version<N>(self, word: &Word<N>) -> Option<Version> {
        let update = word.load();
        if let Update::Clean(version) = update {
            return Some(version);
        }
        self.wait_or_help(word, update);
        None
    }

    /// Sees the operation that has flagged a node, if any, to its end.
    #[inline]
    pub(crate) fn help_flag<N>(self, word: &Word<N>) {
        // The scan's close of the phase and this load pair with the flag CAS and the load in `handshake`.
        if let update @ Update::Flag(_) = word.load() {
            self.wait_or_help(word, update);
        }
    }

    #[cold]
    fn wait_or_help<N>(self, word: &Word<N>, frozen: Update<Plan<N>>) {
        let (Update::Flag(operation) | Update::Mark(operation)) = frozen else { return };
        let mut patience = PATIENCE;
        while patience > 0 {
            hint::spin_loop();
            if word.load() != frozen {
                return;
            }
            patience -= 1;
        }
        reached!(Help);
        // SAFETY: we have seen a flag while pinned, or a mark on a node that was in the tree after
        // we pinned. Either way the operation's flag stood at some time since.
        unsafe { self.help(operation) };
    }

    /// The paper's Execute: one attempt at `plan`. Returns whether it committed.
    ///
    /// # Safety
    ///
    /// The plan is as its fields say, for nodes reached under this engine's pin. `phase` was opened
    /// on this engine's counter, and `bag` belongs to the same tree.
    #[inline]
    pub(crate) unsafe fn execute<N>(
        self,
        phase: Phase,
        plan: Plan<N>,
        bag: &mut Bag<Garbage<N>>,
    ) -> bool {
        debug_assert!(phase > Phase::ZERO, "that phase is never opened");
        debug_assert!(plan.old != plan.new, "the new node is in the tree already");
        debug_assert!(
            plan.marks.iter().all(|mark| mark.word != plan.flag.word),
            "the flagged node must stay"
        );
        reached!(Execute);
        let Claim { word, version } = plan.flag;
        let operation = NonNull::from(Box::leak(Box::new(Operation::new(phase, plan))));
        // SAFETY: the flagged node is protected by the pin.
        // Until the flag CAS succeeds nobody else knows the record; once `help` returns the flag is
        // gone, so no thread that pins later can find it.
        unsafe {
            let flag = Update::Flag(operation);
            if word.as_ref().compare_exchange(Update::Clean(version), flag).is_err() {
                drop(Garbage::Operation(operation));
                return false;
            }
            reached!(Flagged);
            let committed = self.help(operation);
            bag.retire(Garbage::Operation(operation));
            committed
        }
    }

    /// The paper's Help: takes an operation to its end and unfreezes the nodes that survive it.
    /// Returns whether it committed.
    ///
    /// # Safety
    ///
    /// The operation's flag stood at some time while this engine's pin was held.
    #[inline]
    unsafe fn help<N>(self, pointer: NonNull<Operation<N>>) -> bool {
        debug_assert!(pointer.is_aligned(), "the pointer still has its tag");
        reading!(pointer);
        // SAFETY: the record is retired after its flag goes, so the pin protects it.
        let operation = unsafe { pointer.as_ref() };
        let plan = operation.plan();

        let mut state = self.handshake(operation);
        if state == State::Try {
            reached!(Trying);
            // SAFETY: the caller's promise.
            if plan.marks.is_empty() || unsafe { mark(pointer, &plan.marks) } {
                reached!(Frozen);
                // SAFETY: the slot lies in the flagged node, which is live (see the module).
                unsafe { plan.slot.as_ref() }.swing(plan.old, plan.new);
                reached!(Swung);
                operation.commit();
                state = State::Commit;
            } else {
                operation.abort();
                state = State::Abort;
            }
        }
        reached!(Decided);

        // SAFETY: the caller's promise; the operation has ended.
        unsafe {
            if state == State::Abort {
                unmark(pointer, &plan.marks);
            }
            unfreeze(&plan.flag, Update::Flag(pointer));
        }
        state == State::Commit
    }

    /// Lets a flagged operation try only if no scan has closed its phase.
    #[inline]
    fn handshake<N>(self, operation: &Operation<N>) -> State {
        // The flag CAS in `execute` and this load pair with the close in `Bst::view` and the load in
        // `help_flag`: the attempt aborts, or the scan finds its flag.
        operation.decide(phase_is_open(self.counter, operation.phase()))
    }
}

/// Marks the nodes in turn, and stops at the first that has moved on from its claimed version.
///
/// # Safety
///
/// As for `help`; `marks` are the operation's.
unsafe fn mark<N>(operation: NonNull<Operation<N>>, marks: &[Claim<N>]) -> bool {
    // SAFETY: the caller's promise.
    debug_assert!(ptr::eq(marks, &*unsafe { operation.as_ref() }.plan().marks));
    let mark = Update::Mark(operation);
    marks.iter().all(|claim| {
        // SAFETY: every earlier node has been seen frozen, so this one is live (see the module).
        let word = unsafe { claim.word.as_ref() };
        let found = word.compare_exchange(Update::Clean(claim.version), mark).err();
        let marked = found.is_none_or(|found| found == mark);
        if marked {
            reached!(Marked);
        }
        marked
    })
}

/// Takes back the marks of an aborted operation, the lowest first.
///
/// # Safety
///
/// As for `mark`.
#[cold]
unsafe fn unmark<N>(operation: NonNull<Operation<N>>, marks: &[Claim<N>]) {
    // SAFETY: the caller's promise.
    debug_assert!(ptr::eq(marks, &*unsafe { operation.as_ref() }.plan().marks));
    let mark = Update::Mark(operation);
    // SAFETY: as in `mark`. A node without our mark has none below it, so nothing is missed.
    unsafe {
        let standing = marks.iter().take_while(|claim| claim.word.as_ref().load() == mark).count();
        marks[..standing].iter().rev().for_each(|claim| unfreeze(claim, mark));
    }
}

/// Gives a node its next version, unless another helper has done so.
///
/// # Safety
///
/// The claimed node is live.
#[inline]
unsafe fn unfreeze<N>(claim: &Claim<N>, frozen: Update<Plan<N>>) {
    debug_assert!(!matches!(frozen, Update::Clean(_)), "a clean node keeps its version");
    // SAFETY: the caller's promise.
    let word = unsafe { claim.word.as_ref() };
    let _ = word.compare_exchange(frozen, Update::Clean(claim.version.next()));
}
