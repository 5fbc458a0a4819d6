//! How a snapshot finds the children that a branch had in its phase.
//!
//! A snapshot holds no pin, so it may not read a node that it cannot see, not even to follow `prev`.
//! Instead, the first write to a branch after a snapshot's phase saves an [`Image`] of the branch's
//! slots, and lists it in the branch's [`History`].
//!
//! # Invariant
//!
//! For each live snapshot and each branch that it sees: either the history has a page whose life
//! holds the snapshot's phase, and that image is the branch's children in that phase; or no write
//! of a later phase has changed a slot.
//!
//! An image is garbage from the start, with the life of its page, so it goes with the last snapshot
//! that needs it. Its page may stay a while longer, but no phase can select it.

use std::ptr::NonNull;

use pnb_atomics::sync::Ordering;
use pnb_atomics::{Phase, Update, Version};

use crate::engine::Slot;
use crate::reclaim::{Census, Life};
use crate::tree::node::garbage::Scrap;
use crate::tree::node::layout::{Branch, Header, Kind};
use crate::tree::read::descent::Step;
use crate::tree::write::writer::Editor;

/// The slots of a branch, as they stood.
pub(crate) struct Image<K, V>(pub(in crate::tree) Box<[NonNull<Header<K, V>>]>);

struct Page<K, V> {
    life: Life,
    image: NonNull<Image<K, V>>,
}

/// Pages with ascending lives that do not overlap. Never empty.
pub(crate) struct History<K, V>(Vec<Page<K, V>>);

impl<K, V> History<K, V> {
    pub(in crate::tree) fn image_at(&self, phase: Phase) -> Option<NonNull<Image<K, V>>> {
        let page = self.0.get(self.0.partition_point(|page| page.life.death <= phase))?;
        (page.life.birth <= phase).then_some(page.image)
    }

    fn pages(this: Option<&Self>) -> &[Page<K, V>] {
        this.map_or(&[], |history| &history.0)
    }
}

impl<'p, K, V> Editor<'p, K, V> {
    /// Keeps the invariant for a write that is about to flag `branch`, which was at `version` before
    /// `phase` was opened. Returns `false` if the branch or its history has changed since.
    #[inline]
    pub(in crate::tree) fn preserve(
        &mut self,
        branch: Branch<'p, K, V>,
        version: Version,
        phase: Phase,
    ) -> bool {
        // A snapshot of an earlier phase was announced before `phase` was opened.
        self.present.shared.reclaimer.registry.census.is_empty() && branch.history().is_empty()
            || self.preserve_for_snapshots(branch, version, phase)
    }

    #[inline(never)]
    fn preserve_for_snapshots(
        &mut self,
        branch: Branch<'p, K, V>,
        version: Version,
        phase: Phase,
    ) -> bool {
        let (history, census) = self.history_and_census(branch);
        let Some(census) = census else {
            return history.is_none() || self.republish(branch, history, None, None);
        };
        let last = History::pages(history).last();
        let birth = last.map_or_else(|| branch.node().birth(), |page| page.life.death);
        let life = Life { birth, death: phase };
        if !census.may_see(life) {
            return true;
        }
        let image = Image(branch.slots().iter().map(Slot::load).collect());
        // The branch has been clean since before `phase` opened, so no write of an earlier phase can
        // commit here any more. The image is right whether or not our own write commits.
        branch.update().load() == Update::Clean(version)
            && self.republish(branch, history, Some(census), Some((life, image)))
    }

    /// Reads the history first, so that the census lists every snapshot that a page was made for.
    fn history_and_census(
        &self,
        branch: Branch<'p, K, V>,
    ) -> (Option<&'p History<K, V>>, Option<&'p Census>) {
        let (census, pin) = (&self.present.shared.reclaimer.registry.census, self.present.pin);
        // SAFETY: both records are retired through this tree's clock.
        unsafe { (branch.history().load(pin), census.load(pin)) }
    }

    /// Replaces `history` with the pages that `census` still needs, and then `addition`.
    fn republish(
        &mut self,
        branch: Branch<'p, K, V>,
        history: Option<&'p History<K, V>>,
        census: Option<&Census>,
        addition: Option<(Life, Image<K, V>)>,
    ) -> bool {
        let mut pages: Vec<_> = History::pages(history)
            .iter()
            .filter(|page| census.is_some_and(|census| census.may_see(page.life)))
            .map(|&Page { life, image }| Page { life, image })
            .collect();
        if let Some((life, image)) = addition {
            let bytes = size_of_val(&image) + size_of_val(&*image.0);
            let image = NonNull::from(Box::leak(Box::new(image)));
            // SAFETY: only a snapshot whose phase lies in `life` ever follows the page's pointer.
            unsafe { self.seat.retire(Scrap::Image(image), life, bytes) };
            pages.push(Page { life, image });
        }
        let new = (!pages.is_empty()).then_some(History(pages));
        let Ok(old) = branch.history().replace(history, new) else { return false };
        if let Some(old) = old {
            let bytes = size_of::<History<K, V>>() + size_of_val(History::pages(history));
            // SAFETY: we have unlinked it, and it is read only under a pin.
            unsafe { self.seat.retire(Scrap::History(old), Life::UNSEEN, bytes) };
        }
        true
    }

    /// Drops the pages that no snapshot needs, in the whole tree, if a snapshot has gone since the
    /// last sweep. Writes do the same for the branches that they touch.
    pub(in crate::tree) fn sweep_histories(&mut self) {
        let shared = self.present.shared;
        let releases = shared.reclaimer.registry.releases();
        if shared.releases_swept.load(Ordering::Relaxed) != releases {
            shared.releases_swept.store(releases, Ordering::Relaxed);
            self.sweep(shared.anchor());
        }
    }

    fn sweep(&mut self, branch: Branch<'p, K, V>) {
        if let (history @ Some(_), census) = self.history_and_census(branch) {
            self.republish(branch, history, census, None);
        }
        for index in 0..branch.len() {
            match self.present.child(Step { branch, index }).kind() {
                Kind::Branch(child) => self.sweep(child),
                Kind::Leaf(_) => break,
            }
        }
    }
}
