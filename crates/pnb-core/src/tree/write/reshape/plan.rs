//! What an attempt will do to the tree, and the climb that finds it out.
#![forbid(unsafe_code)]

use smallvec::SmallVec;

use super::cut::{Cutter, Maker, Replacements};
use super::level::Level;
use super::visits::{Site, Visits};
use crate::memory::Pool;
use crate::probe::mutant;
use crate::tree::node::AnyNode;
use crate::tree::protocol::{Lost, Swing};

#[derive(Default)]
pub(super) struct Plan<'a> {
    pub(super) swings: SmallVec<[Swing<'a>; 4]>,
    /// The nodes that leave, each with whether it has joined the node before it.
    pub(super) outgoing: SmallVec<[(Site, bool); 8]>,
}

impl<'a> Plan<'a> {
    /// Puts `new` in the slot of `site`. If it is there already, the slot is only held.
    #[inline]
    pub(super) fn swing(&mut self, visits: &Visits<'a>, site: Site, new: AnyNode<'a>) {
        if new != visits.node(site) || !mutant!(UnflaggedRead) {
            self.swings.push(Swing::new(visits.step(site), visits.node(site), new));
        }
    }

    /// Builds the drafts of `level`, and then each level above that must change.
    pub(super) fn climb(
        &mut self,
        level: &mut Level<'a>,
        maker: &mut dyn Maker<'a>,
        pool: &mut Pool,
    ) -> Result<(), Lost> {
        let mut replacements = Replacements::default();
        while !level.is_empty() {
            maker.visits().present.shared.help_seal();
            level.finish(maker.visits());
            maker.name_keys(&level.olds)?;
            level.outgoing().for_each(|node| self.outgoing.push(node));
            Cutter { maker, shape: level.shape, pool }.cut(level, &mut replacements);
            maker.find_parents(&level.olds);
            level.climb(maker.visits(), &replacements, self)?;
        }
        Ok(())
    }
}
