//! The growth of the whole heap.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::counting::{KIB, in_use, take_peak};

/// What the test harness, and the epoch collector of `PnbBst`, may allocate on their own during a test.
pub const NOISE: usize = 64 * KIB;

/// Tests take turns with it, since the heap is shared.
pub struct Meter {
    start: usize,
    _turn: MutexGuard<'static, ()>,
}

impl Meter {
    /// Waits for this test's turn, and starts from zero.
    pub fn start() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        take_peak();
        Self { start: in_use(), _turn }
    }

    /// The bytes in use now.
    pub fn bytes(&self) -> usize {
        in_use().saturating_sub(self.start)
    }

    /// The most bytes in use since the last call.
    pub fn take_peak(&self) -> usize {
        take_peak().saturating_sub(self.start)
    }
}
