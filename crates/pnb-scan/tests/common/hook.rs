//! Keys and values whose `Ord`, `Clone` and `Drop` run code that a test chooses.

use std::cell::Cell;
use std::cmp::Ordering;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::ledger::{Ledger, Tracked};

/// A place where the library runs its caller's code.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    Compare,
    Clone,
    Drop,
    Closure,
}

/// A hook may answer a comparison in the key's place.
type Hook = Box<dyn FnMut(Event) -> Option<Ordering>>;

thread_local! {
    static HOOK: Cell<Option<Hook>> = const { Cell::new(None) };
}

/// Runs `work` with `hook` set on this thread.
///
/// The hook is off while it runs itself, and for good once it has panicked.
pub fn with_hook<T>(
    hook: impl FnMut(Event) -> Option<Ordering> + 'static,
    work: impl FnOnce() -> T,
) -> T {
    HOOK.set(Some(Box::new(hook)));
    let result = work();
    HOOK.take();
    result
}

struct Planned;

/// Runs `work` so that the `nth` `event` panics, and tells whether it got that far.
pub fn panics_at(event: Event, mut nth: usize, work: impl FnOnce()) -> bool {
    let hook = move |fired| {
        if fired == event {
            nth = nth.checked_sub(1).unwrap_or_else(|| resume_unwind(Box::new(Planned)));
        }
        None
    };
    match catch_unwind(AssertUnwindSafe(|| with_hook(hook, work))) {
        Ok(()) => false,
        Err(cause) if cause.is::<Planned>() => true,
        Err(cause) => resume_unwind(cause),
    }
}

/// Reports `event` to this thread's hook.
pub fn fire(event: Event) -> Option<Ordering> {
    let mut hook = HOOK.try_with(Cell::take).ok()??;
    let answer = hook(event);
    HOOK.set(Some(hook));
    answer
}

/// What a [`Hooked`] number carries, which decides where the map stores it.
pub trait Payload: Clone + std::fmt::Debug + Send + Sync + 'static {
    fn new(ledger: &Ledger) -> Self;
}

/// No destructor, so the number lives in its leaf and is cloned with it.
impl Payload for () {
    fn new(_: &Ledger) {}
}

/// A destructor, so the number is stored out of line.
#[derive(Clone, Debug)]
pub struct Destructor(Tracked);

impl Payload for Destructor {
    fn new(ledger: &Ledger) -> Self {
        Self(ledger.track(0))
    }
}

impl Drop for Destructor {
    fn drop(&mut self) {
        fire(Event::Drop);
    }
}

/// A number that fires the hook.
#[derive(Debug)]
pub struct Hooked<P>(pub u64, P);

impl<P: Payload> Hooked<P> {
    pub fn new(ledger: &Ledger, number: u64) -> Self {
        Self(number, P::new(ledger))
    }
}

impl<P: Clone> Clone for Hooked<P> {
    fn clone(&self) -> Self {
        fire(Event::Clone);
        Self(self.0, self.1.clone())
    }
}

impl<P> Ord for Hooked<P> {
    fn cmp(&self, other: &Self) -> Ordering {
        fire(Event::Compare).unwrap_or(self.0.cmp(&other.0))
    }
}

impl<P> PartialOrd for Hooked<P> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<P> PartialEq for Hooked<P> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<P> Eq for Hooked<P> {}
