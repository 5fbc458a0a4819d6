//! Reads of one leaf. Each is linearizable and wait-free.

use std::cell::Cell;

use equivalent::Comparable;

use super::clone_entry;
use crate::tree::Tree;
use crate::tree::node::{End, Entries, Leaf, Query, Storage, Target};
use crate::tree::protocol::{Position, Present, Shared, Step, prefetch_child};
use crate::tree::reclaim::{Extent, ReadGuard};

/// The result of a search in a leaf.
type Found = Result<usize, usize>;

impl<K, V> Tree<K, V> {
    /// Calls `read` with the leaf of `target`, and with the result of a search there. `read`
    /// must not follow the boxes of any entry but the one that `pick` has chosen last.
    #[inline]
    fn look_up<T>(
        &self,
        target: &impl Target<K>,
        pick: impl Fn(Found) -> Option<usize>,
        read: impl FnOnce(Entries<'_, K, V>, Found) -> T,
    ) -> T {
        let Some(shared) = self.shared() else { return read(Entries::none(), Err(0)) };
        let guard = shared.reclaimer.reserve(Extent::Point);
        // SAFETY: both are this tree's. The handles are used only if the guard is not widened.
        let present = unsafe { Present::of_extent(shared, guard.reservation(), Extent::Point) };
        let named =
            present.descend(target, None).and_then(|Position { entries, found, .. }| {
                present.name_entry(entries, pick(found)).map(|()| (entries, found))
            });
        let (entries, found) = named.unwrap_or_else(|_| {
            // SAFETY: as above.
            let leaf = unsafe { Self::look_up_again(shared, &guard, target) };
            let found = Self::locate_again(leaf, target);
            pick(found);
            (leaf.entries(), found)
        });
        read(entries, found)
    }

    /// For a point that has been narrowed on its way. A version cannot fail, so a get stays wait-free.
    ///
    /// # Safety
    ///
    /// `shared` is of a tree of `K` and `V`, and the guard is on it. No earlier handle is used again.
    #[cold]
    #[inline(never)]
    unsafe fn look_up_again<'g>(
        shared: &'g Shared,
        guard: &'g ReadGuard<'_>,
        target: &impl Target<K>,
    ) -> Leaf<'g, K, V>
    where
        K: 'g,
        V: 'g,
    {
        shared.reclaimer.widen(guard);
        // SAFETY: the caller's promise.
        unsafe { Present::new(shared, guard.reservation()) }.find(target).1
    }

    #[cold]
    #[inline(never)]
    fn locate_again(leaf: Leaf<'_, K, V>, target: &impl Target<K>) -> Found {
        target.locate(leaf)
    }

    /// Calls `read` with the leaf that holds `key` or would hold it, and with the result of
    /// [`Entries::search`] there. The leaf was in the tree at one instant of this call.
    ///
    /// If keys or values own heap, a `read` that stalls holds memory as a scan does.
    #[inline]
    pub fn read_leaf<Q: Comparable<K> + ?Sized, T>(
        &self,
        key: &Q,
        read: impl FnOnce(Entries<'_, K, V>, Result<usize, usize>) -> T,
    ) -> T {
        let query = Query::new(key, self.config.key_bytes);
        if Storage::<K, V>::BOXES == 0 {
            return self.look_up(&query, |_| None, read);
        }
        self.read(|present| {
            let leaf = present.map_or_else(Leaf::empty, |present| present.find(&query).1);
            read(leaf.entries(), query.locate(leaf))
        })
    }

    /// A clone of one entry of the leaf that holds `key` or would hold it. `pick` chooses its index, from the
    /// result of [`Entries::search`].
    #[doc(hidden)]
    #[inline]
    pub fn entry_near<Q: Comparable<K> + ?Sized>(
        &self,
        key: &Q,
        pick: impl Fn(Result<usize, usize>) -> Option<usize>,
    ) -> Option<(K, V)>
    where
        K: Clone,
        V: Clone,
    {
        self.pick_entry(&Query::new(key, self.config.key_bytes), pick, clone_entry)
    }

    #[inline]
    fn pick_entry<T>(
        &self,
        target: &impl Target<K>,
        pick: impl Fn(Found) -> Option<usize>,
        read: impl FnOnce((&K, &V)) -> T,
    ) -> Option<T> {
        // `pick` is asked once for each search, so the entry that is read is the one that was named.
        let picked = Cell::new(None);
        let note = |found| {
            picked.set(pick(found));
            picked.get()
        };
        self.look_up(target, note, |entries, _| entries.get(picked.get()?).map(read))
    }

    /// Calls `read` with the value of `key`, without cloning it.
    #[inline]
    pub fn get_with<Q: Comparable<K> + ?Sized, T>(
        &self,
        key: &Q,
        read: impl FnOnce(&V) -> T,
    ) -> Option<T> {
        let query = Query::new(key, self.config.key_bytes);
        self.look_up(&query, Result::ok, |entries, found| entries.value(found.ok()?).map(read))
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
        self.look_up(&Query::new(key, self.config.key_bytes), |_| None, |_, found| found.is_ok())
    }

    /// A clone of the least or the greatest entry.
    #[must_use]
    pub fn peek(&self, end: End) -> Option<(K, V)>
    where
        K: Clone,
        V: Clone,
    {
        // Only an empty tree has an empty leaf, so the outermost leaf holds the answer.
        self.pick_entry(&end, Result::ok, clone_entry)
    }

    /// Whether the tree has no entry. Unlike [`len`](Self::len), this is linearizable.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.look_up(&End::Front, |_| None, |entries, _| entries.is_empty())
    }
}
