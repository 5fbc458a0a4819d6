//! What a get, a scan and a write each do when they meet a flag.
//!
//! An attempt that commits takes effect when it is decided, or when its phase is closed if that comes
//! first. None of these runs user code, waits without a bound, or reads a slot twice for its answer.
//!
//! # Safety
//!
//! Each function takes a link that was loaded from a slot under a reservation or a snapshot that is
//! still held, and returns a node that this covers. A flag is retired after it has left its slot, and
//! with a birth no later than the phase that its owner saw unsealed, so it is covered like a child.

use std::hint;
use std::ptr::{self, NonNull};

use pnb_atomics::{Phase, PhaseCounter};

use crate::handshake::{PATIENCE, phase_is_open};
use crate::probe::{mutant, reached, reading};
use crate::tree::node::{Attempt, Header, Link, MAX_WIDTH, Slot};

/// A writer gives the owner of a record more time for each of its slots, up to this many.
const MOST_AWAITED_SLOTS: usize = 256;

impl Attempt<'_> {
    /// The child, once `commit` has decided an attempt that nobody had.
    fn decided(&self, commit: impl FnOnce() -> bool) -> NonNull<Header> {
        let is_half_installed = mutant!(HalfInstalledBatch) && self.slots > 1;
        self.child(
            self.outcome
                .get()
                .unwrap_or_else(|| is_half_installed || self.outcome.decide(commit())),
        )
    }
}

/// The child for a get: one that stood in the slot at some time since the link was loaded.
///
/// # Safety
///
/// See the module.
#[cold]
pub(super) unsafe fn child_now(link: Link, counter: &PhaseCounter) -> NonNull<Header> {
    reached!(Help);
    // SAFETY: the caller's promise.
    let attempt = unsafe { link.attempt() };
    let is_undecided = attempt.outcome.get().is_none() && !mutant!(HalfInstalledBatch);
    // Until the phase is closed, no scan has seen the attempt, and the get can come before it. This
    // load pairs with a scan's close: a get that begins after that sees it, and decides.
    if is_undecided && (counter.current() <= attempt.phase || mutant!(GetsDoNotHelp)) {
        return attempt.old;
    }
    attempt.decided(|| false)
}

/// The child for a scan of a closed phase, or a later one whose `prev` leads to it.
///
/// # Safety
///
/// See the module. The phase was closed before the link was loaded.
#[cold]
pub(super) unsafe fn child_for_scan(link: Link, phase: Phase) -> NonNull<Header> {
    reached!(Help);
    // SAFETY: the caller's promise.
    let attempt = unsafe { link.attempt() };
    if attempt.phase > phase || mutant!(ScansDoNotHelp) && attempt.outcome.get().is_none() {
        return attempt.old;
    }
    // Its owner may have shaken hands before the close. From now on all readers agree. The close and the
    // load of the link pair with the flag CAS and the load in `handshake`, so no such flag is missed.
    attempt.decided(|| false)
}

/// The paper's ReadChild.
///
/// # Safety
///
/// As for `child_for_scan`, and the reservation began before the phase ended. A node of a later phase
/// replaced its `prev` after that, so the reservation covers the whole way.
#[inline]
pub(super) unsafe fn child_in_phase(link: Link, phase: Phase) -> NonNull<Header> {
    debug_assert!(phase < Phase::NEVER, "that phase is never closed");
    // SAFETY: the caller's promise.
    let mut child = link.child().unwrap_or_else(|| unsafe { child_for_scan(link, phase) });
    loop {
        reading!(child);
        // SAFETY: as above.
        let header = unsafe { child.as_ref() };
        if header.birth() <= phase {
            return child;
        }
        child = header.prev().expect("a slot has a node for every phase of its branch");
    }
}

/// The paper's Help, for a write: sees the attempt in a slot of `branch` to its end, takes the flag
/// away, and returns the child that it leaves.
///
/// # Safety
///
/// See the module. `link` is from `slot`, which is in `branch`.
#[cold]
pub(super) unsafe fn settle(
    branch: &Header,
    slot: &Slot,
    link: Link,
    counter: &PhaseCounter,
) -> NonNull<Header> {
    debug_assert!(
        ptr::from_ref(slot).addr().wrapping_sub(ptr::from_ref(branch).addr())
            < size_of::<Header>() + MAX_WIDTH * size_of::<Slot>(),
        "the slot is in another branch"
    );
    // SAFETY: the caller's promise.
    let attempt = unsafe { link.attempt() };
    let mut patience = PATIENCE * attempt.slots.min(MOST_AWAITED_SLOTS);
    while patience > 0 && slot.load() == link {
        hint::spin_loop();
        patience -= 1;
    }
    reached!(Help);
    if mutant!(UnsettledCopy) && branch.is_marked() && attempt.outcome.get().is_none() {
        return attempt.old;
    }
    // Only its owner knows whether all the flags of a larger attempt stand.
    let child =
        attempt.decided(|| attempt.slots == 1 && handshake(counter, attempt.phase, [branch]));
    if patience == 0 {
        slot.replace(link, Link::to(child));
    }
    child
}

/// Whether an attempt whose flags all stand, in slots of `branches`, may commit.
///
/// The flag CAS and these loads pair with `Header::mark` and the copy of the slots after it, and with a
/// scan's close and its loads of slots. In each pair, one side sees the other.
#[inline]
pub(super) fn handshake<'a>(
    counter: &PhaseCounter,
    phase: Phase,
    branches: impl IntoIterator<Item = &'a Header>,
) -> bool {
    (mutant!(UncheckedMark) || !branches.into_iter().any(Header::is_marked))
        && phase_is_open(counter, phase)
}
