//! Taking the whole tree: seal it, and swing the anchor to an empty leaf.
//!
//! After the seal, every write must copy its path up to the anchor. So if the anchor still holds the sealed
//! root, nothing has been written since, and nothing can be written under that root again.

use std::ptr::NonNull;

use pnb_atomics::Phase;

use super::help::child_for_scan;
use super::{Config, Lost, Present, Shared, Swing};
use crate::probe::{mutant, reached};
use crate::tree::node::{AnyDeparture, Arena, Builder, Form, Header, Leaf, Node};
use crate::tree::reclaim::{Limbo, Registration};

/// A tree that has left its anchor. Its nodes are not retired until it is ended.
pub(crate) struct Taken {
    pub(crate) root: NonNull<Header>,
    pub(crate) registration: Registration,
    death: Phase,
    /// It knows the types in the tree.
    inventory: unsafe fn(&Self, &mut AnyDeparture<'_>),
}

// SAFETY: it is followed only by `end`, for a view that is `Send` only if keys and values are.
unsafe impl Send for Taken {}
// SAFETY: a shared one follows nothing.
unsafe impl Sync for Taken {}

impl std::panic::RefUnwindSafe for Taken {}

impl Taken {
    /// # Safety
    ///
    /// The tree is of `K` and `V`, and is still registered.
    unsafe fn list<K, V>(&self, departure: &mut AnyDeparture<'_>) {
        // SAFETY: the caller's promise.
        debug_assert!(unsafe { self.root.as_ref() }.birth() <= self.registration.phase);
        // SAFETY: the caller's promise. The phase is closed, and its snapshot holds the flags.
        unsafe {
            departure
                .subtree::<K, V>(self.root, &|flag| child_for_scan(flag, self.registration.phase));
        }
    }

    /// Frees all that no other reader holds of it.
    ///
    /// # Safety
    ///
    /// It was taken from `shared`, is ended once, and is not read again.
    pub(crate) unsafe fn end(&self, shared: &Shared) {
        // SAFETY: the caller's promise.
        unsafe {
            let list = &|departure: &mut AnyDeparture<'_>| (self.inventory)(self, departure);
            shared.reclaimer.release_taken(self.registration, self.death, list);
        }
    }
}

impl<'g, K, V> Present<'g, K, V> {
    /// One attempt, under a reservation for a version. Returns `None` if the tree is empty.
    ///
    /// # Safety
    ///
    /// `limbo` is of this tree.
    pub(crate) unsafe fn take(
        self,
        config: Config<K>,
        limbo: &mut Limbo,
    ) -> Result<Option<Taken>, Lost> {
        let (shared, arena) = (self.shared, Arena::new());
        if self.settled_root().len() == 0 {
            return Ok(None);
        }
        let empty = arena.adopt(Builder::new(limbo.pool(), 0, 0, Form::PLAIN, config.key_bytes));
        let (phase, root) = shared.seal_for_take(self.reservation).ok_or(Lost)?;
        reached!(Taking);
        // SAFETY: the reservation covers the root, and the leaf is ours. No node under the root is retired
        // here, and the seal stands for a mark on every branch.
        unsafe {
            Header::set_begins_era(empty.pointer());
            self.execute(&[Swing::new(self.anchor(), Node::new(root), empty)], limbo)?;
        }
        let death = shared.counter().current();
        // This pairs with the load in `era_of`. A write that finds the empty leaf first does the same there.
        shared.reclaimer.begin_era(empty.header().birth());
        limbo.enter(empty.header().birth());
        limbo.count(0, arena.hand_over());
        let registration = shared.reclaimer.register(phase);
        // Points that begin from now on cannot reach the old tree, and must not keep it from being freed.
        shared.reclaimer.advance_floor();
        Ok(Some(Taken { root, registration, death, inventory: Taken::list::<K, V> }))
    }

    /// The era in which a write to `leaf` commits, if it does. A take that has left this leaf may have
    /// stopped before it began its era, so the write helps.
    #[inline]
    pub(crate) fn era_of(self, leaf: Leaf<'_, K, V>) -> Phase {
        let header = leaf.node().header();
        if header.begins_era() && !mutant!(UnhelpedEra) {
            self.shared.reclaimer.begin_era(header.birth());
        }
        self.shared.reclaimer.era()
    }
}
