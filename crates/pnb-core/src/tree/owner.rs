//! [`Tree`], which owns the nodes, and makes what it shares with its views at its first write.

use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};
use std::sync::Arc;

use pnb_atomics::PhaseCounter;
use pnb_atomics::sync::{AtomicPtr, Ordering::SeqCst};

use super::node::{KeyBytes, Node, Shape, Storage, at_rest, demolish};
use super::protocol::{Backoff, Config, Lost, Present, Shared};
use super::reclaim::{Caps, Extent, Workspace, WriteGuard};
use super::request::Requests;

/// Gives a type that holds keys and values the auto traits of an `Arc` of them, and no variance: any
/// thread may read them, write them or drop them.
pub(super) type Contents<K, V> = PhantomData<(Arc<(K, V)>, fn(K, V))>;

/// A balanced, ordered map that any number of threads read and write without locks.
///
/// Every operation on one key is linearizable. For ranges, take a [`pinned_view`](Self::pinned_view)
/// or an [`owned_view`](Self::owned_view), or use `PnbMap` from the `pnb-scan` crate, which wraps
/// this type.
pub struct Tree<K, V> {
    /// Null, or from `Arc::into_raw`. It is set once, by the CAS in `init`, which pairs with the loads in
    /// `shared` and `shared_pointer`.
    shared: AtomicPtr<Shared>,
    pub(super) config: Config<K>,
    pub(super) requests: Requests<K>,
    contents: Contents<K, V>,
}

impl<K, V> Tree<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    /// An empty tree. It allocates nothing.
    #[must_use]
    pub const fn new() -> Self {
        Self::with(Config { key_bytes: KeyBytes(None), shape: Shape::of::<K, V>() })
    }

    /// An empty tree that keeps a few of each key's `bytes` in its nodes, and so seldom follows a
    /// pointer to compare keys. `a <= b` must imply `bytes(a) <= bytes(b)`, or answers will be wrong.
    #[must_use]
    pub const fn with_key_bytes(bytes: fn(&K) -> &[u8]) -> Self {
        Self::with(Config { key_bytes: KeyBytes(Some(bytes)), shape: Shape::of::<K, V>() })
    }

    /// An empty tree with nodes of 4.
    #[cfg(feature = "unstable-testing")]
    #[doc(hidden)]
    #[must_use]
    pub fn with_tiny_nodes() -> Self {
        Self::new().empty_with_tiny_nodes()
    }

    /// As `empty_like`, with nodes of 4.
    #[cfg(feature = "unstable-testing")]
    #[doc(hidden)]
    #[must_use]
    pub fn empty_with_tiny_nodes(&self) -> Self {
        Self::with(Config { shape: Shape::TINY, ..self.config })
    }
}

impl<K, V> Tree<K, V> {
    const fn with(config: Config<K>) -> Self {
        Self {
            shared: AtomicPtr::new(ptr::null_mut()),
            config,
            requests: Requests::new(),
            contents: PhantomData,
        }
    }

    /// A tree of the `len` entries under `root`, whose nodes and boxes have `bytes`.
    ///
    /// # Safety
    ///
    /// The caller gives up the subtree, which was built with `config`.
    pub(super) unsafe fn from_root(
        config: Config<K>,
        root: Node<'_, K, V>,
        len: usize,
        bytes: usize,
    ) -> Self {
        debug_assert!(bytes >= len * Storage::<K, V>::BOXES, "the boxes have not been counted");
        let shared = Shared::new(root, None);
        shared.reclaimer.write(Extent::Version).limbo().count(len as isize, bytes);
        Self::sharing(config, shared)
    }

    /// An empty tree whose phases are those of `counter`.
    pub(super) fn in_phases(config: Config<K>, counter: Arc<PhaseCounter>) -> Self {
        Self::sharing(config, Shared::new(Node::<K, V>::empty(), Some(counter)))
    }

    fn sharing(config: Config<K>, shared: Shared) -> Self {
        let mut tree = Self::with(config);
        *tree.shared.get_mut() = Arc::into_raw(Arc::new(shared)).cast_mut();
        tree
    }

    /// An empty tree with this one's key function.
    #[doc(hidden)]
    #[must_use]
    pub fn empty_like(&self) -> Self {
        Self::with(self.config)
    }

    /// `None` until the first write.
    #[inline]
    pub(super) fn shared(&self) -> Option<&Shared> {
        // SAFETY: the tree holds a count on it.
        unsafe { self.shared.load(SeqCst).as_ref() }
    }

    /// The same, as it came from `Arc::into_raw`.
    #[inline]
    pub(super) fn shared_pointer(&self) -> Option<NonNull<Shared>> {
        NonNull::new(self.shared.load(SeqCst))
    }

    #[inline]
    pub(super) fn shared_or_init(&self) -> &Shared {
        self.shared().unwrap_or_else(|| self.init())
    }

    #[cold]
    fn init(&self) -> &Shared {
        let new = Arc::into_raw(Arc::new(Shared::new(Node::<K, V>::empty(), None))).cast_mut();
        let other = self.shared.compare_exchange(ptr::null_mut(), new, SeqCst, SeqCst).err();
        // SAFETY: if another thread came first, ours was never shared. The tree holds the winner.
        unsafe {
            other.inspect(|_| drop(Arc::from_raw(new))).unwrap_or(new).as_ref().unwrap_unchecked()
        }
    }

    /// Calls `read` with the tree as it stands, under a reservation, or with `None` if it has never been
    /// written.
    #[inline]
    pub(super) fn read<T>(&self, read: impl FnOnce(Option<Present<'_, K, V>>) -> T) -> T {
        let guard = self.shared().map(|shared| (shared, shared.reclaimer.read()));
        // SAFETY: both are this tree's, and the guard is borrowed.
        read(
            guard
                .as_ref()
                .map(|(shared, guard)| unsafe { Present::new(shared, guard.reservation()) }),
        )
    }

    /// Calls `attempt` until it is not lost, each time with a new reservation for a version. `keys` is the
    /// size of the write, for its share of the upkeep.
    #[inline]
    pub(super) fn until_done<T>(
        &self,
        keys: usize,
        caps: &mut Caps,
        attempt: impl for<'g> FnMut(Present<'g, K, V>, &'g mut Workspace) -> Result<T, Lost>,
    ) -> T {
        let shared = self.shared_or_init();
        let mut guard = shared.begin_batch(keys, *caps);
        // SAFETY: the guard is this tree's, and for that extent.
        let result = unsafe { Self::repeat(shared, &mut guard, Extent::Version, attempt) };
        caps.note(&mut guard);
        result
    }

    /// As `until_done`, for a write to one leaf. If `extent` is a point, `attempt` must name what it reads.
    #[inline]
    pub(super) fn until_written<T>(
        &self,
        extent: Extent,
        attempt: impl for<'g> FnMut(Present<'g, K, V>, &'g mut Workspace) -> Result<T, Lost>,
    ) -> T {
        let shared = self.shared_or_init();
        // SAFETY: the guard is this tree's, and for that extent.
        unsafe { Self::repeat(shared, &mut shared.begin_write(extent), extent, attempt) }
    }

    /// # Safety
    ///
    /// `shared` is of a tree of `K` and `V`, and `guard` was opened on it for `extent`.
    #[inline]
    unsafe fn repeat<T>(
        shared: &Shared,
        guard: &mut WriteGuard<'_>,
        extent: Extent,
        mut attempt: impl for<'g> FnMut(Present<'g, K, V>, &'g mut Workspace) -> Result<T, Lost>,
    ) -> T {
        let mut backoff = Backoff::default();
        loop {
            let (reservation, workspace) = guard.parts();
            // SAFETY: the caller's promise, and the guard is borrowed.
            let present = unsafe { Present::of_extent(shared, reservation, extent) };
            if let Ok(result) = attempt(present, workspace) {
                return result;
            }
            backoff.pause();
            shared.reclaimer.renew(guard, extent);
        }
    }

    /// Another count on what the tree shares, if it has been written.
    pub(super) fn share(&self) -> Option<Arc<Shared>> {
        let shared = self.shared_pointer()?;
        // SAFETY: the pointer is from `into_raw`, and the tree keeps its own count.
        Some(Arc::clone(&ManuallyDrop::new(unsafe { Arc::from_raw(shared.as_ptr()) })))
    }

    /// The number of entries, without a walk. Exact when no write is in flight.
    #[must_use]
    pub fn len(&self) -> usize {
        self.shared().map_or(0, |shared| shared.reclaimer.entries())
    }

    /// The bytes that the tree has from the allocator: its nodes and boxes, its garbage and its spare blocks.
    /// What keys and values own is left out, and so is a tree that [`take`](Self::take) has returned.
    #[must_use]
    pub fn allocated_bytes(&self) -> usize {
        let header = size_of::<Shared>() + 2 * size_of::<usize>();
        self.shared().map_or(0, |shared| header + shared.reclaimer.heap_bytes())
    }

    /// With no other call in flight, frees all that neither the tree nor a view can see. Writes do
    /// this as they go, so it is needed only to give memory back when they have stopped.
    pub fn reclaim(&self) {
        self.shared().into_iter().for_each(|shared| shared.reclaimer.reclaim());
    }
}

impl<K, V> Default for Tree<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V> Drop for Tree<K, V> {
    fn drop(&mut self) {
        let Some(shared) = NonNull::new(*self.shared.get_mut()) else { return };
        // SAFETY: this is the tree's own count.
        let mut shared = unsafe { Arc::from_raw(shared.as_ptr()) };
        let root = shared.root_at_rest();
        // An orphan may still write to `shared`, which rules out even an unused `&mut`.
        let has_orphans = shared.reclaimer.orphan_leases(|| Arc::clone(&shared));
        if has_orphans || Arc::get_mut(&mut shared).is_none() {
            // SAFETY: no call is in flight or can follow, so only snapshots reach any node.
            return unsafe {
                shared.reclaimer.close(&|departure| departure.subtree::<K, V>(root, &at_rest))
            };
        }
        // SAFETY: nothing reads the tree any more.
        unsafe { demolish::<K, V>([root]) };
    }
}

impl<K, V> fmt::Debug for Tree<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tree").field("len", &self.len()).finish_non_exhaustive()
    }
}
