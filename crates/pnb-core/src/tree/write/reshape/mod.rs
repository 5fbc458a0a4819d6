//! Writes that change more than one leaf in its slot: splits, merges, copies of sealed branches, and
//! batches.
//!
//! The tree is rebuilt from the leaves up, a level at a time. Neighbouring nodes that must change form a
//! *draft*, which is cut into new nodes. Where a new node simply takes an old one's place in a branch
//! that may be written, that is a swing. Any other parent is marked and becomes a draft of the next level.
//! All the swings then go in with one Execute, which includes the write that caused them. So every commit
//! completes some call, and no split can be undone before it has served.
//!
//! The old nodes are left as they were. A scan of an earlier phase reaches them through `prev` of the
//! nodes that were swung in.

mod cut;
mod level;
mod piece;
mod sites;

use smallvec::SmallVec;

use cut::{Cutter, Replacements};
use level::Level;
pub(super) use sites::{Site, Sites};

use crate::tree::node::{Arena, Change, Departure, End, Leaf, copy_handle};
use crate::tree::protocol::{Config, Lost, Swing};
use crate::tree::reclaim::Workspace;

/// The changes to one leaf, in order. With none, the leaf must only stay as it is.
pub(super) struct Edit<'a, K, V> {
    pub(super) leaf: Leaf<'a, K, V>,
    pub(super) changes: &'a [Change<'a, K, V>],
}

copy_handle!(Edit);

impl<K, V> Edit<'_, K, V> {
    /// Whether the edited leaf has an entry with a token.
    #[inline]
    pub(super) fn has_tokens(self) -> bool {
        let stays = |index| !self.changes.iter().any(|change| change.gap().contains(&index));
        self.changes.iter().any(Change::has_token)
            || self
                .leaf
                .tokens()
                .iter()
                .enumerate()
                .any(|(index, token)| token.is_some() && stays(index))
    }
}

/// Makes all the edits, which are in key order, at one instant.
pub(super) fn commit<'a, K: Clone, V: Clone>(
    sites: Sites<'a, K, V>,
    edits: &[(Site, Edit<'a, K, V>)],
    config: Config<K>,
    workspace: &mut Workspace,
) -> Result<(), Lost> {
    let (present, arena) = (sites.present, Arena::new());
    let mut sites = sites;
    present.shared.help_seal();
    let mut level = Level::new(0, config.shape);
    edits.iter().for_each(|&(site, edit)| level.add_edit(&mut sites, site, edit));

    let mut swings = SmallVec::<[Swing<'_>; 4]>::new();
    // Each with whether it has joined the node before it.
    let mut outgoing = SmallVec::<[(Site, bool); 8]>::new();
    let mut replacements = Replacements::default();
    while !level.is_empty() {
        level.finish(&mut sites);
        outgoing.extend(level.outgoing());
        let pool = workspace.limbo.pool();
        Cutter { sites: &sites, arena: &arena, config, pool }.cut(&level, &mut replacements);
        level.climb(&mut sites, &replacements, &mut swings)?;
    }

    // SAFETY: no other thread knows the new nodes. `climb` has marked each branch that leaves, and has
    // then seen each node that leaves from under it in its slot.
    unsafe {
        arena.stamp(present.shared.counter().current());
        present.execute(&swings, &mut workspace.limbo)?;
    }
    arena.hand_over();
    let changes =
        || edits.iter().flat_map(|(_, edit)| edit.changes.iter().map(|change| (edit.leaf, change)));
    workspace.count(changes().map(|(_, change)| change.growth()).sum());
    // SAFETY: the commit has unlinked these nodes, and the entries in the gaps. Only between leaves does
    // a separator end; above them, separators just move.
    unsafe {
        let discard = |garbage, life| workspace.limbo.retire(garbage, life);
        let mut departure = Departure { death: present.shared.counter().current(), discard };
        changes().for_each(|(leaf, change)| change.hand_over(leaf, &mut departure));
        for (site, has_joined) in outgoing {
            if has_joined && sites.node(site).height() == 0 {
                sites.fence(site, End::Front).into_iter().for_each(|key| departure.key(key));
            }
            departure.node(sites.node(site));
        }
    }
    Ok(())
}
