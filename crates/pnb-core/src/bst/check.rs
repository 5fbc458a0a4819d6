//! The structural checker: the paper's invariants, for a tree at rest.

use std::collections::HashSet;

use pnb_atomics::Update;

use super::Bst;
use super::node::{Handle, Rank, Side};
use super::search::Link;
use super::view::Subtree;
use crate::violation::{Checked, check_prev_chain, ensure};

impl<K: Ord> Bst<K> {
    /// Checks the tree as it stands.
    #[doc(hidden)]
    pub fn check(&self) -> Checked {
        self.view().check().map(drop)
    }
}

impl<K: Ord> Subtree<'_, K> {
    /// Checks that the tree of this view's phase is a search tree, and the `prev` chains that lead to
    /// it. Returns the number of its keys.
    #[doc(hidden)]
    pub fn check(&self) -> Checked<usize> {
        let attempt = self.instant.attempt();
        let (mut visited, mut keys) = (HashSet::new(), 0);
        let open: Option<&Rank<K>> = None;
        let mut pending = vec![(self.handle(), open, open)];
        while let Some((handle, low, high)) = pending.pop() {
            let node = handle.node();
            ensure(visited.insert(handle.pointer()), || "shape: a node is reached twice".into())?;
            let fits = low.is_none_or(|low| *low <= node.rank)
                && high.is_none_or(|high| node.rank < *high);
            ensure(fits, || "order: a key is out of place".into())?;
            ensure(!matches!(node.update.load(), Update::Flag(_)), || "a flag stands".into())?;
            let Some(parent) = handle.internal() else {
                keys += usize::from(node.rank.key().is_some());
                continue;
            };
            let fences = [(low, Some(&node.rank)), (Some(&node.rank), high)];
            for (side, (low, high)) in Side::BOTH.into_iter().zip(fences) {
                check_prev_chain(parent.slot(side).load(), attempt.seq, |pointer| {
                    // SAFETY: the chain is followed only as far as ReadChild would follow it.
                    let node = unsafe { Handle::new(pointer) }.node();
                    (node.birth, node.prev)
                })?;
                pending.push((attempt.read_child(&Link { parent, side }), low, high));
            }
        }
        Ok(keys)
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Ordering;
    use std::sync::{Arc, Mutex};

    use super::*;

    /// A key that can be changed while it is in the tree.
    #[derive(Clone)]
    struct Shifty(Arc<Mutex<u8>>);

    impl Shifty {
        fn get(&self) -> u8 {
            *self.0.lock().unwrap()
        }
    }

    impl Ord for Shifty {
        fn cmp(&self, other: &Self) -> Ordering {
            self.get().cmp(&other.get())
        }
    }

    impl PartialOrd for Shifty {
        fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
            Some(self.cmp(other))
        }
    }

    impl PartialEq for Shifty {
        fn eq(&self, other: &Self) -> bool {
            self.cmp(other).is_eq()
        }
    }

    impl Eq for Shifty {}

    #[test]
    fn a_key_out_of_place_fails_in_the_phases_that_hold_it() {
        let (tree, keys) = (Bst::new(), [1, 2, 3].map(|key| Shifty(Arc::new(Mutex::new(key)))));
        keys.iter().for_each(|key| assert!(tree.insert(key.clone())));
        let before = tree.view();
        assert!(tree.remove(&keys[0]));
        assert_eq!(before.check(), Ok(3));
        *keys[0].0.lock().unwrap() = 9;
        assert_eq!(before.check().unwrap_err(), "order: a key is out of place");
        assert_eq!(tree.check(), Ok(()));
    }

    #[test]
    fn every_phase_is_a_search_tree() {
        let tree = Bst::new();
        let (mut views, mut len) = (Vec::new(), 0);
        for turn in 0..2000_u32 {
            let key = turn * turn % 101;
            len = if tree.insert(key) { len + 1 } else { len - usize::from(tree.remove(&key)) };
            views.extend((turn % 3 == 0).then(|| (tree.view(), len)));
        }
        for (view, len) in views {
            assert_eq!(view.check(), Ok(len));
        }
    }
}
