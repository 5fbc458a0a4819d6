//! Nodes without the types of their keys and values, for code that is compiled once for all trees.

use super::layout::Node;

/// Stands for any key or value. Of a node of these, only the header and the slots may be read: where the
/// other columns lie depends on the true types.
pub(crate) struct Untyped;

pub(crate) type AnyNode<'a> = Node<'a, Untyped, Untyped>;

impl<'a, K, V> Node<'a, K, V> {
    #[inline]
    pub(crate) fn untyped(self) -> AnyNode<'a> {
        // SAFETY: the header and the slots lie alike in all nodes.
        unsafe { Node::new(self.pointer()) }
    }
}
