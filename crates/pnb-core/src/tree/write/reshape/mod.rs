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
//!
//! Only `sites`, `make` and this file know the types of keys and values. The rest is compiled once.

mod cut;
mod level;
mod make;
mod piece;
mod plan;
mod sites;
mod visits;

use level::Level;
use make::Making;
use plan::Plan;
pub(super) use sites::Sites;
pub(super) use visits::Site;

use super::batch::Failure;
use super::edit::Edit;
use super::joint::Joint;
use crate::memory::Pool;
use crate::probe::reached;
use crate::tree::node::{Arena, Departure, End, Garbage, Life};
use crate::tree::protocol::{Config, Lost};
use crate::tree::reclaim::{Limbo, Workspace};

/// Makes one edit. One of several changes needs a reservation for a version, since it names no box.
pub(super) fn commit_one<'a, K: Clone, V: Clone>(
    sites: Sites<'a, K, V>,
    edit: (Site, Edit<'a, K, V>),
    config: Config<K>,
    workspace: &mut Workspace,
) -> Result<(), Lost> {
    let (arena, edits, limbo) = (Arena::new(), [edit], &mut workspace.limbo);
    let mut making = Making::begin(sites, &edits, &arena, config, limbo);
    let (mut plan, mut level) = (Plan::default(), Level::new(config.shape));
    // A simple edit of one entry has had its try before it comes here.
    if edit.1.changes.len() == 1 || !making.add_simple(&mut plan, &edits, config, limbo.pool()) {
        making.add_draft(&mut level, 0);
    }
    making.commit(&mut plan, &mut level, limbo, None).map_err(|_| Lost)
}

/// Makes all the edits, which are in key order, at one instant: that of `joint`, if other trees take part.
///
/// A batch that `has_asked` for its leaves can lose only to writes beside them. So it builds all its leaves
/// first, and looks at each parent as late as it can. Its reservation must be for a version.
pub(super) fn commit_batch<'a, K: Ord + Clone, V: Clone>(
    sites: Sites<'a, K, V>,
    edits: &[(Site, Edit<'a, K, V>)],
    config: Config<K>,
    workspace: &mut Workspace,
    has_asked: bool,
    joint: Option<Joint<'_, '_>>,
) -> Result<(), Failure> {
    let (arena, limbo) = (Arena::new(), &mut workspace.limbo);
    let mut making = Making::begin(sites, edits, &arena, config, limbo);
    making.find_parents = has_asked.then_some(Sites::find_parents);
    let (mut plan, mut level, mut start) = (Plan::default(), Level::new(config.shape), 0);
    while let Some(&(first, _)) = edits.get(start) {
        let parent = |site| making.sites.visits.parent(site);
        let count = edits[start..].iter().take_while(|it| parent(it.0) == parent(first)).count();
        let siblings = start..start + count;
        if has_asked
            || !making.add_simple(&mut plan, &edits[siblings.clone()], config, limbo.pool())
        {
            siblings.for_each(|edit| making.add_draft(&mut level, edit));
        }
        start += count;
    }
    making.commit(&mut plan, &mut level, limbo, joint)
}

impl<'m, 'a, K: Clone, V: Clone> Making<'m, 'a, K, V> {
    #[inline]
    fn begin(
        sites: Sites<'a, K, V>,
        edits: &'m [(Site, Edit<'a, K, V>)],
        arena: &'a Arena<K, V>,
        config: Config<K>,
        limbo: &mut Limbo,
    ) -> Self {
        reached!(Reshaping);
        if let Some((_, edit)) = edits.first() {
            limbo.enter(sites.present.era_of(edit.leaf));
        }
        let key_bytes = config.key_bytes;
        Self { sites, edits, arena, key_bytes, separators: Vec::new(), find_parents: None }
    }

    fn add_draft(&mut self, level: &mut Level<'a>, edit: usize) {
        let (site, Edit { changes, .. }) = self.edits[edit];
        let changes = changes.iter().map(|change| (change.gap(), change.has_entry()));
        level.add_edit(&mut self.sites.visits, (site, edit), changes);
    }

    /// Plans the edits under one parent with no draft, if they are all simple and it may be written.
    #[inline]
    fn add_simple(
        &self,
        plan: &mut Plan<'a>,
        siblings: &[(Site, Edit<'a, K, V>)],
        config: Config<K>,
        pool: &mut Pool,
    ) -> bool {
        let visits = &self.sites.visits;
        let parent = visits.parent(siblings[0].0);
        let is_simple = |&(site, edit): &(Site, Edit<'a, K, V>)| {
            let on_edge =
                || [End::Front, End::Back].into_iter().any(|end| visits.fence(site, end).is_none());
            edit.is_simple(config, parent == Site::ANCHOR, on_edge)
        };
        if !siblings.iter().all(is_simple)
            || !visits.present.shared.is_writable(visits.node(parent).header())
        {
            return false;
        }
        for &(site, edit) in siblings {
            if edit.changes.is_empty() {
                plan.swing(visits, site, visits.node(site));
            } else {
                plan.swing(visits, site, self.arena.adopt(edit.successor(config, pool)).untyped());
                plan.outgoing.push((site, false));
            }
        }
        true
    }

    /// Completes the plan from the drafts of the leaves up, and executes it.
    fn commit(
        &mut self,
        plan: &mut Plan<'a>,
        level: &mut Level<'a>,
        limbo: &mut Limbo,
        joint: Option<Joint<'_, '_>>,
    ) -> Result<(), Failure> {
        if !level.is_empty() {
            plan.climb(level, self, limbo.pool())?;
        }
        let Self { sites, edits, arena, .. } = &*self;
        let (present, counter) = (sites.present, sites.present.shared.counter());
        // SAFETY: no other thread knows the new nodes. `climb` has marked each branch that leaves, and has
        // then seen each node that leaves from under it in its slot.
        unsafe {
            arena.stamp(counter.current());
            match joint {
                None => present.execute(&plan.swings, limbo)?,
                Some(joint) => joint.execute(present.stake(&plan.swings, limbo))?,
            }
        }
        let bytes = arena.hand_over() + edits.iter().map(|it| it.1.box_bytes()).sum::<usize>();
        limbo.count(edits.iter().map(|(_, edit)| edit.growth()).sum(), bytes);
        // SAFETY: the commit has unlinked these nodes, and the entries in the gaps. Only between leaves does
        // a separator end; above them, separators just move.
        unsafe {
            let discard = |garbage, life| retire(limbo, garbage, life);
            let mut departure = Departure { death: counter.current(), discard };
            for (_, Edit { leaf, changes }) in *edits {
                changes.iter().for_each(|change| change.hand_over(leaf.entries(), &mut departure));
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
}

/// [`Limbo::retire_unlinked`], compiled once.
///
/// # Safety
///
/// As for that.
#[inline(never)]
unsafe fn retire(limbo: &mut Limbo, garbage: Garbage, life: Life) {
    // SAFETY: the caller's promise.
    unsafe { limbo.retire_unlinked(garbage, life) };
}
