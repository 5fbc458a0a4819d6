//! Requests, by which a transaction that keeps losing asks writes of certain keys to give way.
//!
//! Lock-freedom only says that some write commits. A slow or large transaction beside a busy writer would
//! never be that one. So it posts the keys whose change would undo it, with a [`Term`]. A write that would
//! change one of them waits until that term is over.
//!
//! No answer depends on any of this. A write that misses a request only costs its owner another try, so
//! every ordering here is `Relaxed`, and nobody waits for a lock: one that is taken is passed over.
#![forbid(unsafe_code)]

mod clock;
mod span;
mod term;

use std::mem;
use std::sync::{Arc, Mutex, RwLock, Weak};

use pnb_atomics::sync::Ordering::Relaxed;
use pnb_atomics::sync::{AtomicBool, AtomicUsize};

pub(super) use span::{Cut, Span, covers};
pub(super) use term::{Seniority, Stopwatch, Term};

use super::protocol::Lost;
use crate::memory::{OnceBox, Roster};
use crate::probe::{mutant, reached};

/// One write gives way to this many requests at most, which bounds its wait.
const MOST_WAITS: u8 = 16;

/// The requests of one tree. It is a null pointer until the first.
pub(super) struct Requests<K>(OnceBox<Board<K>>);

struct Board<K> {
    /// How many places are taken.
    posted: AtomicUsize,
    places: Roster<Place<K>>,
    /// The first request brings it, so a program without transactions does not compile it.
    judge: fn(&Self, &mut Waiter, &[&K]) -> Result<(), Lost>,
}

struct Place<K> {
    is_taken: AtomicBool,
    /// Weak, so that the keys go with their owner even if it finds the lock taken.
    request: RwLock<Weak<Request<K>>>,
}

impl<K> Default for Place<K> {
    fn default() -> Self {
        Self { is_taken: AtomicBool::new(false), request: RwLock::default() }
    }
}

struct Request<K> {
    term: Arc<Term>,
    /// In key order, and apart.
    spans: Vec<Span<K>>,
    /// The keys that the owner's thread has written meanwhile, outside the transaction. No other thread
    /// takes this lock.
    direct_writes: Mutex<Vec<K>>,
}

/// The owner's handle to a request. Dropping it takes the request down.
pub(super) struct Posting<'t, K> {
    board: &'t Board<K>,
    place: &'t Place<K>,
    request: Arc<Request<K>>,
}

/// What a write knows about giving way, from one attempt to the next.
#[derive(Default)]
pub(super) struct Waiter {
    /// A transaction that has asked gives way only to those that asked before it.
    pub(super) seniority: Option<Seniority>,
    awaited: Option<Arc<Term>>,
    waits: u8,
}

impl Waiter {
    /// Whether [`Requests::give_way`] has turned the last attempt back.
    #[inline]
    pub(super) fn must_wait(&self) -> bool {
        self.awaited.is_some()
    }

    /// Waits for the request that has turned the last attempt back. The caller should hold no local.
    #[cold]
    pub(super) fn wait(&mut self) {
        self.waits += 1;
        self.awaited.take().into_iter().for_each(|term| term.wait());
    }

    /// Begins another write of the same transaction.
    pub(super) fn begin_anew(&mut self) {
        self.waits = 0;
    }
}

impl<K> Requests<K> {
    pub(super) const fn new() -> Self {
        Self(OnceBox::new())
    }

    /// Asks writes of the keys in `spans`, which are in order and apart, to give way during `term`.
    pub(super) fn post(&self, term: &Arc<Term>, spans: Vec<Span<K>>) -> Posting<'_, K>
    where
        K: Ord + Clone,
    {
        let new =
            || Board { posted: AtomicUsize::new(0), places: Roster::new(), judge: Board::judge };
        let board = self.0.get_or_init(new);
        let request =
            Arc::new(Request { term: Arc::clone(term), spans, direct_writes: Mutex::default() });
        let place = board.places.find_or_add(|_, place| {
            place.is_taken.compare_exchange(false, true, Relaxed, Relaxed).ok()?;
            let is_filled = place.fill(Arc::downgrade(&request));
            place.is_taken.store(is_filled, Relaxed);
            is_filled.then_some(place)
        });
        board.posted.fetch_add(1, Relaxed);
        reached!(Asked);
        Posting { board, place, request }
    }

    /// Whether any request stands.
    #[inline]
    pub(super) fn has_any(&self) -> bool {
        self.0.get().is_some_and(|board| board.posted.load(Relaxed) > 0)
    }

    /// Turns an attempt back if it would change one of `keys` against a request. It has then changed
    /// nothing, and its caller lets go of its reservation and calls [`Waiter::wait`].
    #[inline]
    pub(super) fn give_way<'k>(
        &self,
        waiter: &mut Waiter,
        keys: impl FnOnce() -> Vec<&'k K>,
    ) -> Result<(), Lost>
    where
        K: 'k,
    {
        match self.0.get() {
            Some(board) if self.has_any() => (board.judge)(board, waiter, &keys()),
            _ => Ok(()),
        }
    }
}

impl<K: Ord + Clone> Board<K> {
    fn judge(&self, waiter: &mut Waiter, keys: &[&K]) -> Result<(), Lost> {
        for request in self.places.iter().filter_map(Place::request) {
            let Request { term, spans, direct_writes } = &*request;
            if term.is_on_this_thread() {
                if waiter.seniority != Some(term.seniority) {
                    let keys = Vec::from_iter(keys.iter().copied().cloned());
                    _ = direct_writes.try_lock().map(|mut all| all.extend(keys));
                }
            } else if waiter.seniority.is_none_or(|own| term.seniority < own)
                && waiter.waits < MOST_WAITS
                && !mutant!(IgnoredRequest)
                && !term.is_over()
                && keys.iter().any(|key| covers(spans, key) || mutant!(WideRequest))
            {
                waiter.awaited = Some(Arc::clone(term));
                return Err(Lost);
            }
        }
        Ok(())
    }
}

impl<K> Place<K> {
    /// Returns `false` if a writer is just looking at the place.
    fn fill(&self, request: Weak<Request<K>>) -> bool {
        self.request.try_write().map(|mut place| *place = request).is_ok()
    }

    fn request(&self) -> Option<Arc<Request<K>>> {
        self.is_taken.load(Relaxed).then(|| self.request.try_read().ok()?.upgrade())?
    }
}

impl<K> Posting<'_, K> {
    pub(super) fn spans(&self) -> &[Span<K>] {
        &self.request.spans
    }

    /// The keys that this thread has written outside the transaction since the request was posted.
    pub(super) fn take_direct_writes(&self) -> Vec<K> {
        self.request.direct_writes.try_lock().map_or(Vec::new(), |mut keys| mem::take(&mut keys))
    }
}

impl<K> Drop for Posting<'_, K> {
    fn drop(&mut self) {
        self.place.fill(Weak::new());
        self.place.is_taken.store(false, Relaxed);
        self.board.posted.fetch_sub(1, Relaxed);
    }
}
