//! The structural checker, for a tree at rest.

use pnb_atomics::{Phase, Update};

use crate::tree::Tree;
use crate::tree::node::cell::Keys;
use crate::tree::node::layout::{Kind, Node};
use crate::tree::read::version::{Entered, Lens};
use crate::tree::read::view::{Focus, PinnedView};
use crate::violation::{Checked, check_prev_chain, ensure};

/// The keys that a subtree may hold: from `low`, and below `high`. An open side is the tree's edge.
struct Fences<'v, K> {
    low: Option<&'v K>,
    high: Option<&'v K>,
}

impl<K: Ord, V> Tree<K, V> {
    /// Checks order, depth, fill, phases and the length.
    #[doc(hidden)]
    pub fn check(&self) -> Checked {
        let (found, counted) = (self.pinned_view().check()?, self.len());
        ensure(found == counted, || format!("length: {counted} counted, {found} found"))
    }
}

impl<K: Ord, V> PinnedView<'_, K, V> {
    /// Checks the tree of this view's phase and the `prev` chains that lead to it, and returns the
    /// number of its entries.
    #[doc(hidden)]
    pub fn check(&self) -> Checked<usize> {
        let lens = self.lens();
        let mut anchor = lens.enter(lens.shared.anchor());
        let root = child(&lens, &mut anchor, 0)?;
        subtree(&lens, root, &Fences { low: None, high: None })
    }
}

fn child<'v, K, V>(
    lens: &Lens<'v, K, V>,
    parent: &mut Entered<'v, K, V>,
    index: usize,
) -> Checked<Node<'v, K, V>> {
    ensure(!matches!(parent.branch.update().load(), Update::Flag(_)), || "a flag stands".into())?;
    // SAFETY: the chain is followed only as far as the view's own ReadChild would follow it.
    let link = |pointer| unsafe {
        let node = Node::<K, V>::new(pointer);
        (node.birth(), node.prev())
    };
    check_prev_chain(parent.branch.slots()[index].load(), lens.phase, link)?;
    Ok(lens.child(parent, index))
}

fn subtree<'v, K: Ord, V>(
    lens: &Lens<'v, K, V>,
    node: Node<'v, K, V>,
    fences: &Fences<'v, K>,
) -> Checked<usize> {
    fill(lens, node, fences)?;
    let branch = match node.kind() {
        Kind::Leaf(leaf) => return order(leaf.entries().keys(), fences).map(|()| node.len()),
        Kind::Branch(branch) => branch,
    };
    let is_marked = matches!(branch.update().load(), Update::Mark(_));
    ensure(!is_marked || is_superseded(lens), || "a marked branch is in the tree".into())?;
    let separators = branch.separators();
    order(separators, fences)?;
    let mut parent = lens.enter(branch);
    (0..branch.len())
        .map(|index| {
            let child = child(lens, &mut parent, index)?;
            ensure(child.height() + 1 == node.height(), || "depth: leaves at two levels".into())?;
            let low = index.checked_sub(1).and_then(|at| separators.get(at)).or(fences.low);
            subtree(lens, child, &Fences { low, high: separators.get(index).or(fences.high) })
        })
        .sum()
}

/// Whether anything has been written since the view's phase.
fn is_superseded<K, V>(lens: &Lens<'_, K, V>) -> bool {
    let latest: Phase = lens.shared.counter.close();
    latest > lens.phase
}

fn fill<K, V>(lens: &Lens<'_, K, V>, node: Node<'_, K, V>, fences: &Fences<'_, K>) -> Checked {
    let shape = lens.shared.shape;
    let width = if node.height() == 0 { shape.leaves() } else { shape.branches() };
    let min = match (fences.low, fences.high) {
        (None, None) if node.height() == 0 => 0,
        (Some(_), Some(_)) => width.min(),
        _ => width.least,
    };
    let len = node.len();
    ensure((min..=width.max).contains(&len), || format!("fill: {len} not in {min}..={}", width.max))
}

fn order<K: Ord>(keys: Keys<'_, K>, fences: &Fences<'_, K>) -> Checked {
    let keys = || (0..keys.len()).filter_map(|index| keys.get(index));
    let ascends = keys().chain(fences.high).is_sorted_by(|a, b| a < b);
    let is_above = fences.low.zip(keys().next()).is_none_or(|(low, first)| low <= first);
    ensure(ascends && is_above, || "order: a key is out of place".into())
}

#[cfg(test)]
mod tests {
    use std::ptr::NonNull;
    use std::sync::Arc;

    use super::*;
    use crate::tree::node::fresh::Fresh;
    use crate::tree::node::layout::Header;
    use crate::tree::node::shape::Shape;
    use crate::tree::shared::Shared;

    type Pointer = NonNull<Header<u8, ()>>;

    fn leaf(keys: &[u8]) -> Pointer {
        Fresh::leaf_of(keys.len(), &mut keys.iter().map(|&key| (key, ()))).hand_over()
    }

    fn node(pointer: Pointer) -> Node<'static, u8, ()> {
        // SAFETY: the tests use their nodes before the tree that owns them is dropped.
        unsafe { Node::new(pointer) }
    }

    fn branch(separators: &[u8], children: &[Pointer]) -> Pointer {
        let holder = Tree::build(Shape::TINY, separators.iter().map(|&key| (key, ())).collect());
        let children: Vec<_> = children.iter().copied().map(node).collect();
        holder.read_leaf(&0, |entries, _| {
            Fresh::branch(children[0].height() + 1, [entries.keys()], &children).hand_over()
        })
    }

    fn tree(root: Pointer, len: isize) -> Tree<u8, ()> {
        let shared = Arc::new(Shared::new(Shape::TINY, node(root)));
        shared.reclaimer.sit().count(len);
        Tree { shared }
    }

    #[track_caller]
    fn assert_rejected(root: Pointer, len: isize, cause: &str) {
        let violation = tree(root, len).check().unwrap_err();
        assert!(violation.starts_with(cause), "{violation}");
    }

    #[test]
    fn a_sound_tree_passes() {
        let root = branch(&[2, 5], &[leaf(&[1]), leaf(&[2, 3]), leaf(&[6])]);
        assert_eq!(tree(root, 4).check(), Ok(()));
    }

    #[test]
    fn keys_out_of_order_fail() {
        assert_rejected(leaf(&[2, 1]), 2, "order");
        assert_rejected(leaf(&[1, 1]), 2, "order");
        assert_rejected(branch(&[2], &[leaf(&[2]), leaf(&[3])]), 2, "order");
        assert_rejected(branch(&[4], &[leaf(&[2]), leaf(&[3])]), 2, "order");
    }

    #[test]
    fn a_wrong_fill_fails() {
        assert_rejected(leaf(&[1, 2, 3, 4, 5]), 5, "fill");
        assert_rejected(branch(&[2], &[leaf(&[]), leaf(&[2])]), 1, "fill");
        assert_rejected(branch(&[2, 5], &[leaf(&[1]), leaf(&[2]), leaf(&[6])]), 3, "fill");
        assert_rejected(branch(&[], &[leaf(&[1])]), 1, "fill");
    }

    #[test]
    fn leaves_at_two_depths_fail() {
        let deep = branch(&[2], &[leaf(&[1]), leaf(&[2, 3])]);
        assert_rejected(branch(&[5], &[deep, leaf(&[5])]), 4, "depth");
    }

    #[test]
    fn a_wrong_length_fails() {
        assert_rejected(leaf(&[1, 2]), 3, "length");
    }

    #[test]
    fn a_slot_with_no_node_for_the_phase_fails() {
        let mut late = Fresh::leaf_of(1, &mut [(1, ())].into_iter());
        late.stamp(pnb_atomics::PhaseCounter::new().open(), None);
        assert_rejected(late.hand_over(), 1, "prev");
    }

    #[test]
    fn old_phases_stay_sound_under_splits_and_merges() {
        let tree = Tree::with_tiny_nodes();
        let mut views = Vec::new();
        for turn in 0..600_u32 {
            let key = turn * 37 % 300;
            _ = if turn < 300 { tree.insert(key, turn) } else { tree.remove(&key) };
            views.extend((turn % 7 == 0).then(|| (tree.pinned_view(), tree.len())));
        }
        for (view, len) in views {
            assert_eq!(view.check(), Ok(len));
        }
    }
}
