//! [`Visits`] with the types of their tree, for the code that reads keys.

use super::visits::{Site, Visits};
use crate::memory::Address;
use crate::probe::mutant;
use crate::tree::node::{AnyNode, End, Key, KeyBytes, Kind, Leaf, Node, Query, Storage, Target};
use crate::tree::protocol::{Lost, Present, Step, Version};

/// Every node in `visits` has come from `present`.
pub(crate) struct Sites<'a, K, V> {
    pub(crate) present: Present<'a, K, V>,
    pub(super) visits: Visits<'a>,
}

/// # Safety
///
/// The node is of a tree of `K` and `V`.
#[inline]
unsafe fn typed<K, V>(node: AnyNode<'_>) -> Node<'_, K, V> {
    // SAFETY: the caller's promise, and that of the handle.
    unsafe { Node::new(node.pointer()) }
}

impl<'a, K, V> Sites<'a, K, V> {
    #[inline]
    pub(crate) fn new(present: Present<'a, K, V>) -> Self {
        Self { present, visits: Visits::new(present.untyped()) }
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
            (self.visits.add(parent, index, step.branch.node().untyped()), step.index)
        };
        let (parent, index) = path.iter().fold((Site::ANCHOR, 0), below);
        Ok(self.visits.add(parent, index, leaf.node().untyped()))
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

    #[inline]
    pub(crate) fn visit_root(&mut self) -> Site {
        self.visits.visit_root()
    }

    #[inline]
    pub(crate) fn visit_child(&mut self, parent: Site, index: usize) -> Site {
        self.visits.visit_child(parent, index)
    }

    #[inline]
    pub(crate) fn node(&self, site: Site) -> Node<'a, K, V> {
        // SAFETY: the type's promise.
        unsafe { typed(self.visits.node(site)) }
    }

    #[inline]
    pub(crate) fn is_root(&self, site: Site) -> bool {
        self.visits.is_root(site)
    }

    /// The node of `height` on the way to a leaf, or the root if that is lower.
    pub(crate) fn ancestor(&self, leaf: Site, height: u8) -> Site {
        (0..height).fold(leaf, |at, _| if self.is_root(at) { at } else { self.visits.parent(at) })
    }

    #[inline(never)]
    pub(super) fn separator(&self, branch: Site, index: usize) -> Option<Key<'a, K, V>> {
        self.node(branch).expect_branch().separators().key(index)
    }

    /// The separator that bounds the node's range toward one end, unless the node is at that end.
    #[inline]
    pub(crate) fn fence(&self, site: Site, end: End) -> Option<Key<'a, K, V>> {
        let (branch, index) = self.visits.fence(site, end)?;
        self.separator(branch, index)
    }

    /// The node that the way to `site` leads to in another version, if it has that way.
    pub(crate) fn counterpart<'v>(
        &self,
        site: Site,
        version: Version<'v, K, V>,
    ) -> Option<Node<'v, K, V>> {
        if self.is_root(site) {
            return Some(version.root());
        }
        let index = self.visits.step(site).index;
        match self.counterpart(self.visits.parent(site), version)?.kind() {
            Kind::Branch(branch) if index < branch.len() => Some(version.child(branch, index)),
            _ => None,
        }
    }

    /// As [`Visits::find_parents`].
    pub(super) fn find_parents(&mut self, nodes: &[Site], key_bytes: KeyBytes<K>)
    where
        K: Ord,
    {
        self.visits.find_parents(nodes, &|branch, (holder, index)| {
            // SAFETY: both are from `visits`.
            let [branch, holder] =
                [branch, holder].map(|it| unsafe { typed::<K, V>(it) }.expect_branch());
            holder.separators().get(index).map_or(0, |key| Query::new(key, key_bytes).route(branch))
        });
    }
}
