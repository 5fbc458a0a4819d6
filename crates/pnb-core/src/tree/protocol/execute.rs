//! Execute: open a phase, flag the slots, shake hands, and take the flags away.
//!
//! The branches that a write replaces have been marked before. Once the flags stand, one CAS on the
//! outcome commits or aborts the whole attempt.

use std::ptr::{self, NonNull};
use std::sync::Arc;

use pnb_atomics::{Outcome, Phase};

use super::help::handshake;
use super::{Present, Shared, Step};
use crate::probe::{mutant, reached};
use crate::tree::node::{Departure, Fresh, Header, Leaf, Life, Link, Node, Record, Slot};
use crate::tree::reclaim::{Limbo, Name, Reservation};

/// How often an attempt on several slots is stamped anew after an abort. One on a single slot goes on
/// for as long as it takes, since only a scan or another write that gets through can abort it.
const RESTAMPS: usize = 3;

/// How far ahead it takes its phase then, for each slot. That is more than readers can close while one flag
/// is stored, and too few to use up the counter.
const PHASES_PER_SLOT: u64 = 8;

/// An attempt has changed nothing, and the write must begin again from the root.
pub(crate) struct Lost;

/// What has become of a leaf that a write has offered.
#[derive(Clone, Copy)]
pub(crate) enum Offer {
    /// The old leaf had left the tree by this phase.
    Committed { death: Phase },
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
    /// Whether an attempt on slots of `branches` may commit in the phase that it has just opened.
    #[inline]
    fn is_ready<'a>(
        &self,
        reservation: &Reservation,
        branches: impl IntoIterator<Item = &'a Header>,
    ) -> bool {
        // The owner reads what it publishes. So a cap must not have an earlier last phase, and a point must
        // have been seen to name its leaf.
        (reservation.is_open() || mutant!(CappedWriter))
            && branches.into_iter().all(|branch| self.is_writable(branch))
    }
}

/// One tree's part in an attempt.
pub(crate) struct Stake<'a> {
    shared: &'a Shared,
    reservation: &'a Reservation,
    swings: &'a [Swing<'a>],
    limbo: &'a mut Limbo,
    /// Its record while there is one, and how many of that one's flags have been stored.
    record: Option<(Record, usize)>,
}

impl Stake<'_> {
    #[inline]
    fn branches(&self) -> impl Iterator<Item = &Header> {
        self.swings.iter().map(|swing| swing.branch)
    }

    /// Stores flags until one fails, and returns whether all stand.
    ///
    /// # Safety
    ///
    /// As for [`execute`].
    #[inline]
    unsafe fn flag(&mut self, phase: Phase, joint: Option<Arc<Outcome>>) -> bool {
        for swing in self.swings.iter().filter(|swing| swing.ends[0] != swing.ends[1]) {
            // SAFETY: the node is ours. The helpers of an aborted record never read it.
            unsafe { Header::stamp(swing.ends[1], phase, swing.prev(phase)) };
        }
        let record = Record::new(self.limbo.pool(), phase, joint, self.swings, |swing| swing.ends);
        let flag = |&(index, swing): &(usize, &Swing<'_>)| {
            swing.slot.replace(Link::to(swing.ends[0]), record.flag(index))
        };
        let flagged = self.swings.iter().enumerate().take_while(flag).count();
        self.record = Some((record, flagged));
        flagged == self.swings.len()
    }

    /// Takes the flags away, once the attempt is decided. Its owner saw their branches unsealed in `birth`.
    #[inline]
    fn unflag(&mut self, committed: bool, birth: Phase) {
        let Some((record, flagged)) = self.record.take() else { return };
        let committed =
            if mutant!(SplitOutcome) { record.outcome().decide(committed) } else { committed };
        for (index, swing) in self.swings[..flagged].iter().enumerate() {
            swing.slot.replace(record.flag(index), Link::to(swing.ends[usize::from(committed)]));
        }
        let life = Life { birth, death: self.shared.counter().current() };
        // SAFETY: only the owner stores flags, and every one is gone.
        unsafe { self.limbo.retire(record.into_garbage(), life) };
    }
}

/// Swings every slot of every stake at one instant, or none.
///
/// Readers may close phases faster than many flags can be stored. So after an abort, such an attempt takes
/// a phase that lies ahead, which readers pass by. Its handshake then makes the counter leap there.
///
/// # Safety
///
/// Each stake's swings are from its `Present`, and its limbo is of that tree. Each new child is the caller's
/// own, holds the range of the old one, and belongs to the tree if this succeeds. Every branch that then
/// leaves was marked before its children were read.
pub(crate) unsafe fn execute(stakes: &mut [Stake<'_>]) -> Result<(), Lost> {
    let (counter, is_joint) = (stakes[0].shared.counter(), stakes.len() > 1);
    assert!(stakes[1..].iter().all(|stake| ptr::eq(stake.shared.counter(), counter)));
    let is_single = !is_joint && stakes[0].swings.len() == 1;
    let are_ready = |stakes: &[Stake<'_>]| {
        stakes.iter().all(|stake| stake.shared.is_ready(stake.reservation, stake.branches()))
    };
    let mut ahead = 0;
    for restamps in 0.. {
        let opened = counter.open();
        let is_ready = are_ready(stakes);
        reached!(Execute);
        if !is_ready {
            break;
        }
        let phase = opened.later_by(ahead);
        let joint = (is_joint && !mutant!(SplitOutcome)).then(|| Arc::new(Outcome::undecided()));
        // SAFETY: the caller's promise.
        let is_whole = stakes.iter_mut().all(|stake| unsafe { stake.flag(phase, joint.clone()) });
        let shakes_hands = || match ahead {
            0 => handshake(counter, phase, stakes.iter().flat_map(Stake::branches)),
            // Seals and caps of the phases between come before the leap, so it looks at those again.
            _ => counter.leap_to(phase) && (are_ready(stakes) || mutant!(UncheckedLeap)),
        };
        let (record, _) = stakes[0].record.as_ref().expect("the first stake always has one");
        let committed = decide(record.outcome(), || is_whole && shakes_hands());
        stakes.iter_mut().for_each(|stake| stake.unflag(committed, opened));
        if committed {
            return Ok(());
        }
        if !is_whole || !is_single && restamps == RESTAMPS {
            break;
        }
        if !is_single {
            ahead = stakes.iter().map(|stake| PHASES_PER_SLOT * stake.swings.len() as u64).sum();
        }
        reached!(Retry);
    }
    Err(Lost)
}

/// The owner's handshake, and the outcome.
#[inline]
fn decide(outcome: &Outcome, handshake: impl FnOnce() -> bool) -> bool {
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
    /// This tree's part in an attempt.
    #[inline]
    pub(crate) fn stake<'a>(self, swings: &'a [Swing<'a>], limbo: &'a mut Limbo) -> Stake<'a>
    where
        'g: 'a,
    {
        Stake { shared: self.shared, reservation: self.reservation, swings, limbo, record: None }
    }

    /// As [`execute`], in this tree alone.
    ///
    /// # Safety
    ///
    /// As for that.
    #[inline]
    pub(crate) unsafe fn execute(
        self,
        swings: &[Swing<'_>],
        limbo: &mut Limbo,
    ) -> Result<(), Lost> {
        // SAFETY: the caller's promise.
        unsafe { execute(&mut [self.stake(swings, limbo)]) }
    }

    /// As `execute`, for one leaf, with no record. If it commits, it counts the `entries` and the bytes of
    /// boxes that the tree has gained, and retires the old leaf.
    ///
    /// # Safety
    ///
    /// As for `execute`.
    #[inline]
    pub(crate) unsafe fn execute_leaf(
        self,
        step: Step<'g, K, V>,
        (old, new): (Leaf<'g, K, V>, Fresh),
        (entries, box_bytes): (isize, usize),
        limbo: &mut Limbo,
    ) -> Offer {
        limbo.enter(self.era_of(old));
        let (branch, bytes) = (step.branch.node().header(), new.bytes() + box_bytes);
        // SAFETY: the caller's promise.
        let offer = unsafe {
            self.shared.offer(
                self.reservation,
                (branch, step.slot()),
                old.node().pointer(),
                new,
                limbo,
            )
        };
        if let Offer::Committed { .. } = offer {
            limbo.count(entries, bytes);
        }
        offer
    }
}

impl Shared {
    /// # Safety
    ///
    /// As for [`execute`], with `old` and `new` as the one swing of `slot`.
    #[inline(never)]
    unsafe fn offer(
        &self,
        reservation: &Reservation,
        (branch, slot): (&Header, &Slot),
        old: NonNull<Header>,
        new: Fresh,
        limbo: &mut Limbo,
    ) -> Offer {
        debug_assert!(old != new.pointer());
        let (counter, flag) = (self.counter(), Link::offering(new.pointer()));
        if !mutant!(UnnamedOffer) {
            reservation.name(Name::OFFER, new.pointer());
        }
        let phase = counter.open();
        let is_ready = self.is_ready(reservation, [branch]);
        reached!(Execute);
        // SAFETY: the leaf is ours, and nobody knows it yet.
        unsafe { Header::stamp(new.pointer(), phase, Some(old)) };
        if !is_ready || !slot.replace(Link::to(old), flag) {
            limbo.discard(new);
            return Offer::Lost;
        }
        // SAFETY: the reservation covers both, whoever retires them.
        let header = |node: NonNull<Header>| unsafe { Node::<(), ()>::new(node) }.header();
        if !decide(header(new.pointer()).outcome(), || handshake(counter, phase, [branch])) {
            slot.replace(flag, Link::to(old));
            // SAFETY: the flag is gone. Others may have seen the leaf, so it is never offered again.
            unsafe { limbo.retire_offer(new, Life { birth: phase, death: counter.current() }) };
            return Offer::Aborted;
        }
        let new = new.hand_over();
        slot.replace(flag, Link::to(new));
        if header(old).birth() == phase {
            header(new).skip_prev_to(header(old).prev());
        }
        let death = counter.current();
        // SAFETY: the commit has unlinked the old leaf.
        unsafe {
            let discard = |garbage, life| limbo.retire_unlinked(garbage, life);
            Departure { death, discard }.node(Node::<(), ()>::new(old));
        }
        Offer::Committed { death }
    }
}
