//! [`Group`]: maps and sets that are read and changed at one instant.

mod members;

use std::fmt;

pub use members::{Lend, Member, Members};
use pnb_core::{Conflict, Part, Parts, RawGroup};

use crate::map::transaction::{run, run_to_end};
use crate::{PnbMap, PnbSet};

/// Makes maps and sets of any types that one snapshot or one transaction can span, such as a table and its
/// indexes.
///
/// They are ordinary maps and sets, each with its own memory. They may outlive the group, and so may their
/// snapshots. A clone of a group is the same group, and a clone of a map belongs to none.
///
/// The calls take the maps as a tuple of up to six references, or as a slice of one type: see [`Members`].
///
/// ```
/// use pnb_scan::{Group, PnbMap, PnbSet};
///
/// let group = Group::new();
/// let scores: PnbMap<&str, u32> = group.map();
/// let ranking: PnbSet<(u32, &str)> = group.set();
///
/// let set_score = |name, score| {
///     group.atomically((&scores, &ranking), |(scores, ranking)| {
///         if let Some(old) = scores.get(&name) {
///             ranking.remove(&(old, name));
///         }
///         scores.insert(name, score);
///         ranking.insert((score, name));
///     })
/// };
/// std::thread::scope(|threads| {
///     threads.spawn(|| (0..100).for_each(|score| set_score("ann", score)));
///     let (scores, ranking) = group.snapshot((&scores, &ranking));
///     assert_eq!(scores.len(), ranking.len());
/// });
/// assert_eq!(Vec::from_iter(&ranking), [(99, "ann")]);
/// ```
///
/// All maps of a group count time with one shared word, so put only those in one that belong together.
#[derive(Clone, Default)]
pub struct Group(RawGroup);

/// # Making maps and sets
impl Group {
    /// A group with no maps.
    ///
    /// ```
    /// let names = pnb_scan::Group::new().map();
    /// names.insert(1, "ann");
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    fn adopt<K, V>(&self, pattern: PnbMap<K, V>) -> PnbMap<K, V> {
        PnbMap { tree: self.0.tree_like(&pattern.tree) }
    }

    /// An empty map of this group.
    ///
    /// ```
    /// # use pnb_scan::{Group, PnbMap};
    /// let names: PnbMap<u64, String> = Group::new().map();
    /// assert!(names.is_empty());
    /// ```
    #[must_use]
    pub fn map<K, V>(&self) -> PnbMap<K, V>
    where
        K: Ord + Clone + Send + Sync + 'static,
        V: Clone + Send + Sync + 'static,
    {
        self.adopt(PnbMap::new())
    }

    /// As [`PnbMap::with_key_bytes`], for a map of this group.
    ///
    /// ```
    /// let versions = pnb_scan::Group::new().map_with_key_bytes(|key: &(Vec<u8>, u64)| &key.0);
    /// versions.insert((b"pear".into(), 1), "green");
    /// ```
    #[must_use]
    pub fn map_with_key_bytes<K, V>(&self, bytes: fn(&K) -> &[u8]) -> PnbMap<K, V>
    where
        K: Ord + Clone + Send + Sync + 'static,
        V: Clone + Send + Sync + 'static,
    {
        self.adopt(PnbMap::with_key_bytes(bytes))
    }

    /// An empty set of this group.
    ///
    /// ```
    /// let online = pnb_scan::Group::new().set();
    /// assert!(online.insert("ann"));
    /// ```
    #[must_use]
    pub fn set<K: Ord + Clone + Send + Sync + 'static>(&self) -> PnbSet<K> {
        PnbSet { map: self.map() }
    }

    /// As [`PnbSet::with_key_bytes`], for a set of this group.
    ///
    /// ```
    /// let versions = pnb_scan::Group::new().set_with_key_bytes(|key: &(Vec<u8>, u64)| &key.0);
    /// assert!(versions.insert((b"pear".into(), 1)));
    /// ```
    #[must_use]
    pub fn set_with_key_bytes<K>(&self, bytes: fn(&K) -> &[u8]) -> PnbSet<K>
    where
        K: Ord + Clone + Send + Sync + 'static,
    {
        PnbSet { map: self.map_with_key_bytes(bytes) }
    }
}

#[cfg(feature = "unstable-testing")]
#[doc(hidden)]
impl Group {
    #[must_use]
    pub fn map_with_tiny_nodes<K, V>(&self) -> PnbMap<K, V>
    where
        K: Ord + Clone + Send + Sync + 'static,
        V: Clone + Send + Sync + 'static,
    {
        self.adopt(PnbMap::with_tiny_nodes())
    }

    #[must_use]
    pub fn set_with_tiny_nodes<K: Ord + Clone + Send + Sync + 'static>(&self) -> PnbSet<K> {
        PnbSet { map: self.map_with_tiny_nodes() }
    }
}

/// # Reading and writing several at once
impl Group {
    /// A snapshot of each of `maps`, all of one instant of this call. Lock-free, in a time that does not depend
    /// on their sizes.
    ///
    /// # Panics
    ///
    /// If one of `maps` is not of this group.
    ///
    /// ```
    /// let group = pnb_scan::Group::new();
    /// let shards = Vec::from_iter((0..4).map(|_| group.set()));
    /// shards[2].insert('a');
    /// let snapshots = group.snapshot(&shards);
    /// shards[3].insert('b');
    /// assert_eq!(Vec::from_iter(snapshots.iter().map(|shard| shard.len())), [0, 0, 1, 0]);
    /// ```
    #[must_use]
    #[track_caller]
    pub fn snapshot<'a, M: Members<'a>>(&self, maps: M) -> M::Snapshots {
        maps.snapshots(&self.0)
    }

    /// As [`PnbMap::transaction`], with a [`Transaction`](crate::Transaction) for each of `maps`.
    ///
    /// Each run of `body` reads one instant of them all. The writes to all of them take effect at one
    /// instant, at which all that was read in any of them still holds.
    ///
    /// A thread that stops inside it stops no other. But a commit across maps is only obstruction-free: two
    /// of them can undo each other, until the one that began to lose first asks the other to give way.
    ///
    /// A commit takes up to 4 KiB of stack for each map that was read or written, or 8 KiB in a debug build.
    /// One that touches hundreds of maps may need a thread with a larger stack.
    ///
    /// # Errors
    ///
    /// The error of `body`, which then changes nothing.
    ///
    /// # Panics
    ///
    /// If one of `maps` is not of this group or is named twice, before `body` runs. And as
    /// [`PnbMap::transaction`] does.
    ///
    /// ```
    /// let group = pnb_scan::Group::new();
    /// let (names, ids) = (group.map(), group.map());
    /// let register = |id: u32, name: &'static str| {
    ///     group.transaction((&names, &ids), |(names, ids)| {
    ///         names.insert(id, name);
    ///         if let Some(holder) = ids.get(&name) {
    ///             return Err(holder);
    ///         }
    ///         ids.insert(name, id);
    ///         Ok(())
    ///     })
    /// };
    /// assert_eq!((register(1, "ann"), register(2, "ann")), (Ok(()), Err(1)));
    /// assert_eq!((names.len(), ids.len()), (1, 1));
    /// ```
    #[track_caller]
    pub fn transaction<'a, M: Members<'a>, T, E>(
        &self,
        maps: M,
        mut body: impl for<'t> FnMut(<M::Transactions as Lend<'t>>::Lent) -> Result<T, E>,
    ) -> Result<T, E> {
        run(self.begin(maps), move |transaction| body(transaction.parts()))
    }

    /// As [`transaction`](Self::transaction), with its panics, for a body that cannot fail.
    ///
    /// ```
    /// let group = pnb_scan::Group::new();
    /// let queues = [group.set(), group.set()];
    /// queues[0].insert("job");
    /// group.atomically(&queues, |queues| queues[0].pop_first().map(|job| queues[1].insert(job)));
    /// assert_eq!(queues.map(|queue| queue.len()), [0, 1]);
    /// ```
    #[track_caller]
    pub fn atomically<'a, M: Members<'a>, T>(
        &self,
        maps: M,
        mut body: impl for<'t> FnMut(<M::Transactions as Lend<'t>>::Lent) -> T,
    ) -> T {
        run_to_end(self.begin(maps), move |transaction| body(transaction.parts()))
    }

    /// As [`PnbMap::begin`], for one instant of all of `maps`. Lock-free.
    ///
    /// # Panics
    ///
    /// If one of `maps` is not of this group, or is named twice.
    ///
    /// ```
    /// let group = pnb_scan::Group::new();
    /// let (names, online) = (group.map(), group.set());
    /// let mut both = group.begin((&names, &online));
    /// let (new_names, new_online) = both.parts();
    /// new_names.insert(1, "ann");
    /// new_online.insert(1);
    /// assert_eq!((both.commit(), names.len(), online.len()), (Ok(()), 1, 1));
    /// ```
    #[track_caller]
    pub fn begin<'a, M: Members<'a>>(&self, maps: M) -> GroupTransaction<'a, M> {
        GroupTransaction(maps.begin(&self.0))
    }
}

impl fmt::Debug for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Group").finish_non_exhaustive()
    }
}

/// A transaction of several maps that the caller commits: see [`Group::begin`].
///
/// It may be sent to another thread or kept across an `.await`, and dropping it changes nothing.
#[must_use = "a transaction changes nothing until it is committed"]
pub struct GroupTransaction<'a, M: Members<'a>>(M::Transactions);

impl<'a, M: Members<'a>> GroupTransaction<'a, M> {
    /// The transaction of each map, as the body of [`Group::transaction`] gets them.
    ///
    /// ```
    /// let group = pnb_scan::Group::new();
    /// let shards = [group.set(), group.set()];
    /// let mut all = group.begin(&shards);
    /// all.parts().iter_mut().for_each(|shard| shard.insert('a'));
    /// assert!(all.parts()[1].contains(&'a') && shards[1].is_empty());
    /// ```
    pub fn parts(&mut self) -> <M::Transactions as Lend<'_>>::Lent {
        self.0.lend()
    }

    /// Makes the writes to all the maps at one instant, at which all that was read still holds.
    ///
    /// # Errors
    ///
    /// If there is something to write, and something that was read in any of the maps has changed since
    /// the transaction began. Nothing is written then.
    ///
    /// ```
    /// let group = pnb_scan::Group::new();
    /// let (banned, online) = (group.set(), group.set());
    /// let mut both = group.begin((&banned, &online));
    /// if !both.parts().0.contains(&"bo") {
    ///     both.parts().1.insert("bo");
    /// }
    /// banned.insert("bo");
    /// assert!(both.commit().is_err() && online.is_empty());
    /// ```
    pub fn commit(mut self) -> Result<(), Conflict> {
        pnb_core::commit(&mut self, None)
    }
}

impl<'a, M: Members<'a>> Parts for GroupTransaction<'a, M> {
    #[inline]
    fn with_parts<R>(&mut self, with: impl FnOnce(&mut [Part<'_>]) -> R) -> R {
        M::with_parts(&mut self.0, with)
    }
}

impl<'a, M: Members<'a>> fmt::Debug for GroupTransaction<'a, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GroupTransaction").finish_non_exhaustive()
    }
}
