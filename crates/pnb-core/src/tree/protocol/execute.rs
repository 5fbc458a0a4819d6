//! Execute: open a phase, flag the slots, shake hands, and take the flags away.
//!
//! The branches that a write replaces have been marked before. Once the flags stand, one CAS on the
//! outcome commits or aborts the whole attempt.

use std::ptr::NonNull;

use pnb_atomics::Phase;

use super::help::handshake;
use super::{Present, Shared, Step};
use crate::probe::{mutant, reached};
use crate::tree::node::{Fresh, Header, Leaf, Life, Link, Node, Record, Slot};
use crate::tree::reclaim::{Limbo, Name, Reservation};

/// How often an attempt on several slots is stamped anew after an abort. One on a single slot goes on
/// for as long as it takes, since only a scan or another write that gets through can abort it.
const RESTAMPS: usize = 3;

/// An attempt has changed nothing, and the write must begin again from the root.
pub(crate) struct Lost;

/// What has become of a leaf that a write has offered.
pub(crate) enum Offer {
    Committed,
    /// Its flag has stood. The old leaf may still stand, and the caller may offer another.
    Aborted,
    /// Its flag has never stood, and the write must begin again from the root.
    Lost,
}

/// One slot of an attempt.
pub(crate) struct Swing<'g> {
    branch: &'g Header,
    slot: &'g Slot,
    old: &'g Header,
    /// The old and the new child, which are equal if the attempt only needs the child to stay.
    ends: [NonNull<Header>; 2],
}

impl<'g> Swing<'g> {
    #[inline]
    pub(crate) fn new<K, V>(
        step: Step<'g, K, V>,
        old: Node<'g, K, V>,
        new: Node<'g, K, V>,
    ) -> Self {
        let ends = [old.pointer(), new.pointer()];
        Self { branch: step.branch.node().header(), slot: step.slot(), old: old.header(), ends }
    }

    /// `prev` for a node of `phase` in this slot. No scan stops at a node that is replaced in its own
    /// phase, so it passes over that.
    #[inline]
    fn prev(&self, phase: Phase) -> Option<NonNull<Header>> {
        if self.old.birth() < phase { Some(self.ends[0]) } else { self.old.prev() }
    }
}

impl Shared {
    /// Opens a phase for an attempt on slots of `branches`.
    #[inline]
    fn open<'a>(
        &self,
        reservation: &Reservation,
        branches: impl IntoIterator<Item = &'a Header>,
    ) -> Result<Phase, Lost> {
        let phase = self.counter().open();
        // The owner reads what it publishes. So a cap must not have an earlier last phase, and a point must
        // have been seen to name its leaf.
        let is_covered = reservation.is_open() || mutant!(CappedWriter);
        let is_writable = branches.into_iter().all(|branch| self.is_writable(branch));
        reached!(Execute);
        if is_covered && is_writable { Ok(phase) } else { Err(Lost) }
    }

    /// # Safety
    ///
    /// As for [`Present::execute`].
    unsafe fn execute(
        &self,
        reservation: &Reservation,
        swings: &[Swing<'_>],
        limbo: &mut Limbo,
    ) -> Result<(), Lost> {
        let branches = || swings.iter().map(|swing| swing.branch);
        for restamps in 0.. {
            let phase = self.open(reservation, branches())?;
            for swing in swings.iter().filter(|swing| swing.ends[0] != swing.ends[1]) {
                // SAFETY: the node is ours. The helpers of an aborted record never read it.
                unsafe { Header::stamp(swing.ends[1], phase, swing.prev(phase)) };
            }
            let record = Record::new(limbo.pool(), phase, swings, |swing| swing.ends);
            let flag = |(index, swing): (usize, &Swing<'_>)| {
                swing.slot.replace(Link::to(swing.ends[0]), record.flag(index))
            };
            let flagged = swings.iter().enumerate().take_while(|&swing| flag(swing)).count();
            let is_whole = flagged == swings.len();
            let committed = decide(record.outcome(), || {
                is_whole && handshake(self.counter(), phase, branches())
            });
            for (index, swing) in swings[..flagged].iter().enumerate() {
                swing
                    .slot
                    .replace(record.flag(index), Link::to(swing.ends[usize::from(committed)]));
            }
            // SAFETY: only the owner stores flags, and every one is gone.
            unsafe {
                limbo.retire(
                    record.into_garbage(),
                    Life { birth: phase, death: self.counter().current() },
                )
            };
            if committed {
                return Ok(());
            }
            if !is_whole || swings.len() > 1 && restamps == RESTAMPS {
                break;
            }
            reached!(Retry);
        }
        Err(Lost)
    }
}

/// The owner's handshake, and the outcome.
#[inline]
fn decide(outcome: &pnb_atomics::Outcome, handshake: impl FnOnce() -> bool) -> bool {
    reached!(Flagged);
    reached!(Trying);
    let may_commit = handshake();
    reached!(Frozen);
    let committed = outcome.decide(may_commit);
    reached!(Swung);
    reached!(Decided);
    committed
}

impl<'g, K, V> Present<'g, K, V> {
    /// Swings every slot at one instant, or none.
    ///
    /// # Safety
    ///
    /// The swings are from this `Present`, and `limbo` is of its tree. Each new child is the caller's
    /// own, holds the range of the old one, and belongs to the tree if this succeeds. Every branch that
    /// then leaves was marked before its children were read.
    #[inline]
    pub(crate) unsafe fn execute(
        self,
        swings: &[Swing<'_>],
        limbo: &mut Limbo,
    ) -> Result<(), Lost> {
        // SAFETY: the caller's promise.
        unsafe { self.shared.execute(self.reservation, swings, limbo) }
    }

    /// As `execute`, for one leaf, with no record.
    ///
    /// # Safety
    ///
    /// As for `execute`.
    #[inline]
    pub(crate) unsafe fn execute_leaf(
        self,
        step: Step<'g, K, V>,
        old: Leaf<'g, K, V>,
        new: Fresh,
        limbo: &mut Limbo,
    ) -> Offer {
        let (shared, old) = (self.shared, old.node());
        let (branch, slot, flag) =
            (step.branch.node().header(), step.slot(), Link::offering(new.pointer()));
        if !mutant!(UnnamedOffer) {
            self.reservation.name(Name::Offer, new.pointer());
        }
        let flagged = shared.open(self.reservation, [branch]).ok().filter(|&phase| {
            // SAFETY: the leaf is ours, and nobody knows it yet.
            unsafe { Header::stamp(new.pointer(), phase, Some(old.pointer())) };
            slot.replace(Link::to(old.pointer()), flag)
        });
        let Some(phase) = flagged else {
            new.discard(limbo.pool());
            return Offer::Lost;
        };
        // SAFETY: the reservation covers it, whoever retires it.
        let header = unsafe { Node::<K, V>::new(new.pointer()) }.header();
        let committed = decide(header.outcome(), || handshake(shared.counter(), phase, [branch]));
        slot.replace(flag, Link::to(if committed { new.pointer() } else { old.pointer() }));
        if !committed {
            // SAFETY: the flag is gone. Others may have seen the leaf, so it is never offered again.
            unsafe {
                limbo.retire(
                    new.into_garbage(),
                    Life { birth: phase, death: shared.counter().current() },
                )
            };
            return Offer::Aborted;
        }
        if old.header().birth() == phase {
            header.skip_prev_to(old.header().prev());
        }
        new.hand_over();
        Offer::Committed
    }
}
