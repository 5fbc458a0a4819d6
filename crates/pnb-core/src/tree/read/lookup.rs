//! Reads of one leaf. Each is linearizable and wait-free.
#![forbid(unsafe_code)]

use equivalent::Comparable;

use super::clone_entry;
use crate::tree::Tree;
use crate::tree::node::{End, Entries, Leaf, Query, Target};
use crate::tree::protocol::{Step, prefetch_child};

impl<K, V> Tree<K, V> {
    #[inline]
    fn look_up<T>(
        &self,
        target: &impl Target<K>,
        read: impl FnOnce(Entries<'_, K, V>, Result<usize, usize>) -> T,
    ) -> T {
        self.read(|present| {
            let leaf = present.map_or_else(Leaf::empty, |present| present.find(target).1);
            read(leaf.entries(), target.locate(leaf))
        })
    }

    /// Calls `read` with the leaf that holds `key` or would hold it, and with the result of
    /// [`Entries::search`] there. The leaf was in the tree at one instant of this call.
    #[inline]
    pub fn read_leaf<Q: Comparable<K> + ?Sized, T>(
        &self,
        key: &Q,
        read: impl FnOnce(Entries<'_, K, V>, Result<usize, usize>) -> T,
    ) -> T {
        self.look_up(&Query::new(key, self.config.key_bytes), read)
    }

    /// Calls `read` with the value of `key`, without cloning it.
    #[inline]
    pub fn get_with<Q: Comparable<K> + ?Sized, T>(
        &self,
        key: &Q,
        read: impl FnOnce(&V) -> T,
    ) -> Option<T> {
        self.read_leaf(key, |entries, index| entries.value(index.ok()?).map(read))
    }

    /// A clone of the value of `key`.
    #[inline]
    pub fn get<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<V>
    where
        V: Clone,
    {
        self.get_with(key, V::clone)
    }

    /// As [`get`](Self::get) for each key, each at its own instant. The descents go level by level
    /// together, so that they wait for memory at the same time.
    pub fn get_many<Q: Comparable<K> + ?Sized, const N: usize>(
        &self,
        keys: [&Q; N],
    ) -> [Option<V>; N]
    where
        V: Clone,
    {
        let queries = keys.map(|key| Query::new(key, self.config.key_bytes));
        self.read(|present| {
            let Some(present) = present else { return [const { None }; N] };
            let root = present.root();
            let mut nodes = [root; N];
            for _ in 0..root.height() {
                for (node, query) in nodes.iter_mut().zip(&queries) {
                    let branch = node.expect_branch();
                    *node = present.child(Step { branch, index: query.route(branch) });
                    prefetch_child(branch, node.pointer());
                }
            }
            let found: [_; N] = std::array::from_fn(|at| {
                let leaf = nodes[at].expect_leaf();
                let index = queries[at].locate(leaf).ok()?;
                leaf.entries().prefetch_boxes(index..index + 1);
                leaf.entries().value(index)
            });
            found.map(Option::<&V>::cloned)
        })
    }

    /// Whether `key` is present.
    #[inline]
    pub fn contains_key<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool {
        self.read_leaf(key, |_, index| index.is_ok())
    }

    /// A clone of the least or the greatest entry.
    #[must_use]
    pub fn peek(&self, end: End) -> Option<(K, V)>
    where
        K: Clone,
        V: Clone,
    {
        // Only an empty tree has an empty leaf, so the outermost leaf holds the answer.
        self.look_up(&end, |entries, index| entries.get(index.ok()?).map(clone_entry))
    }

    /// Whether the tree has no entry. Unlike [`len`](Self::len), this is linearizable.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.look_up(&End::Front, |entries, _| entries.is_empty())
    }
}
