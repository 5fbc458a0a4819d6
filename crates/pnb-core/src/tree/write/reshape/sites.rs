//! The nodes that one attempt has visited, each with the way to it.
#![forbid(unsafe_code)]

use std::iter;

use crate::memory::Address;
use crate::probe::mutant;
use crate::tree::node::{End, Key, KeyBytes, Kind, Leaf, Node, Query, Storage, Target};
use crate::tree::protocol::{Lost, Present, Step, Version};

/// A node in [`Sites`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Site(u32);

impl Site {
    pub(super) const ANCHOR: Self = Self(0);
}

struct Visit<'a, K, V> {
    node: Node<'a, K, V>,
    parent: Site,
    index: u8,
}

/// Each node was its parent's child when it was read, and may be so no longer.
pub(crate) struct Sites<'a, K, V> {
    pub(crate) present: Present<'a, K, V>,
    visits: Vec<Visit<'a, K, V>>,
    /// Whether the attempt has asked for its leaves, and so can lose only to writes beside them. It then
    /// looks at each parent as late as it can. Its reservation must be for a version.
    pub(crate) has_asked: bool,
}

impl<'a, K, V> Sites<'a, K, V> {
    pub(crate) fn new(present: Present<'a, K, V>) -> Self {
        let mut visits = Vec::with_capacity(16);
        visits.push(Visit { node: present.anchor().branch.node(), parent: Site::ANCHOR, index: 0 });
        Self { present, visits, has_asked: false }
    }

    #[inline]
    fn add(&mut self, parent: Site, index: usize, node: Node<'a, K, V>) -> Site {
        self.visits.push(Visit { node, parent, index: index as u8 });
        Site((self.visits.len() - 1).try_into().expect("a batch has fewer leaves"))
    }

    /// Adds the way of a descent, from the root down.
    pub(crate) fn add_path(
        &mut self,
        path: &[Step<'a, K, V>],
        leaf: Leaf<'a, K, V>,
    ) -> Result<Site, Lost> {
        let way = path.iter().map(|step| step.branch.node()).filter(|_| !mutant!(UnnamedPath));
        self.present.list(&mut way.map(|node| Address::of(node.pointer())))?;
        let below = |(parent, index), step: &Step<'a, K, V>| {
            (self.add(parent, index, step.branch.node()), step.index)
        };
        let (parent, index) = path.iter().fold((Site::ANCHOR, 0), below);
        Ok(self.add(parent, index, leaf.node()))
    }

    /// Lets a point read the keys of these nodes, and the separators around them. It also fails if the point
    /// was narrowed earlier, and so may have missed a neighbour.
    pub(super) fn name_keys(&self, olds: &[Site]) -> Result<(), Lost> {
        if Storage::<K, V>::KEY_INLINE || mutant!(UnnamedCutKeys) {
            return self.present.check();
        }
        let keys = |&site: &Site| match self.node(site).kind() {
            Kind::Leaf(leaf) => leaf.entries().keys(),
            Kind::Branch(branch) => branch.separators(),
        };
        let fences =
            |&site: &Site| [End::Front, End::Back].map(|end| self.fence(site, end)?.address());
        let cells = olds.iter().map(keys).flat_map(|keys| keys.cells());
        self.present.list(&mut cells.chain(olds.iter().flat_map(fences).flatten()))?;
        self.present.list(&mut olds.iter().map(keys).flat_map(|keys| keys.behind_cells()))
    }

    pub(crate) fn visit_root(&mut self) -> Site {
        self.add(Site::ANCHOR, 0, self.present.settled_root())
    }

    #[inline]
    pub(crate) fn visit_child(&mut self, parent: Site, index: usize) -> Site {
        let step = Step { branch: self.node(parent).expect_branch(), index };
        self.add(parent, index, self.present.settled_child(step))
    }

    #[inline]
    pub(crate) fn node(&self, site: Site) -> Node<'a, K, V> {
        self.visits[site.0 as usize].node
    }

    #[inline]
    pub(super) fn parent(&self, site: Site) -> Site {
        self.visits[site.0 as usize].parent
    }

    pub(crate) fn is_root(&self, site: Site) -> bool {
        self.parent(site) == Site::ANCHOR
    }

    /// The node of `height` on the way to a leaf, or the root if that is lower.
    pub(crate) fn ancestor(&self, leaf: Site, height: u8) -> Site {
        (0..height).fold(leaf, |site, _| if self.is_root(site) { site } else { self.parent(site) })
    }

    /// The slot that held the node.
    #[inline]
    pub(super) fn step(&self, site: Site) -> Step<'a, K, V> {
        let Visit { parent, index, .. } = self.visits[site.0 as usize];
        Step { branch: self.node(parent).expect_branch(), index: index.into() }
    }

    /// The separator that bounds the node's range toward one end, unless the node is at that end.
    pub(crate) fn fence(&self, site: Site, end: End) -> Option<Key<'a, K, V>> {
        let upward = iter::successors(Some(site), |&site| Some(self.parent(site)));
        upward.take_while(|&site| site != Site::ANCHOR).find_map(|site| {
            let Step { branch, index } = self.step(site);
            branch.separators().key(index.checked_sub(usize::from(end == End::Front))?)
        })
    }

    /// The node that the way to `site` leads to in another version, if it has that way.
    pub(crate) fn counterpart<'v>(
        &self,
        site: Site,
        version: Version<'v, K, V>,
    ) -> Option<Node<'v, K, V>> {
        let (parent, index) = (self.parent(site), self.step(site).index);
        if parent == Site::ANCHOR {
            return Some(version.root());
        }
        match self.counterpart(parent, version)?.kind() {
            Kind::Branch(branch) if index < branch.len() => Some(version.child(branch, index)),
            _ => None,
        }
    }

    /// Finds the parents that `nodes` have now, where a write beside them has replaced the one that was read.
    /// A node that has left the tree keeps its old one, and the attempt will lose.
    pub(super) fn find_parents(&mut self, nodes: &[Site], key_bytes: KeyBytes<K>)
    where
        K: Ord,
    {
        // A marked branch stays in the tree until a write replaces it.
        let mut still_there = Site::ANCHOR;
        for &site in nodes {
            let (node, parent) = (self.node(site), self.parent(site));
            if parent == still_there || !self.node(parent).header().is_marked() {
                continue;
            }
            let least = self.fence(site, End::Front).map(|key| Query::new(key.get(), key_bytes));
            let mut found = self.visit_root();
            while self.node(found).height() > node.height() {
                let branch = self.node(found).expect_branch();
                found = self.visit_child(found, least.as_ref().map_or(0, |key| key.route(branch)));
            }
            if self.node(self.parent(found)) == self.node(parent) {
                still_there = parent;
            } else if self.node(found) == node && !self.is_root(found) {
                self.visits.swap(site.0 as usize, found.0 as usize);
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
