//! The descent of a call on one key, which names each node before it reads it.
//!
//! A writer may narrow such a call at any time. It then holds only its names: the root, a branch and its
//! child, a flag, the leaf that it offers, the boxes of one entry, and what it has listed. So each step here
//! can fail, and after one has, all do.
//!
//! Each name is followed by `Reservation::covers_names`, which says how the two are ordered.

use std::ops::Range;
use std::ptr::NonNull;

use super::help::{child_now, settle};
use super::present::prefetch_below;
use super::{Lost, Path, Present, Shared, Step};
use crate::memory::{Address, Intent, prefetch};
use crate::probe::{mutant, reached};
use crate::tree::node::{
    BoxHead, BoxKind, Branch, Entries, Header, Kind, Leaf, Link, Node, Shield, Slot, Storage,
    Target,
};
use crate::tree::reclaim::{Extent, Name, Reservation};

/// What a descent does about a flag.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    /// It decides the attempt only if that one's phase is closed.
    Read,
    /// It helps the attempt to its end.
    Write,
}

/// Where a key stands, or would stand.
pub(crate) struct Position<'g, K, V> {
    pub(crate) leaf: Leaf<'g, K, V>,
    pub(crate) entries: Entries<'g, K, V>,
    pub(crate) found: Result<usize, usize>,
}

impl Shield for &Reservation {
    #[inline]
    fn admits(self, kind: BoxKind, pointer: NonNull<BoxHead>) -> bool {
        self.name(if let BoxKind::Key = kind { Name::KEY } else { Name::VALUE }, pointer);
        self.covers_names()
    }
}

/// The shield of a search, apart from that of its result.
#[derive(Clone, Copy)]
struct SearchShield<'g>(&'g Reservation);

impl Shield for SearchShield<'_> {
    #[inline]
    fn admits(self, kind: BoxKind, pointer: NonNull<BoxHead>) -> bool {
        mutant!(UnnamedKey) || self.0.admits(kind, pointer)
    }
}

impl Shared {
    /// The child behind a flag. It is not named.
    ///
    /// # Safety
    ///
    /// `link` is a flag, and was loaded under `reservation` from `slot`, which is in `branch`.
    #[cold]
    pub(super) unsafe fn pass_flag(
        &self,
        reservation: &Reservation,
        (branch, slot): (&Header, &Slot),
        link: Link,
        purpose: Purpose,
    ) -> Result<NonNull<Header>, Lost> {
        debug_assert!(link.child().is_none(), "the link is no flag");
        if !mutant!(UnnamedFlag) {
            reservation.name(Name::FLAG, link.guess());
        }
        if !reservation.covers_names() {
            return Err(Lost);
        }
        // SAFETY: the reservation was open after the load, and now holds what the flag leads to.
        let child = unsafe {
            match purpose {
                Purpose::Read => child_now(link, self.counter()),
                Purpose::Write => settle(branch, slot, link, self.counter()),
            }
        };
        reservation.unname(Name::FLAG);
        Ok(child)
    }
}

impl<'g, K, V> Present<'g, K, V> {
    #[inline]
    pub(super) fn shield(self) -> impl Shield {
        SearchShield(self.reservation)
    }

    /// Fails once the call has been narrowed.
    #[inline]
    pub(crate) fn check(self) -> Result<(), Lost> {
        if self.reservation.covers_names() { Ok(()) } else { Err(Lost) }
    }

    /// What a link from the slot of `step` leads to. It must be named before it is read.
    #[inline]
    pub(super) fn unnamed(
        self,
        step: Step<'g, K, V>,
        link: Link,
        purpose: Purpose,
    ) -> Result<NonNull<Header>, Lost> {
        match link.child() {
            Some(child) => Ok(child),
            // SAFETY: the link is from that slot.
            None => unsafe {
                let place = (step.branch.node().header(), step.slot());
                self.shared.pass_flag(self.reservation, place, link, purpose)
            },
        }
    }

    /// The handle is good until `name` is given to another node.
    #[inline]
    pub(super) fn named(self, node: NonNull<Header>, name: Name) -> Result<Node<'g, K, V>, Lost> {
        if !mutant!(UnnamedNode) {
            self.reservation.name(name, node);
        }
        self.check()?;
        // SAFETY: the reservation has been open since before the node was found, and now holds it.
        Ok(unsafe { Node::new(node) })
    }

    /// Ends a search in a named leaf. The boxes of the entry at `index` may then be read, and no others.
    #[inline]
    pub(crate) fn name_entry(
        self,
        entries: Entries<'_, K, V>,
        index: Option<usize>,
    ) -> Result<(), Lost> {
        match index.filter(|&index| index < entries.len() && !mutant!(UnnamedEntry)) {
            _ if Storage::<K, V>::BOXES == 0 => Ok(()),
            Some(index) if entries.admit(index, self.reservation) => Ok(()),
            // The search itself may have been refused.
            _ => self.check(),
        }
    }

    /// Finds the leaf of `target`, and searches it. The leaf and its parent stay named. A write brings a
    /// `path`, which gets the way there, and helps the attempts that it meets to their end.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn descend<T: Target<K>>(
        self,
        target: &T,
        mut path: Option<&mut Path<'g, K, V>>,
    ) -> Result<Position<'g, K, V>, Lost> {
        reached!(Descent);
        let purpose = if path.is_some() { Purpose::Write } else { Purpose::Read };
        path.iter_mut().for_each(|path| path.clear());
        let link = match self.extent {
            Extent::Point => self.shared.anchor.slot().load(),
            Extent::Version => self.root_link(),
        };
        let mut node = self.named(self.unnamed(self.anchor(), link, purpose)?, Name::ROOT)?;
        // The branches of a small tree stay in the cache by themselves.
        let prefetched = if node.height() > 2 { 2 } else { 1 };
        loop {
            let (height, branch) = match node.kind() {
                Kind::Leaf(leaf) => {
                    let entries = leaf.entries();
                    let found = target.locate_under(leaf, entries, self.shield());
                    return Ok(Position { leaf, entries, found });
                }
                Kind::Branch(branch) => (node.height(), branch),
            };
            let step = Step { branch, index: target.route_under(branch, self.shield()) };
            let slot = step.slot();
            if let Some(path) = &mut path {
                path.push(step);
                if height == 1 && !T::IS_HOT {
                    // The line that the write will change comes in while the leaf does.
                    prefetch(NonNull::from(slot), 1, Intent::Write);
                }
            }
            let child = self.unnamed(step, slot.load(), purpose)?;
            if !T::IS_HOT && height <= prefetched {
                prefetch_below::<K, V>(height, child);
            }
            node = self.named(child, Name::below(height))?;
        }
    }

    /// Holds more blocks or boxes, until `unlist`. They must have been reached during this attempt.
    #[inline]
    pub(crate) fn list(self, addresses: &mut dyn Iterator<Item = Address>) -> Result<(), Lost> {
        if self.extent == Extent::Version {
            return Ok(());
        }
        self.reservation.list(addresses);
        self.check()
    }

    #[inline]
    pub(crate) fn unlist(self) {
        self.reservation.unlist();
    }

    /// A child, for a write, which is held until `unlist`.
    pub(crate) fn listed_child(self, step: Step<'g, K, V>) -> Result<Node<'g, K, V>, Lost> {
        let child = self.unnamed(step, step.slot().load(), Purpose::Write)?;
        self.list(&mut (!mutant!(UnnamedPath)).then(|| Address::of(child)).into_iter())?;
        // SAFETY: as in `named`.
        Ok(unsafe { Node::new(child) })
    }

    /// The last children of a run of slots, in a branch that the caller has marked. They must not be read.
    /// For a point that has been narrowed they may be wrong, but that cannot commit.
    #[inline]
    pub(crate) fn last_children(
        self,
        branch: Branch<'g, K, V>,
        run: Range<usize>,
    ) -> impl ExactSizeIterator<Item = NonNull<Header>> {
        let (shared, reservation, header) = (self.shared, self.reservation, branch.node().header());
        branch.slots()[run].iter().map(move |slot| {
            let link = slot.load();
            // SAFETY: the link is a flag from that slot.
            let pass =
                || unsafe { shared.pass_flag(reservation, (header, slot), link, Purpose::Write) };
            link.child().unwrap_or_else(|| pass().unwrap_or(link.guess()))
        })
    }
}
