//! [`Tree`], which owns the nodes, and makes what it shares with its views at its first write.

use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::{self, NonNull};
use std::sync::Arc;

use pnb_atomics::sync::{AtomicPtr, Ordering::SeqCst};

use super::node::{KeyBytes, Node, Shape, demolish};
use super::protocol::{Backoff, Config, Lost, Present, Shared, Version};
use super::reclaim::{DetachedGuard, Workspace};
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
    /// Null, or from `Arc::into_raw`. It is set once.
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

    /// A tree of the `len` entries under `root`.
    ///
    /// # Safety
    ///
    /// The caller gives up the subtree, which was built with `config`.
    pub(super) unsafe fn from_root(config: Config<K>, root: Node<'_, K, V>, len: usize) -> Self {
        let shared = Arc::new(Shared::new(root));
        shared.reclaimer.write().parts().1.count(len as isize);
        let shared = AtomicPtr::new(Arc::into_raw(shared).cast_mut());
        Self { shared, config, requests: Requests::new(), contents: PhantomData }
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

    #[inline]
    pub(super) fn shared_or_init(&self) -> &Shared {
        self.shared().unwrap_or_else(|| self.init())
    }

    #[cold]
    fn init(&self) -> &Shared {
        let new = Arc::into_raw(Arc::new(Shared::new(Node::<K, V>::empty()))).cast_mut();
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

    /// Calls `attempt` until it is not lost, each time with a new reservation. `keys` is the size of the
    /// write, for its share of the upkeep.
    #[inline]
    pub(super) fn until_done<T>(
        &self,
        keys: usize,
        mut attempt: impl for<'g> FnMut(Present<'g, K, V>, &'g mut Workspace) -> Result<T, Lost>,
    ) -> T {
        let shared = self.shared_or_init();
        let (mut guard, mut backoff) = (shared.begin_write(keys), Backoff::default());
        loop {
            let (reservation, workspace) = guard.parts();
            // SAFETY: both are this tree's, and the guard is borrowed.
            if let Ok(result) = attempt(unsafe { Present::new(shared, reservation) }, workspace) {
                return result;
            }
            backoff.pause();
            shared.reclaimer.renew(&mut guard);
        }
    }

    /// Another count on what the tree shares, if it has been written.
    pub(super) fn share(&self) -> Option<Arc<Shared>> {
        let shared = NonNull::new(self.shared.load(SeqCst))?;
        // SAFETY: the pointer is from `into_raw`, and the tree keeps its own count.
        Some(Arc::clone(&ManuallyDrop::new(unsafe { Arc::from_raw(shared.as_ptr()) })))
    }

    /// The number of entries, without a walk. Exact when no write is in flight.
    #[must_use]
    pub fn len(&self) -> usize {
        self.shared().map_or(0, |shared| shared.reclaimer.entries())
    }

    /// With no other call in flight, frees all that neither the tree nor a view can see. Writes do
    /// this as they go, so it is needed only to give memory back when they have stopped.
    pub fn reclaim(&self) {
        self.shared().into_iter().for_each(|shared| shared.reclaimer.reclaim());
    }
}

/// The reservation of a view. It may be dropped after its tree, but not used.
pub(super) struct ViewGuard {
    guard: DetachedGuard,
    /// From `Arc::into_raw`. The guard has a count on it once it is orphaned.
    shared: NonNull<Shared>,
}

// SAFETY: both pointers lead to `Shared`, which is `Sync`.
unsafe impl Send for ViewGuard {}
// SAFETY: as for `Send`.
unsafe impl Sync for ViewGuard {}

impl<K, V> Tree<K, V> {
    /// The tree at one instant of this call, unless it has never been written.
    ///
    /// # Safety
    ///
    /// The version is used only while the guard, or a clone of it, is alive.
    #[inline]
    pub(super) unsafe fn guarded_version(&self) -> Option<(Version<'_, K, V>, ViewGuard)> {
        let pointer = NonNull::new(self.shared.load(SeqCst))?;
        // SAFETY: the tree holds a count on it. The reservation is this tree's, and the caller keeps it.
        unsafe {
            let shared = pointer.as_ref();
            let guard = shared.reclaimer.read();
            let version = Present::new(shared, guard.reservation()).version(self.config).extend();
            Some((version, ViewGuard { guard: guard.detach(), shared: pointer }))
        }
    }
}

impl UnwindSafe for ViewGuard {}
impl RefUnwindSafe for ViewGuard {}

impl Clone for ViewGuard {
    fn clone(&self) -> Self {
        // SAFETY: the tree or, once that is gone, the orphaned reservation keeps `shared` alive.
        Self { guard: unsafe { self.guard.share() }, shared: self.shared }
    }
}

impl Drop for ViewGuard {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: as in `clone`. The last guard of an orphan has the count that the tree left for it.
        unsafe {
            if self.guard.release() {
                Arc::decrement_strong_count(self.shared.as_ptr());
            }
        }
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
        let has_orphans = shared.reclaimer.orphan_readers(|| Arc::clone(&shared));
        if has_orphans || Arc::get_mut(&mut shared).is_none() {
            // SAFETY: no call is in flight or can follow, so only snapshots reach any node.
            return unsafe { shared.reclaimer.close(|departure| departure.subtree::<K, V>(root)) };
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
