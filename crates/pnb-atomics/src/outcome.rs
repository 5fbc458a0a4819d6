//! The state of an attempt that has nothing left to do after its handshake.

use crate::sync::{AtomicU8, Ordering::SeqCst};

const UNDECIDED: u8 = 0;
const COMMITTED: u8 = 1;
const ABORTED: u8 = 2;

/// Whether an attempt commits. The first thread to decide does so for all.
///
/// It is the state of an [`Info`](crate::Info) without `Try`, in one byte.
#[derive(Debug)]
pub struct Outcome(AtomicU8);

impl Outcome {
    /// An outcome that nobody has decided.
    #[inline]
    #[must_use]
    pub const fn undecided() -> Self {
        Self(AtomicU8::new(UNDECIDED))
    }

    /// Whether the attempt has committed, or `None` while it is undecided.
    #[inline]
    #[must_use]
    pub fn get(&self) -> Option<bool> {
        let state = self.0.load(SeqCst);
        (state != UNDECIDED).then_some(state == COMMITTED)
    }

    /// Decides, unless another thread came first, and returns whether the attempt has committed.
    #[inline]
    pub fn decide(&self, commit: bool) -> bool {
        let verdict = if commit { COMMITTED } else { ABORTED };
        let earlier = self.0.compare_exchange(UNDECIDED, verdict, SeqCst, SeqCst).err();
        earlier.map_or(commit, |state| state == COMMITTED)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_decision_stands() {
        for first in [true, false] {
            let outcome = Outcome::undecided();
            assert_eq!(outcome.get(), None);
            assert_eq!([outcome.decide(first), outcome.decide(!first)], [first; 2]);
            assert_eq!(outcome.get(), Some(first));
        }
    }
}
