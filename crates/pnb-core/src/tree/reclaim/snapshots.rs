//! The phases that live snapshots hold.
#![forbid(unsafe_code)]

use std::iter;

use pnb_atomics::sync::Ordering::{Relaxed, SeqCst};
use pnb_atomics::sync::{AtomicU64, AtomicUsize};
use pnb_atomics::{AtomicPhase, Phase};

use crate::memory::{OnceBox, Roster};

/// Cells for phases, and a bit for each that is in use. Full and empty pages cost one load to pass.
struct Page {
    used: AtomicU64,
    phases: [AtomicPhase; u64::BITS as usize],
}

impl Default for Page {
    fn default() -> Self {
        Self { used: AtomicU64::new(0), phases: [const { AtomicPhase::new(Phase::NEVER) }; 64] }
    }
}

/// One snapshot's cell.
pub(crate) struct Registration {
    page: usize,
    cell: u32,
    pub(super) phase: Phase,
}

pub(super) struct Snapshots {
    pages: OnceBox<Roster<Page>>,
    live: AtomicUsize,
    /// The releases since the last one that freed garbage. It is only a hint.
    put_off: AtomicUsize,
}

impl Snapshots {
    #[inline]
    pub(super) const fn new() -> Self {
        Self { pages: OnceBox::new(), live: AtomicUsize::new(0), put_off: AtomicUsize::new(0) }
    }

    pub(super) fn register(&self, phase: Phase) -> Registration {
        self.live.fetch_add(1, SeqCst);
        self.pages.get_or_init(Roster::new).find_or_add(|index, page| {
            let mut used = page.used.load(SeqCst);
            while used != u64::MAX {
                let cell = used.trailing_ones();
                if let Err(found) =
                    page.used.compare_exchange(used, used | 1 << cell, SeqCst, SeqCst)
                {
                    used = found;
                    continue;
                }
                // A survey that sees the caller's reservation gone, or renewed, sees this too.
                page.phases[cell as usize].store(phase);
                return Some(Registration { page: index, cell, phase });
            }
            None
        })
    }

    /// Returns how many snapshots are left.
    pub(super) fn release(&self, Registration { page, cell, .. }: &Registration) -> usize {
        let page = self.pages.get().and_then(|pages| pages.get(*page)).expect("pages stay");
        page.phases[*cell as usize].store(Phase::NEVER);
        page.used.fetch_and(!(1 << cell), SeqCst);
        self.live.fetch_sub(1, SeqCst) - 1
    }

    /// Notes a release that frees nothing, and returns how many came before it.
    pub(super) fn put_off(&self) -> usize {
        self.put_off.fetch_add(1, Relaxed)
    }

    /// Whether any release has been put off since the last call.
    pub(super) fn catch_up(&self) -> bool {
        self.put_off.load(Relaxed) > 0 && self.put_off.swap(0, Relaxed) > 0
    }

    /// The phase of each snapshot that is registered throughout the walk, and perhaps of others.
    pub(super) fn phases(&self) -> impl Iterator<Item = Phase> {
        let pages = self.pages.get().filter(|_| self.live.load(SeqCst) > 0);
        let phases = pages.into_iter().flat_map(Roster::iter).flat_map(|page| {
            let mut used = page.used.load(SeqCst);
            iter::from_fn(move || {
                let phase = page.phases.get(used.trailing_zeros() as usize)?.load();
                used &= used - 1;
                Some(phase)
            })
        });
        phases.filter(|&phase| phase != Phase::NEVER)
    }
}
