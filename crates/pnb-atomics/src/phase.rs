//! Phases, and the counter that scans and writers shake hands over.

use crate::sync::AtomicU64;
use crate::sync::Ordering::{Release, SeqCst};

/// The paper's sequence number: one value of the [`PhaseCounter`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Phase(u64);

impl Phase {
    /// The phase of all that exists before the first write. It is closed from the start.
    pub const ZERO: Self = Self(0);

    /// A phase that no counter reaches.
    pub const NEVER: Self = Self(u64::MAX);

    /// The phase after this one.
    #[inline]
    #[must_use]
    pub const fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }

    /// The phase that comes `phases` after this one.
    #[inline]
    #[must_use]
    pub const fn later_by(self, phases: u64) -> Self {
        Self(self.0.saturating_add(phases))
    }

    /// The phase's number, for a word that packs it with something else.
    #[inline]
    #[must_use]
    pub const fn to_bits(self) -> u64 {
        self.0
    }

    /// The inverse of [`to_bits`](Self::to_bits).
    #[inline]
    #[must_use]
    pub const fn from_bits(bits: u64) -> Self {
        Self(bits)
    }
}

/// A [`Phase`] in one atomic word.
#[derive(Debug)]
pub struct AtomicPhase(AtomicU64);

impl AtomicPhase {
    /// A word that holds `phase`.
    #[inline]
    #[must_use]
    pub const fn new(phase: Phase) -> Self {
        Self(AtomicU64::new(phase.0))
    }

    /// Reads the word, with `SeqCst`.
    #[inline]
    #[must_use]
    pub fn load(&self) -> Phase {
        Phase(self.0.load(SeqCst))
    }

    /// Writes the word, with `Release`: it may become visible after the thread's later loads.
    #[inline]
    pub fn store(&self, phase: Phase) {
        self.0.store(phase.0, Release);
    }

    /// Makes the word hold `phase` or a later one, with `SeqCst`.
    #[inline]
    pub fn raise(&self, phase: Phase) {
        raise(&self.0, phase.0);
    }
}

/// As `fetch_max`, on a word that only grows. It ends once the word has come to `least`, so it is wait-free.
/// On x86-64 `fetch_max` is not: it tries again for as long as others change the word.
#[inline]
fn raise(word: &AtomicU64, least: u64) -> u64 {
    let mut seen = word.load(SeqCst);
    while seen < least {
        match word.compare_exchange(seen, least, SeqCst, SeqCst) {
            Ok(_) => break,
            Err(found) => seen = found,
        }
    }
    seen
}

/// The low bit of the counter: some writer has asked for the current phase.
const OPENED: u64 = 1;

/// The paper's `Counter`, with one more bit that says whether any writer has used the phase.
///
/// A scan that finds the bit clear shares the phase that was closed last, so scans with no write
/// between them only read the counter. The word only grows: by the bit, then to the next phase.
///
/// Every access is `SeqCst`. A writer flags a node and then calls [`current`](Self::current); a
/// scan calls [`close`](Self::close) and then reads the node's [`UpdateWord`](crate::UpdateWord).
/// One of the two sees the other.
#[derive(Debug)]
pub struct PhaseCounter(AtomicU64);

impl PhaseCounter {
    /// A counter in the phase after [`Phase::ZERO`].
    #[must_use]
    pub const fn new() -> Self {
        Self(AtomicU64::new(1 << 1))
    }

    /// The phase in progress.
    #[inline]
    #[must_use]
    pub fn current(&self) -> Phase {
        Phase(self.0.load(SeqCst) >> 1)
    }

    /// The greatest phase that has ended. Later calls of [`close`](Self::close) return no less.
    #[inline]
    #[must_use]
    pub fn last_closed(&self) -> Phase {
        Phase(self.current().0 - 1)
    }

    /// The phase for a write. Later calls of [`close`](Self::close) return no less.
    #[inline]
    #[must_use]
    pub fn open(&self) -> Phase {
        let word = self.0.load(SeqCst);
        if word & OPENED == 0 {
            // On failure another writer has opened this phase. If it has also been closed since,
            // the caller's handshake fails.
            let _ = self.0.compare_exchange(word, word | OPENED, SeqCst, SeqCst);
        }
        Phase(word >> 1)
    }

    /// Ends all phases before `phase` and opens that, unless it has ended too. Returns whether it is open.
    /// The phases that are passed over have no writes. Wait-free.
    #[inline]
    #[must_use]
    pub fn leap_to(&self, phase: Phase) -> bool {
        raise(&self.0, phase.0 << 1 | OPENED) >> 1 <= phase.0
    }

    /// The phase for a scan: it has ended, and at some instant of this call no later one had been
    /// opened. Wait-free.
    #[inline]
    #[must_use]
    pub fn close(&self) -> Phase {
        let word = self.0.load(SeqCst);
        if word & OPENED == 0 {
            return Phase((word >> 1) - 1);
        }
        // On failure another scan has closed this phase, during this call.
        let _ = self.0.compare_exchange(word, word + 1, SeqCst, SeqCst);
        Phase(word >> 1)
    }
}

impl Default for PhaseCounter {
    fn default() -> Self {
        Self::new()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scans_with_no_write_between_share_a_phase() {
        let counter = PhaseCounter::new();
        assert_eq!([counter.close(), counter.close()], [Phase::ZERO; 2]);
        let written = counter.open();
        assert_eq!([counter.close(), counter.close(), counter.last_closed()], [written; 3]);
    }

    #[test]
    fn a_leap_opens_a_later_phase_and_never_one_that_has_ended() {
        let counter = PhaseCounter::new();
        let later = counter.open().later_by(5);
        assert!(counter.leap_to(later) && counter.leap_to(later));
        assert_eq!(counter.close(), later);
        assert!(!counter.leap_to(later));
        assert_eq!([counter.close(), counter.current()], [later, later.next()]);
    }

    #[test]
    fn a_scan_ends_the_phase_of_earlier_writers() {
        let counter = PhaseCounter::new();
        let written = counter.open();
        assert_eq!([counter.open(), counter.current()], [written; 2]);
        let scanned = counter.close();
        assert!(counter.current() > written);
        assert!(counter.open() > scanned);
    }
}
