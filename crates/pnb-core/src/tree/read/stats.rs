//! The shape and size of a tree.
#![forbid(unsafe_code)]

use super::Versioned;
use crate::tree::Tree;
use crate::tree::node::{Kind, Storage};

/// The shape and size of a tree. Sizes count the tree's own blocks, and not the heap that a key or a
/// value owns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The number of levels: 1 while the root is a leaf.
    pub depth: usize,
    /// The number of leaves.
    pub leaves: usize,
    /// The number of branches.
    pub branches: usize,
    /// Bytes in the nodes and entries of the tree.
    pub live_bytes: usize,
    /// Bytes that have left the tree and await reclamation, or that only a snapshot still needs.
    pub garbage_bytes: usize,
}

impl<K, V> Tree<K, V> {
    /// Measures the tree at one instant, with a visit to each node.
    #[must_use]
    pub fn stats(&self) -> Stats {
        let mut stats = Stats::default();
        self.pinned_view().version().for_each_node(&mut |node| {
            stats.depth = stats.depth.max(usize::from(node.height()) + 1);
            stats.live_bytes += node.bytes();
            match node.kind() {
                Kind::Branch(_) => stats.branches += 1,
                Kind::Leaf(_) => {
                    stats.leaves += 1;
                    stats.live_bytes += node.len() * Storage::<K, V>::BOXES;
                }
            }
        });
        Stats {
            garbage_bytes: self.shared().map_or(0, |shared| shared.reclaimer.garbage_bytes()),
            ..stats
        }
    }
}
