//! What one call may still read, as the phases from its `floor` on.
//!
//! ```text
//! Free --take--> Open --request--> Requested(ticket) --cap--> Capped(root)
//!                 ^                     |
//!                 +------ confirm ------+             any state --release--> Free
//! ```
//!
//! A writer caps a reservation in three steps: it requests, then seals the current phase *T*, and then
//! hands over the root of *T*. Whatever the owner had loaded before the request was born by *T*, and a
//! sealed branch leads only to what was born by *T*. So the owner need not know that it is capped,
//! except where it could reach something later: at the anchor, and when it publishes nodes of its own.
#![forbid(unsafe_code)]

use std::ptr::{self, NonNull};

use pnb_atomics::{AtomicPhase, AtomicTagged, Phase, Tagged};

use crate::probe::mutant;
use crate::tree::node::Header;

const UNRESERVED: u8 = 0;
const OPEN: u8 = 1;
const REQUESTED: u8 = 2;
const CAPPED: u8 = 3;

/// A state that holds a number where a capped one holds a root.
#[inline]
fn state(tag: u8, number: usize) -> Tagged<Header> {
    Tagged::new(ptr::without_provenance_mut(number << 2), tag)
}

#[inline]
fn free() -> Tagged<Header> {
    state(UNRESERVED, 0)
}

#[inline]
fn open() -> Tagged<Header> {
    state(OPEN, 0)
}

#[inline]
fn occupied() -> Tagged<Header> {
    state(UNRESERVED, 1)
}

#[inline]
fn orphaned() -> Tagged<Header> {
    state(UNRESERVED, 2)
}

/// Tells one request for a cap from all others, so that a late answer cannot hit a later call. It has two
/// bits fewer than a pointer and wraps: on a 32-bit target, a capper that slept through an exact multiple
/// of 2^30 requests could mistake one.
#[derive(Clone, Copy)]
pub(crate) struct Ticket(pub(crate) usize);

/// A request that has been seen to stand.
#[derive(Clone, Copy)]
pub(crate) struct Request(Tagged<Header>);

/// The one word through which a reservation that may outlast its tree is released.
pub(super) struct Lease<'r>(&'r AtomicTagged<Header>);

impl Lease<'_> {
    /// Releases the reservation, and returns whether it had been orphaned.
    #[inline]
    pub(super) fn end(self) -> bool {
        self.0.swap(free()) == orphaned()
    }
}

/// The phases that a reservation in use covers.
pub(super) struct Span {
    /// The last closed phase at some time before the call began.
    pub(super) floor: Phase,
    /// `None` until it is capped.
    pub(super) last: Option<Phase>,
}

/// The owner's CAS on `state` and its later loads of slots pair with a writer's unlinking of a node and
/// its later load of `state`: one sees the other. `floor` and `last` may be read stale or from another
/// call. A stale floor is that of an earlier call, and `last` only rises, so both err toward holding.
pub(crate) struct Reservation {
    state: AtomicTagged<Header>,
    floor: AtomicPhase,
    last: AtomicPhase,
}

impl Default for Reservation {
    #[inline]
    fn default() -> Self {
        let zero = || AtomicPhase::new(Phase::ZERO);
        Self { state: AtomicTagged::new(free()), floor: zero(), last: zero() }
    }
}

impl Reservation {
    /// Takes a free reservation, with the floor of its last user.
    #[inline]
    pub(super) fn try_take(&self) -> bool {
        self.state.load() == free() && self.state.compare_exchange(free(), open()).is_ok()
    }

    /// Takes a free one for a caller that will read no node.
    pub(super) fn try_occupy(&self) -> bool {
        self.state.compare_exchange(free(), occupied()).is_ok()
    }

    /// `floor` must have been read before the reservation was opened, so that it is no later than the
    /// last phase of any cap.
    #[inline]
    pub(super) fn set_floor(&self, floor: Phase) {
        self.floor.store(floor);
    }

    #[inline]
    pub(super) fn floor(&self) -> Phase {
        self.floor.load()
    }

    /// Lets go of all that the owner has read, and opens the reservation anew.
    pub(super) fn renew(&self, floor: Phase) {
        if !self.is_open() {
            self.state.swap(open());
        }
        self.set_floor(floor);
    }

    #[inline]
    pub(super) fn release(&self) {
        self.state.store(free());
    }

    #[inline]
    pub(super) fn lease(&self) -> Lease<'_> {
        Lease(&self.state)
    }

    /// Voids the reservation, when the tree is dropped. Returns whether it has yet to be released.
    pub(super) fn orphan(&self) -> bool {
        self.state.swap(orphaned()) != free()
    }

    /// Whether any cap will cover the phase that is current now.
    #[inline]
    pub(crate) fn is_open(&self) -> bool {
        self.state.load() == open()
    }

    /// For the owner, after it has loaded from the anchor. Either what it has loaded is covered, or this
    /// returns the root to use instead: that of a phase which was sealed during the call. Wait-free.
    #[inline]
    pub(crate) fn confirm(&self) -> Option<NonNull<Header>> {
        if self.is_open() || mutant!(UncheckedRoot) { None } else { self.refuse_or_accept_cap() }
    }

    #[cold]
    fn refuse_or_accept_cap(&self) -> Option<NonNull<Header>> {
        let mut seen = self.state.load();
        if seen.tag() == REQUESTED {
            // Its phase may have been chosen before the owner's load. The next request comes after.
            seen = self.state.compare_exchange(seen, open()).err()?;
        }
        NonNull::new(seen.pointer()).filter(|_| seen.tag() == CAPPED)
    }

    /// `None` if it covers nothing.
    #[inline]
    pub(super) fn span(&self) -> Option<Span> {
        let tag = self.state.load().tag();
        (tag != UNRESERVED)
            .then(|| Span { floor: self.floor(), last: (tag == CAPPED).then(|| self.last.load()) })
    }

    /// Asks to cap the reservation, or joins another's request, if it began by the phase after `floor`.
    pub(crate) fn request_cap(
        &self,
        floor: Phase,
        ticket: impl FnOnce() -> Ticket,
    ) -> Option<Request> {
        let mut seen = self.state.load();
        if self.floor() > floor {
            return None;
        }
        if seen == open() {
            let request = state(REQUESTED, if mutant!(StaleCap) { 0 } else { ticket().0 });
            seen = self.state.compare_exchange(seen, request).err().unwrap_or(request);
        }
        (seen.tag() == REQUESTED).then_some(Request(seen))
    }

    /// Answers a request, if it still stands, with a phase that was sealed after it and with its root.
    pub(crate) fn cap(&self, request: Request, last: Phase, root: NonNull<Header>) -> bool {
        self.last.raise(last);
        self.state.compare_exchange(request.0, Tagged::new(root.as_ptr(), CAPPED)).is_ok()
    }
}
