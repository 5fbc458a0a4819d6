//! The record of one attempt at an update, and its states.
//!
//! ```text
//! Undecided --decide(true)--> Try --commit--> Commit
//!     |                        | abort
//!     +------decide(false)-----+------------> Abort
//! ```

use crate::Phase;
use crate::sync::{AtomicUsize, Ordering};

/// How far an attempt has come. Any thread may move it on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// The first node is flagged at most, and nobody has shaken hands.
    Undecided,
    /// The handshake has passed. Threads may mark the other nodes, and then swing the child.
    Try,
    /// The child has been swung. The marked nodes are out of the tree.
    Commit,
    /// The attempt changes nothing. Threads may unfreeze its nodes.
    Abort,
}

impl State {
    #[inline]
    fn from_word(word: usize) -> Self {
        [Self::Undecided, Self::Try, Self::Commit, Self::Abort][word % 4]
    }
}

/// One attempt at an update: its phase, its [`State`], and a plan that tells helpers what to do.
#[derive(Debug)]
pub struct Info<P> {
    state: AtomicUsize,
    phase: Phase,
    plan: P,
}

impl<P> Info<P> {
    /// An undecided attempt that belongs to `phase`.
    #[inline]
    #[must_use]
    pub fn new(phase: Phase, plan: P) -> Self {
        Self { state: AtomicUsize::new(State::Undecided as usize), phase, plan }
    }

    /// The phase that the attempt belongs to.
    #[inline]
    #[must_use]
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// What the attempt does.
    #[inline]
    #[must_use]
    pub fn plan(&self) -> &P {
        &self.plan
    }

    /// Reads the state.
    #[inline]
    #[must_use]
    pub fn state(&self) -> State {
        State::from_word(self.state.load(Ordering::SeqCst))
    }

    /// Records the result of a handshake, unless another thread's came first, and returns the state
    /// that holds afterwards.
    #[inline]
    pub fn decide(&self, phase_is_open: bool) -> State {
        let verdict = if phase_is_open { State::Try } else { State::Abort };
        let undecided = State::Undecided as usize;
        self.state
            .compare_exchange(undecided, verdict as usize, Ordering::SeqCst, Ordering::SeqCst)
            .map_or_else(State::from_word, |_| verdict)
    }

    /// Ends a try whose child has been swung.
    #[inline]
    pub fn commit(&self) {
        self.end(State::Commit);
    }

    /// Ends a try that could not freeze one of its nodes.
    #[inline]
    pub fn abort(&self) {
        self.end(State::Abort);
    }

    /// All threads that end one try reach the same result, so a store is enough. Its `Release`
    /// pairs with the loads in `state` and `decide`: who sees the end sees the steps before it.
    #[inline]
    fn end(&self, end: State) {
        self.state.store(end as usize, Ordering::Release);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_handshake_decides() {
        for (first, state) in [(true, State::Try), (false, State::Abort)] {
            let info = Info::new(Phase::ZERO, ());
            assert_eq!(info.state(), State::Undecided);
            assert_eq!(info.decide(first), state);
            assert_eq!(info.decide(!first), state);
        }
    }

    #[test]
    fn a_late_handshake_does_not_reopen_an_attempt() {
        for (end, state) in [(Info::commit as fn(&_), State::Commit), (Info::abort, State::Abort)] {
            let info = Info::new(Phase::ZERO, ());
            info.decide(true);
            end(&info);
            assert_eq!(info.decide(true), state);
        }
    }
}
