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

use super::batch::Failure;
use super::edit::Edit;
use super::joint::Joint;
use crate::memory::Pool;
use crate::probe::{mutant, reached};
use crate::tree::node::{Arena, Departure, End, Node};
use crate::tree::protocol::{Config, Swing};
use crate::tree::reclaim::Workspace;

/// What an attempt will do to the tree.
#[derive(Default)]
struct Plan<'a> {
    swings: SmallVec<[Swing<'a>; 4]>,
    /// The nodes that leave, each with whether it has joined the node before it.
    outgoing: SmallVec<[(Site, bool); 8]>,
}

impl<'a> Plan<'a> {
    /// Puts `new` in the slot of `site`. If it is there already, the slot is only held.
    #[inline]
    fn swing<K, V>(&mut self, sites: &Sites<'a, K, V>, site: Site, new: Node<'a, K, V>) {
        if new != sites.node(site) || !mutant!(UnflaggedRead) {
            self.swings.push(Swing::new(sites.step(site), sites.node(site), new));
        }
    }

    /// Plans the edits under one parent with no draft, if they are all simple and it may be written.
    #[inline]
    fn add_simple<K: Clone, V: Clone>(
        &mut self,
        sites: &Sites<'a, K, V>,
        siblings: &[(Site, Edit<'a, K, V>)],
        arena: &'a Arena<K, V>,
        config: Config<K>,
        pool: &mut Pool,
    ) -> bool {
        let parent = sites.parent(siblings[0].0);
        let is_simple = |&(site, edit): &(Site, Edit<'a, K, V>)| {
            let on_edge =
                || [End::Front, End::Back].into_iter().any(|end| sites.fence(site, end).is_none());
            edit.is_simple(config, parent == Site::ANCHOR, on_edge)
        };
        if !siblings.iter().all(is_simple)
            || !sites.present.shared.is_writable(sites.node(parent).header())
        {
            return false;
        }
        for &(site, edit) in siblings {
            if edit.changes.is_empty() {
                self.swing(sites, site, edit.leaf.node());
            } else {
                self.swing(sites, site, arena.adopt(edit.successor(config, pool)));
                self.outgoing.push((site, false));
            }
        }
        true
    }
}

/// Makes all the edits, which are in key order, at one instant: that of `joint`, if other trees take part.
pub(super) fn commit<'a, K: Ord + Clone, V: Clone>(
    sites: Sites<'a, K, V>,
    edits: &[(Site, Edit<'a, K, V>)],
    config: Config<K>,
    workspace: &mut Workspace,
    joint: Option<Joint<'_, '_>>,
) -> Result<(), Failure> {
    reached!(Reshaping);
    let (present, arena) = (sites.present, Arena::new());
    if let Some((_, edit)) = edits.first() {
        workspace.limbo.enter(present.era_of(edit.leaf));
    }
    let (sites, pool) = (&mut { sites }, workspace.limbo.pool());
    let (mut plan, mut level) = (Plan::default(), Level::new(0, config.shape));
    let mut rest = edits;
    while let Some(&(first, _)) = rest.first() {
        let siblings;
        (siblings, rest) = rest.split_at(
            rest.iter().take_while(|(site, _)| sites.parent(*site) == sites.parent(first)).count(),
        );
        if sites.has_asked || !plan.add_simple(sites, siblings, &arena, config, pool) {
            siblings.iter().for_each(|&(site, edit)| level.add_edit(sites, site, edit));
        }
    }
    let mut replacements = Replacements::default();
    while !level.is_empty() {
        present.shared.help_seal();
        level.finish(sites);
        sites.name_keys(&level.olds)?;
        level.outgoing().for_each(|node| plan.outgoing.push(node));
        Cutter { sites, arena: &arena, config, pool }.cut(&level, &mut replacements);
        if sites.has_asked {
            sites.find_parents(&level.olds, config.key_bytes);
        }
        level.climb(sites, &replacements, &mut plan)?;
    }

    // SAFETY: no other thread knows the new nodes. `climb` has marked each branch that leaves, and has
    // then seen each node that leaves from under it in its slot.
    unsafe {
        arena.stamp(present.shared.counter().current());
        match joint {
            None => present.execute(&plan.swings, &mut workspace.limbo)?,
            Some(joint) => joint.execute(present.stake(&plan.swings, &mut workspace.limbo))?,
        }
    }
    let bytes = arena.hand_over() + edits.iter().map(|(_, edit)| edit.box_bytes()).sum::<usize>();
    workspace.limbo.count(edits.iter().map(|(_, edit)| edit.growth()).sum(), bytes);
    // SAFETY: the commit has unlinked these nodes, and the entries in the gaps. Only between leaves does
    // a separator end; above them, separators just move.
    unsafe {
        let discard = |garbage, life| workspace.limbo.retire_unlinked(garbage, life);
        let mut departure = Departure { death: present.shared.counter().current(), discard };
        for (_, Edit { leaf, changes }) in edits {
            changes.iter().for_each(|change| change.hand_over(*leaf, &mut departure));
        }
        for &(site, has_joined) in &plan.outgoing {
            if has_joined && sites.node(site).height() == 0 {
                sites.fence(site, End::Front).into_iter().for_each(|key| departure.key(key));
            }
            departure.node(sites.node(site));
        }
    }
    Ok(())
}
