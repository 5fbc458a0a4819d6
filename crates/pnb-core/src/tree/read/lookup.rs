//! Reads of one leaf. Each is linearizable and wait-free, and writes nothing shared unless it helps.

use equivalent::Comparable;

use crate::tree::Tree;
use crate::tree::node::entries::Entries;
use crate::tree::node::search::{Aim, End, Query};

impl<K, V> Tree<K, V> {
    #[inline]
    fn read<T>(
        &self,
        aim: &impl Aim<K>,
        read: impl FnOnce(Entries<'_, K, V>, Result<usize, usize>) -> T,
    ) -> T {
        self.shared.with_present(|present| {
            let entries = present.descend(aim, |_| {}).entries();
            read(entries, aim.locate(entries.keys()))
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
        self.read(&Query::new(key), read)
    }

    /// Calls `read` with the value of `key`, without cloning it.
    #[inline]
    pub fn get_with<Q: Comparable<K> + ?Sized, T>(
        &self,
        key: &Q,
        read: impl FnOnce(&V) -> T,
    ) -> Option<T> {
        self.read_leaf(key, |entries, index| entries.values().get(index.ok()?).map(read))
    }

    /// A clone of the value of `key`.
    #[inline]
    pub fn get<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<V>
    where
        V: Clone,
    {
        self.get_with(key, V::clone)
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
        self.read(&end, |entries, index| entries.get(index.ok()?).map(crate::tree::clone_entry))
    }

    /// Whether the tree has no entry. Unlike [`len`](Self::len), this is linearizable.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.read(&End::Front, |entries, _| entries.is_empty())
    }
}
