//! What one call may still read: all that dies after its `floor`, until a writer cuts that down.
//!
//! ```text
//!                                               +--> Narrowed       a point: holds its names
//! Free --take--> Open --request--> Requested ---+--> Halted         a point: holds its phases so far
//!                 ^                    |        +--> Capped(root)   a version: holds its phases so far
//!                 +----- confirm ------+
//! ```
//!
//! The owner ends any of these with `release`, or opens it anew with `renew`. Only a version can `confirm`.
//!
//! **A point** names each block before it reads it, and then looks at its reservation. If that is still
//! open, any later request will find the name. If not, the call reads nothing new. It is halted only if
//! it relied on a barrier that was then refused, so that its names may not be visible.
//!
//! **A version** is capped in three steps: a writer requests, then seals the current phase *T*, and then
//! hands over the root of *T*. Whatever the owner had loaded before the request was born by *T*, and a
//! sealed branch leads only to what was born by *T*. So the owner need not know that it is capped,
//! except where it could reach something later: at the anchor, and when it publishes nodes of its own.
#![forbid(unsafe_code)]

use std::ptr::{self, NonNull};
use std::sync::atomic::compiler_fence;

use pnb_atomics::sync::AtomicU16;
use pnb_atomics::sync::Ordering::{Relaxed, SeqCst};
use pnb_atomics::{AtomicPhase, AtomicTagged, Phase, Tagged};

use super::names::{Name, Names};
use crate::memory::{Address, barrier};
use crate::probe::mutant;
use crate::tree::node::Header;

/// How much of the tree a call reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Extent {
    /// What lies on the way to one key. The call names all that it reads.
    Point,
    /// Anything.
    Version,
}

/// An extent, and for a point who orders its names before its looks at the reservation.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// Whoever narrows it, with a barrier on all threads.
    PlainPoint,
    /// The call itself.
    FencedPoint,
    Version,
}

impl Kind {
    #[inline]
    fn of(extent: Extent) -> Self {
        match extent {
            Extent::Point if barrier::is_offered() => Self::PlainPoint,
            Extent::Point => Self::FencedPoint,
            Extent::Version => Self::Version,
        }
    }

    fn extent(self) -> Extent {
        if self == Self::Version { Extent::Version } else { Extent::Point }
    }
}

/// Tells one writer's requests from all others, so that a late answer cannot hit a later call. It has four
/// bits fewer than a pointer and wraps: on a 32-bit target, a writer that slept through an exact multiple
/// of 2^28 rounds of requests could mistake one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Ticket(usize);

impl Ticket {
    pub(super) fn new(number: u64) -> Self {
        Self(if mutant!(StaleCap) { 0 } else { number as usize & usize::MAX >> 4 })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Free,
    /// Taken by a thread that reads no node.
    Occupied,
    /// A view's, whose tree has been dropped.
    Orphaned,
    Open(Kind),
    Requested(Kind, Ticket),
    Narrowed,
    Halted,
    Capped(NonNull<Header>),
}

impl State {
    const FIXED: [Self; 5] =
        [Self::Free, Self::Occupied, Self::Orphaned, Self::Narrowed, Self::Halted];
    const KINDS: [Kind; 3] = [Kind::PlainPoint, Kind::FencedPoint, Kind::Version];

    #[inline]
    fn pack(self) -> Tagged<Header> {
        let (tag, number) = match self {
            Self::Free => (0, 0),
            Self::Occupied => (0, 1),
            Self::Orphaned => (0, 2),
            Self::Narrowed => (0, 3),
            Self::Halted => (0, 4),
            Self::Open(kind) => (1, kind as usize),
            Self::Requested(kind, ticket) => (2, ticket.0 << 2 | kind as usize),
            Self::Capped(root) => return Tagged::new(root.as_ptr(), 3),
        };
        Tagged::new(ptr::without_provenance_mut(number << 2), tag)
    }

    #[inline]
    fn unpack(word: Tagged<Header>) -> Self {
        let number = word.pointer().addr() >> 2;
        match word.tag() {
            0 => Self::FIXED[number],
            1 => Self::Open(Self::KINDS[number]),
            2 => Self::Requested(Self::KINDS[number & 3], Ticket(number >> 2)),
            _ => Self::Capped(NonNull::new(word.pointer()).expect("only `pack` fills the word")),
        }
    }
}

/// What a reservation holds.
pub(super) enum Hold<'r> {
    Nothing,
    /// All that has died after this floor.
    From(Phase, Extent),
    /// All that was in the tree at some time from a floor to a last phase.
    Between(Phase, Phase),
    Named(&'r Names),
}

/// The one word through which a reservation that may outlast its tree is released.
pub(super) struct LastWord<'r>(&'r AtomicTagged<Header>);

impl LastWord<'_> {
    /// Releases the reservation, and returns whether it had been orphaned. The swap pairs with the one in
    /// `orphan`, so exactly one side gives up the count.
    #[inline]
    pub(super) fn release(self) -> bool {
        self.0.swap(State::Free.pack()) == State::Orphaned.pack()
    }
}

/// The owner's CAS in `try_take` and its later loads of slots pair with a writer's unlinking of a node and
/// its later load in `hold`: one sees the other. `floor` and `last` may be read stale or from another
/// call. A stale floor is that of an earlier call, and `last` only rises, so both err toward holding.
#[repr(C)]
pub(crate) struct Reservation {
    state: AtomicTagged<Header>,
    floor: AtomicPhase,
    names: Names,
    last: AtomicPhase,
    /// The requests to cap that are still to be passed over. It is only a hint.
    grace: AtomicU16,
}

impl Default for Reservation {
    #[inline]
    fn default() -> Self {
        let (floor, last) = (AtomicPhase::new(Phase::ZERO), AtomicPhase::new(Phase::ZERO));
        Self {
            state: AtomicTagged::new(State::Free.pack()),
            floor,
            names: Names::new(),
            last,
            grace: AtomicU16::new(0),
        }
    }
}

/// The owner's side.
impl Reservation {
    #[inline]
    fn is(&self, state: State) -> bool {
        self.state.load() == state.pack()
    }

    #[inline]
    fn state(&self) -> State {
        State::unpack(self.state.load())
    }

    #[inline]
    fn change(&self, from: State, to: State) -> bool {
        self.state.compare_exchange(from.pack(), to.pack()).is_ok()
    }

    /// Takes a free reservation, with the floor of its last user. With no extent it covers nothing.
    #[inline]
    pub(super) fn try_take(&self, extent: Option<Extent>) -> bool {
        let taken = extent.map_or(State::Occupied, |extent| State::Open(Kind::of(extent)));
        self.is(State::Free) && self.change(State::Free, taken)
    }

    /// Unless the owner knows which phase it reads, `floor` must have been read before the reservation
    /// was opened, so that it is no later than the last phase of any cap.
    #[inline]
    pub(crate) fn set_floor(&self, floor: Phase) {
        self.floor.store(floor);
    }

    #[inline]
    pub(super) fn floor(&self) -> Phase {
        self.floor.load()
    }

    /// Lets go of all that the owner has read, and opens the reservation anew.
    pub(super) fn renew(&self, extent: Extent, floor: Phase) {
        let open = State::Open(Kind::of(extent));
        if !self.is(open) {
            self.state.swap(open.pack());
        }
        self.set_floor(floor);
    }

    pub(super) fn set_grace(&self, requests: usize) {
        self.grace.store(requests.try_into().unwrap_or(u16::MAX), Relaxed);
    }

    /// Its `Release` pairs with the load in `hold`: the owner's reads come before any free.
    #[inline]
    pub(super) fn release(&self) {
        self.state.store(State::Free.pack());
    }

    #[inline]
    pub(super) fn last_word(&self) -> LastWord<'_> {
        LastWord(&self.state)
    }

    /// Gives a name to something that the owner means to read. It counts once `covers_names` says so.
    #[inline]
    pub(crate) fn name<T>(&self, name: Name, pointer: NonNull<T>) {
        self.names.set(name, Some(pointer));
    }

    pub(crate) fn unname(&self, name: Name) {
        self.names.set::<()>(name, None);
    }

    /// As `name`, for any number, until `unlist`.
    pub(crate) fn list(&self, addresses: &mut dyn Iterator<Item = Address>) {
        self.names.extend_list(addresses);
    }

    #[inline]
    pub(crate) fn unlist(&self) {
        self.names.clear_list();
    }

    /// Whether all that the owner has reached so far is alive, and what it has named will stay so. Once
    /// this is false it stays false. For a version, which needs no names, it is always true.
    #[inline]
    pub(crate) fn covers_names(&self) -> bool {
        // The names before this load pair with the request before `barrier::impose` in `narrow`: either
        // the load sees the request, or the barrier makes the names visible.
        compiler_fence(SeqCst);
        self.is(State::Open(Kind::PlainPoint)) || self.covers_names_without_barrier()
    }

    #[cfg_attr(target_os = "linux", cold)]
    fn covers_names_without_barrier(&self) -> bool {
        let fenced = State::Open(Kind::FencedPoint);
        // This CAS changes nothing. It pairs with the one in `request`, which then sees the names.
        !self.is_point() || self.change(fenced, fenced) || mutant!(UncheckedName)
    }

    pub(crate) fn is_point(&self) -> bool {
        match self.state() {
            State::Open(kind) | State::Requested(kind, _) => kind != Kind::Version,
            state => matches!(state, State::Narrowed | State::Halted),
        }
    }

    /// Whether nobody has begun to cut it down. It then covers its names and the phase that is current now.
    #[inline]
    pub(crate) fn is_open(&self) -> bool {
        // As in `covers_names`.
        compiler_fence(SeqCst);
        self.is(State::Open(Kind::PlainPoint))
            || self.is(State::Open(Kind::Version))
            || self.is_point() && self.covers_names_without_barrier()
    }

    /// For the owner of a version, after it has loaded from the anchor. Either what it has loaded is
    /// covered, or this returns the root to use instead: that of a phase which was sealed during the call.
    /// Wait-free.
    #[inline]
    pub(crate) fn confirm(&self) -> Option<NonNull<Header>> {
        // The load from the anchor and this one pair with the CAS in `request` and the seal after it. If this
        // sees no request, the root was born by the last phase of any cap.
        let is_open = self.is(State::Open(Kind::Version)) || mutant!(UncheckedRoot);
        if is_open { None } else { self.refuse_or_accept_cap() }
    }

    #[cold]
    fn refuse_or_accept_cap(&self) -> Option<NonNull<Header>> {
        let mut state = self.state();
        if let State::Requested(Kind::Version, _) = state {
            // Its phase may have been chosen before the owner's load. The next request comes after.
            let open = State::Open(Kind::Version).pack();
            state = State::unpack(self.state.compare_exchange(state.pack(), open).err()?);
        }
        if let State::Capped(root) = state { Some(root) } else { None }
    }

    /// For an owner that has sealed a phase for good, and will read nothing but that.
    pub(crate) fn cap_own(&self, phase: Phase, root: NonNull<Header>) {
        self.last.raise(phase);
        if self.change(State::Open(Kind::Version), State::Capped(root)) {
            self.set_floor(phase);
        }
    }
}

/// The side of those who collect.
impl Reservation {
    #[inline]
    pub(super) fn hold(&self) -> Hold<'_> {
        match self.state() {
            State::Free | State::Occupied | State::Orphaned => Hold::Nothing,
            State::Open(kind) | State::Requested(kind, _) => {
                Hold::From(self.floor(), kind.extent())
            }
            State::Narrowed => Hold::Named(&self.names),
            State::Halted if mutant!(FreeUnderHalt) => Hold::Nothing,
            // `narrow`, `cap` and `cap_own` raise `last` before they change the state.
            State::Halted | State::Capped(_) => Hold::Between(self.floor(), self.last.load()),
        }
    }

    /// Whether a call has it, and not only a thread that tends its garbage.
    pub(super) fn is_in_call(&self) -> bool {
        !matches!(self.state(), State::Free | State::Occupied | State::Orphaned)
    }

    /// Asks to cut the reservation down, if it has this extent and a floor before `before`. Returns the ticket
    /// of the request that then stands, which may be another writer's: anyone who has seen it may answer it.
    pub(super) fn request(&self, extent: Extent, before: Phase, ticket: Ticket) -> Option<Ticket> {
        let mut state = self.state();
        if self.floor() >= before {
            return None;
        }
        if let State::Open(kind) = state {
            if kind.extent() != extent || extent == Extent::Version && self.use_grace() {
                return None;
            }
            // This pairs with the owner's looks in `covers_names`, `is_open` and `confirm`: what it did
            // before a look that found the reservation open comes before the answer to this request.
            let request = State::Requested(kind, ticket);
            state = self
                .state
                .compare_exchange(state.pack(), request.pack())
                .map_or_else(State::unpack, |()| request);
        }
        match state {
            State::Requested(kind, ticket) if kind.extent() == extent => Some(ticket),
            _ => None,
        }
    }

    fn use_grace(&self) -> bool {
        let grace = self.grace.load(Relaxed);
        grace > 0 && self.grace.compare_exchange(grace, grace - 1, Relaxed, Relaxed) != Err(0)
    }

    /// Whether a request stands for a point that has not ordered its own names.
    pub(super) fn needs_barrier(&self, ticket: Ticket) -> bool {
        self.is(State::Requested(Kind::PlainPoint, ticket))
    }

    /// Answers a request to a point, if it still stands. `last` was current after the request.
    pub(super) fn narrow(&self, ticket: Ticket, last: Phase, had_barrier: bool) -> bool {
        let state = self.state();
        if state == State::Requested(Kind::PlainPoint, ticket) && !had_barrier {
            // Its names cannot be trusted. It will read nothing that is born later, all the same.
            self.last.raise(last);
            return self.change(state, State::Halted);
        }
        matches!(state, State::Requested(kind, own) if kind != Kind::Version && own == ticket)
            && self.change(state, State::Narrowed)
    }

    /// Answers a request to a version, if it still stands, with a phase that was sealed after it and with
    /// its root.
    pub(crate) fn cap(&self, ticket: Ticket, last: Phase, root: NonNull<Header>) -> bool {
        let request = State::Requested(Kind::Version, ticket);
        self.is(request) && {
            // `hold` loads these two in the opposite order, so a survey that finds the cap finds its phase.
            self.last.raise(last);
            self.change(request, State::Capped(root))
        }
    }

    /// Voids the reservation, when the tree is dropped. Returns whether it has yet to be released. The swap
    /// pairs with the one in `LastWord::release`.
    pub(super) fn orphan(&self) -> bool {
        self.state.swap(State::Orphaned.pack()) != State::Free.pack()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.names.heap_bytes()
    }
}
