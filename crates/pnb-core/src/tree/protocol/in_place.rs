//! A write in place, at an end of the tree: claim the leaf's window, shake hands, and move the window.
//!
//! It is Execute with the claim for a flag. The leaf takes such writes only in the phase of its birth, so no
//! reader needs what it held before. Whoever else reads the leaf shuts its window first, which decides a
//! claim as a scan decides a flag. So a stopped writer stops nobody.

use equivalent::Comparable;

use super::{Backoff, Present, Step};
use crate::handshake::phase_is_open;
use crate::probe::{mutant, reached};
use crate::tree::node::{Claim, End, Kind, Leaf, Refusal};
use crate::tree::reclaim::{Extent, Limbo, Name};

/// How often a writer stands back for another's claim, before it goes the ordinary way and shuts the window.
const TURNS: usize = if cfg!(pnb_model) { 1 } else { 6 };

impl<'g, K, V> Present<'g, K, V> {
    /// The leaf at `end` if `key` belongs there, unless that is the root or a flag is in the way.
    #[inline]
    fn end_leaf<Q: Comparable<K> + ?Sized>(
        self,
        end: End,
        key: Option<&Q>,
    ) -> Option<Leaf<'g, K, V>> {
        debug_assert!(self.extent == Extent::Point);
        let mut node = self.named(self.shared.anchor.slot().load().child()?, Name::ROOT).ok()?;
        while let Kind::Branch(branch) = node.kind() {
            let height = node.height();
            if height == 1 && key.is_some_and(|key| !end.admits(key, branch, self.shield())) {
                break;
            }
            let step = Step { branch, index: end.of(branch.len()) };
            node = self.named(step.slot().load().child()?, Name::below(height)).ok()?;
            if let Kind::Leaf(leaf) = node.kind() {
                return Some(leaf);
            }
        }
        None
    }

    /// The claim on the leaf at `end`, if that takes writes in place and `key` belongs there.
    #[inline]
    pub(crate) fn claim<Q: Comparable<K> + ?Sized>(
        self,
        end: End,
        key: Option<&Q>,
    ) -> Option<Claim<'g, K, V>> {
        let mut backoff = Backoff::default();
        for turn in 1..=TURNS {
            let leaf = self.end_leaf(end, key)?;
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
        // A take closes the leaf's phase before it begins an era, so a write that commits has read its own.
        limbo.enter(self.shared.reclaimer.era());
        reached!(Flagged);
        reached!(Trying);
        let phase = claim.leaf().node().header().birth();
        // The CAS in `Window::claim` and this load pair with a scan's close and its `Window::shut`: the write
        // fails here, or the scan decides it. A seal closes its phase, so this checks for seals too.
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
