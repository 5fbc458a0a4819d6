//! A write in place, at an end of the tree: claim the leaf's window, shake hands, and move the window.
//!
//! It is Execute with the claim for a flag. The leaf takes such writes only in the phase of its birth, so no
//! reader needs what it held before. Whoever else reads the leaf shuts its window first, which decides a
//! claim as a scan decides a flag. So a stopped writer stops nobody.

use super::{Backoff, Present};
use crate::handshake::phase_is_open;
use crate::probe::{mutant, reached};
use crate::tree::node::{Claim, End, Refusal};
use crate::tree::reclaim::Limbo;

/// How often a writer stands back for another's claim, before it goes the ordinary way and shuts the window.
const TURNS: usize = if cfg!(pnb_model) { 1 } else { 6 };

impl<'g, K, V> Present<'g, K, V> {
    /// The claim on the leaf at `end`, if that takes writes in place.
    #[inline(never)]
    pub(crate) fn claim(self, end: End) -> Option<Claim<'g, K, V>> {
        let mut backoff = Backoff::default();
        for turn in 1..=TURNS {
            let leaf = self.find_named(&end, None).ok()?;
            match leaf.claim() {
                Ok(claim) => {
                    reached!(Claimed);
                    return Some(claim);
                }
                Err(Refusal::Busy) if turn < TURNS => backoff.pause(),
                Err(_) => break,
            }
        }
        None
    }

    /// Commits what `claim` has planned, and counts the `entries` and the bytes of boxes that the tree gains
    /// by that. Those boxes must have been made before, so that they are no younger than the leaf.
    #[inline]
    pub(crate) fn commit_in_place(
        self,
        claim: Claim<'g, K, V>,
        (entries, box_bytes): (isize, usize),
        limbo: &mut Limbo,
    ) -> bool {
        limbo.enter(self.shared.reclaimer.era());
        reached!(Flagged);
        reached!(Trying);
        let phase = claim.leaf().node().header().birth();
        let may_commit = phase_is_open(self.shared.counter(), phase) || mutant!(NoWindowHandshake);
        reached!(Frozen);
        let committed = may_commit && claim.commit();
        reached!(Swung);
        if committed {
            limbo.count(entries, box_bytes);
        }
        committed
    }
}
