//! The pause after a lost attempt.
#![forbid(unsafe_code)]

use std::hint;

use crate::handshake::PATIENCE;
use crate::probe::reached;

/// The first pause lasts for several writes of the winner.
const FIRST: usize = 4 * PATIENCE;

/// The pause doubles this many times.
const DOUBLINGS: u32 = 3;

/// Writers of one leaf that take turns pass its cache lines back and forth. If the loser stands back, the
/// winner makes several writes with the lines in its own cache.
#[derive(Default)]
pub(crate) struct Backoff {
    losses: u32,
}

impl Backoff {
    #[cold]
    pub(crate) fn pause(&mut self) {
        reached!(Retry);
        let mut pauses = FIRST << self.losses;
        while pauses > 0 {
            hint::spin_loop();
            pauses -= 1;
        }
        self.losses = DOUBLINGS.min(self.losses + 1);
    }
}
