//! The structural checker, for a tree at rest.

use super::{PinnedView, Versioned};
use crate::tree::Tree;
use crate::tree::node::{Branch, Keys, Kind, Node, Query, Target};
use crate::tree::protocol::Version;
use crate::violation::{Checked, check_prev_chain, ensure};

/// The keys that a subtree may hold: from `low`, and below `high`. An open side is the tree's edge.
struct Fences<'v, K> {
    low: Option<&'v K>,
    high: Option<&'v K>,
}

impl<K: Ord, V> Tree<K, V> {
    /// Checks order, depth, fill, phases, counts and the length.
    #[doc(hidden)]
    pub fn check(&self) -> Checked {
        let view = self.pinned_view();
        let (found, counted) = (view.check()?, self.len());
        counts(view.version(), view.version().root())?;
        ensure(found == counted, || format!("length: {counted} counted, {found} found"))
    }
}

impl<K: Ord, V> PinnedView<'_, K, V> {
    /// Checks the tree of this view's phase and the `prev` chains that lead to it, and returns the
    /// number of its entries.
    #[doc(hidden)]
    pub fn check(&self) -> Checked<usize> {
        let version = self.version();
        subtree(version, version.root(), &Fences { low: None, high: None })
    }
}

fn child<'v, K, V>(
    version: Version<'v, K, V>,
    parent: Branch<'v, K, V>,
    index: usize,
) -> Checked<Node<'v, K, V>> {
    let newest = parent.slots()[index].load().child().ok_or("a flag stands")?;
    // SAFETY: the chain is followed only as far as the view's own ReadChild would follow it.
    let link = |pointer| unsafe {
        let header = Node::<K, V>::new(pointer).header();
        (header.birth(), header.prev())
    };
    check_prev_chain(newest, version.phase, link)?;
    Ok(version.child(parent, index))
}

fn subtree<'v, K: Ord, V>(
    version: Version<'v, K, V>,
    node: Node<'v, K, V>,
    fences: &Fences<'v, K>,
) -> Checked<usize> {
    fill(version, node, fences)?;
    let branch = match node.kind() {
        Kind::Leaf(leaf) => {
            order(leaf.entries().keys(), fences)?;
            return search(version, leaf.entries().keys(), |query| query.locate(leaf).ok())
                .map(|()| node.len());
        }
        Kind::Branch(branch) => branch,
    };
    let separators = branch.separators();
    order(separators, fences)?;
    search(version, separators, |query| query.route(branch).checked_sub(1))?;
    (0..branch.len())
        .map(|index| {
            let child = child(version, branch, index)?;
            ensure(child.height() + 1 == node.height(), || "depth: leaves at two levels".into())?;
            let low = index.checked_sub(1).and_then(|at| separators.get(at)).or(fences.low);
            subtree(version, child, &Fences { low, high: separators.get(index).or(fences.high) })
        })
        .sum()
}

/// Checks the counts of each branch that has them, and returns the entries under `node`. The version must
/// be the latest, since a branch may have been written and then counted after an earlier one.
fn counts<'v, K, V>(version: Version<'v, K, V>, node: Node<'v, K, V>) -> Checked<usize> {
    let Kind::Branch(branch) = node.kind() else { return Ok(node.len()) };
    let (is_counted, mut entries) = (node.known_total().is_some(), 0);
    for index in 0..branch.len() {
        let child = version.child(branch, index);
        entries += counts(version, child)?;
        let agrees =
            || child.known_total().is_some() && branch.counts().before(index + 1) == entries;
        ensure(!is_counted || agrees(), || "counts: a branch has changed since its count".into())?;
    }
    Ok(entries)
}

/// Checks that a search for each key of a node finds its index, which shows that the heads are right.
fn search<K: Ord, V>(
    version: Version<'_, K, V>,
    keys: Keys<'_, K, V>,
    find: impl Fn(&Query<'_, K, K>) -> Option<usize>,
) -> Checked {
    let found =
        |index| keys.get(index).and_then(|key| find(&Query::new(key, version.config.key_bytes)));
    ensure((0..keys.len()).all(|index| found(index) == Some(index)), || {
        "search: a key is missed".into()
    })
}

fn fill<K, V>(version: Version<'_, K, V>, node: Node<'_, K, V>, fences: &Fences<'_, K>) -> Checked {
    let width = version.config.shape.at(node.height());
    let min = match (fences.low, fences.high) {
        (None, None) if node.height() == 0 => 0,
        (Some(_), Some(_)) => width.min(),
        _ => width.least,
    };
    let len = node.len();
    ensure((min..=width.max).contains(&len), || format!("fill: {len} not in {min}..={}", width.max))
}

fn order<K: Ord, V>(keys: Keys<'_, K, V>, fences: &Fences<'_, K>) -> Checked {
    let keys = || (0..keys.len()).filter_map(|index| keys.get(index));
    let ascends = keys().chain(fences.high).is_sorted_by(|a, b| a < b);
    let is_above = fences.low.zip(keys().next()).is_none_or(|(low, first)| low <= first);
    ensure(ascends && is_above, || "order: a key is out of place".into())
}

#[cfg(test)]
mod tests {
    use std::ptr::NonNull;

    use super::*;
    use crate::memory::Pool;
    use crate::tree::node::{Builder, Form, Header, KeyBytes};

    type Pointer = NonNull<Header>;

    fn builder(height: u8, len: usize) -> Builder<u8, ()> {
        Builder::new(&mut Pool::default(), height, len, Form::PLAIN, KeyBytes(None))
    }

    fn leaf(keys: &[u8]) -> Pointer {
        let mut leaf = builder(0, keys.len());
        leaf.move_entries(&mut Vec::from_iter(keys.iter().map(|&key| (key, ()))).into_iter());
        leaf.finish().hand_over()
    }

    fn node(pointer: Pointer) -> Node<'static, u8, ()> {
        // SAFETY: the tests use their nodes before the tree that owns them is dropped.
        unsafe { Node::new(pointer) }
    }

    fn branch(separators: &[u8], children: &[Pointer]) -> Pointer {
        let mut branch = builder(node(children[0]).height() + 1, children.len());
        Tree::from_iter(separators.iter().map(|&key| (key, ()))).read_leaf(&0, |entries, _| {
            (0..)
                .map_while(|index| entries.keys().key(index))
                .for_each(|key| branch.push_separator(key));
        });
        branch.push_children(children.iter().copied());
        branch.finish().hand_over()
    }

    fn tree(root: Pointer, len: usize) -> Tree<u8, ()> {
        // SAFETY: each test gives a node to one tree.
        unsafe { Tree::from_root(Tree::<u8, ()>::with_tiny_nodes().config, node(root), len, 0) }
    }

    #[track_caller]
    fn assert_rejected(root: Pointer, len: usize, cause: &str) {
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
    fn a_wrong_count_fails() {
        let root = branch(&[2], &[leaf(&[1]), leaf(&[2, 3])]);
        (0..2).for_each(|index| node(root).expect_branch().counts().record(index, 2 + index));
        assert_rejected(root, 3, "counts");
    }

    #[test]
    fn a_slot_with_no_node_for_the_phase_fails() {
        let late = leaf(&[1]);
        // SAFETY: the leaf is ours.
        unsafe { Header::stamp(late, pnb_atomics::PhaseCounter::new().open(), None) };
        assert_rejected(branch(&[2], &[late, leaf(&[2])]), 2, "prev");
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
