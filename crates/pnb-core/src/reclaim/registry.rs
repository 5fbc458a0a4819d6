//! The phases that live snapshots hold, and the garbage that they can see.

use std::ptr::NonNull;

use pnb_atomics::Phase;
use pnb_atomics::sync::{AtomicUsize, Ordering::SeqCst};

use super::{EpochPin, Published};

/// The phases `[birth, death)` in which a node or an entry is part of the tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Life {
    pub(crate) birth: Phase,
    pub(crate) death: Phase,
}

impl Life {
    /// The life of something that no snapshot holds on to.
    pub(crate) const UNSEEN: Self = Self { birth: Phase::ZERO, death: Phase::ZERO };
}

/// The snapshots that were alive at one moment.
#[derive(Clone, Default)]
pub(crate) struct Census {
    /// Ascending phases, each with the number of snapshots that hold it.
    held: Vec<(Phase, usize)>,
    /// For each snapshot that is being taken, the least phase that it can get.
    announced: Vec<Phase>,
}

impl Census {
    /// The newest held phase that falls inside `life`.
    ///
    /// Ripe garbage needs no more than this. A snapshot is pinned from before it closes its phase
    /// until it has published the number, and all that it can see is retired after that close.
    #[inline]
    pub(super) fn holder(&self, life: Life) -> Option<Phase> {
        let before_death = self.held.partition_point(|&(phase, _)| phase < life.death);
        let &(phase, _) = self.held[..before_death].last()?;
        (phase >= life.birth).then_some(phase)
    }

    pub(super) fn holds(&self, phase: Phase) -> bool {
        self.position(phase).is_ok()
    }

    /// Whether a snapshot, taken or being taken, may have its phase inside `life`.
    #[inline]
    pub(crate) fn may_see(&self, life: Life) -> bool {
        life.birth < life.death
            && (self.holder(life).is_some() || self.announced.iter().any(|&at| at < life.death))
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.held) + size_of_val(&*self.announced)
    }

    fn position(&self, phase: Phase) -> Result<usize, usize> {
        self.held.binary_search_by_key(&phase, |&(held, _)| held)
    }

    fn apply(&mut self, notice: Notice) {
        match notice {
            Notice::Announce { floor } => self.announced.push(floor),
            Notice::Hold { floor, phase } => {
                if let Some(index) = self.announced.iter().position(|&at| at == floor) {
                    self.announced.swap_remove(index);
                }
                match self.position(phase) {
                    Ok(index) => self.held[index].1 += 1,
                    Err(index) => self.held.insert(index, (phase, 1)),
                }
            }
            Notice::Release { phase } => match self.position(phase) {
                Ok(index) if self.held[index].1 > 1 => self.held[index].1 -= 1,
                Ok(index) => drop(self.held.remove(index)),
                Err(_) => unreachable!("a snapshot releases only the phase that it holds"),
            },
        }
    }
}

/// The three steps in a snapshot's life.
#[derive(Clone, Copy)]
pub(crate) enum Notice {
    /// It is about to close a phase, `floor` or later.
    Announce { floor: Phase },
    /// It has closed `phase`, and takes back its announcement.
    Hold { floor: Phase, phase: Phase },
    /// It is gone.
    Release { phase: Phase },
}

/// The current census. With no snapshot alive it is empty, and costs a writer one load.
pub(crate) struct Registry {
    pub(crate) census: Published<Census>,
    releases: AtomicUsize,
}

impl Registry {
    pub(super) const fn new() -> Self {
        Self { census: Published::empty(), releases: AtomicUsize::new(0) }
    }

    /// Changes after each release, once the census shows it.
    pub(crate) fn releases(&self) -> usize {
        self.releases.load(SeqCst)
    }

    /// Publishes a census with `notice` applied, and returns the old one for the caller to retire.
    ///
    /// # Safety
    ///
    /// The pin is on this tree's clock.
    pub(crate) unsafe fn post(&self, notice: Notice, pin: &EpochPin) -> Option<NonNull<Census>> {
        loop {
            // SAFETY: the caller's promise.
            let current = unsafe { self.census.load(pin) };
            let mut next = current.cloned().unwrap_or_default();
            next.apply(notice);
            let is_empty = next.held.is_empty() && next.announced.is_empty();
            if let Ok(old) = self.census.replace(current, (!is_empty).then_some(next)) {
                if let Notice::Release { .. } = notice {
                    self.releases.fetch_add(1, SeqCst);
                }
                return old;
            }
        }
    }
}
