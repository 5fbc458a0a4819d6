//! The nodes that one attempt has visited, each with the way to it.
#![forbid(unsafe_code)]

use std::iter;

use crate::tree::node::{AnyNode, End, Untyped};
use crate::tree::protocol::{Present, Step};

/// A node in [`Visits`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Site(u32);

impl Site {
    pub(super) const ANCHOR: Self = Self(0);
}

struct Visit<'a> {
    node: AnyNode<'a>,
    parent: Site,
    index: u8,
}

/// Each node was its parent's child when it was read, and may be so no longer.
pub(super) struct Visits<'a> {
    pub(super) present: Present<'a, Untyped, Untyped>,
    list: Vec<Visit<'a>>,
}

impl<'a> Visits<'a> {
    #[inline]
    pub(super) fn new(present: Present<'a, Untyped, Untyped>) -> Self {
        let mut list = Vec::with_capacity(16);
        list.push(Visit { node: present.anchor().branch.node(), parent: Site::ANCHOR, index: 0 });
        Self { present, list }
    }

    /// `node` is of this tree.
    #[inline]
    pub(super) fn add(&mut self, parent: Site, index: usize, node: AnyNode<'a>) -> Site {
        self.list.push(Visit { node, parent, index: index as u8 });
        Site((self.list.len() - 1).try_into().expect("a batch has fewer leaves"))
    }

    pub(super) fn visit_root(&mut self) -> Site {
        self.add(Site::ANCHOR, 0, self.present.settled_root())
    }

    #[inline]
    pub(super) fn visit_child(&mut self, parent: Site, index: usize) -> Site {
        let step = Step { branch: self.node(parent).expect_branch(), index };
        self.add(parent, index, self.present.settled_child(step))
    }

    #[inline]
    pub(super) fn node(&self, site: Site) -> AnyNode<'a> {
        self.list[site.0 as usize].node
    }

    #[inline]
    pub(super) fn parent(&self, site: Site) -> Site {
        self.list[site.0 as usize].parent
    }

    #[inline]
    pub(super) fn is_root(&self, site: Site) -> bool {
        self.parent(site) == Site::ANCHOR
    }

    /// The slot that held the node.
    #[inline]
    pub(super) fn step(&self, site: Site) -> Step<'a, Untyped, Untyped> {
        let Visit { parent, index, .. } = self.list[site.0 as usize];
        Step { branch: self.node(parent).expect_branch(), index: index.into() }
    }

    /// The branch and the index of the separator that bounds the node's range toward one end, unless the node
    /// is at that end.
    pub(super) fn fence(&self, site: Site, end: End) -> Option<(Site, usize)> {
        let upward = iter::successors(Some(site), |&site| Some(self.parent(site)));
        upward.take_while(|&site| site != Site::ANCHOR).find_map(|site| {
            let Step { branch, index } = self.step(site);
            Some((self.parent(site), index.min(end.beside(index, 1, branch.len())?)))
        })
    }

    /// Finds the parents that `nodes` have now, where a write beside them has replaced the one that was read.
    /// A node that has left the tree keeps its old one, and the attempt will lose.
    ///
    /// `route` gives the child of a branch for a separator, which it is given as by `fence`.
    pub(super) fn find_parents(
        &mut self,
        nodes: &[Site],
        route: &dyn Fn(AnyNode<'a>, (AnyNode<'a>, usize)) -> usize,
    ) {
        // A marked branch stays in the tree until a write replaces it.
        let mut still_there = Site::ANCHOR;
        for &site in nodes {
            let (node, parent) = (self.node(site), self.parent(site));
            if parent == still_there || !self.node(parent).header().is_marked() {
                continue;
            }
            let least = self.fence(site, End::Front).map(|(branch, at)| (self.node(branch), at));
            let mut found = self.visit_root();
            while self.node(found).height() > node.height() {
                found =
                    self.visit_child(found, least.map_or(0, |key| route(self.node(found), key)));
            }
            if self.node(self.parent(found)) == self.node(parent) {
                still_there = parent;
            } else if self.node(found) == node && !self.is_root(found) {
                self.list.swap(site.0 as usize, found.0 as usize);
            }
        }
    }

    /// The next node of the same height toward one end, whichever parent it has. A point that has been
    /// narrowed finds none.
    pub(super) fn visit_neighbour(&mut self, site: Site, toward: End) -> Option<Site> {
        if site == Site::ANCHOR {
            return None;
        }
        let (parent, Step { branch, index }) = (self.parent(site), self.step(site));
        if let Some(index) = toward.beside(index, 1, branch.len()) {
            return self.visit_listed(parent, index);
        }
        let uncle = self.visit_neighbour(parent, toward)?;
        self.visit_listed(uncle, toward.opposite().of(self.node(uncle).len()))
    }

    fn visit_listed(&mut self, parent: Site, index: usize) -> Option<Site> {
        let step = Step { branch: self.node(parent).expect_branch(), index };
        Some(self.add(parent, index, self.present.listed_child(step).ok()?))
    }
}
