//! Views: a tree as it stood at one instant, held by a reservation or as a snapshot.

use std::fmt;
use std::marker::PhantomData;
use std::ptr::NonNull;
use std::sync::Arc;

use super::census::Census;
use crate::tree::Tree;
use crate::tree::lease::Lease;
use crate::tree::node::Header;
use crate::tree::owner::Contents;
use crate::tree::protocol::{Config, Present, Shared, Taken, Version};
use crate::tree::reclaim::{Caps, Registration, Workspace};

/// A tree as it stood at one instant. Read it with a [`Reader`](crate::Reader).
///
/// This trait is sealed.
pub trait View: Versioned<Self::Key, Self::Value> {
    /// The tree's key type.
    type Key;
    /// The tree's value type.
    type Value;
}

/// Gives the same version at every call, and so do its clones.
pub trait Versioned<K, V> {
    fn version(&self) -> Version<'_, K, V>;

    /// The version, if it is sealed and so may be counted.
    #[inline]
    fn census(&self) -> Option<Census<'_, K, V>> {
        None
    }
}

/// A view that borrows its tree, and costs no allocation. It may be cloned and sent to another thread.
///
/// If it is kept while much is written, it comes to hold what an [`OwnedView`] holds and a bounded
/// amount more.
pub struct PinnedView<'t, K, V> {
    /// In truth it lives as long as the lease.
    version: Version<'t, K, V>,
    lease: Option<Lease>,
    contents: Contents<K, V>,
}

/// A view that keeps only the nodes and entries that it can see. It may be cloned, sent to another
/// thread and kept after its tree is gone.
pub struct OwnedView<K, V> {
    /// In truth it lives as long as the snapshot.
    version: Version<'static, K, V>,
    snapshot: Option<Arc<Snapshot>>,
    contents: Contents<K, V>,
}

struct Snapshot {
    shared: Arc<Shared>,
    origin: Origin,
}

enum Origin {
    /// Its nodes belong to the tree, or are garbage.
    Sealed(Registration),
    /// Its nodes are its own.
    Taken(Taken),
}

impl Drop for Snapshot {
    fn drop(&mut self) {
        // SAFETY: both came from this tree, and no view is left that reads them.
        unsafe {
            match &self.origin {
                Origin::Sealed(registration) => self.shared.end_snapshot(*registration),
                Origin::Taken(taken) => taken.end(&self.shared),
            }
        }
    }
}

impl<K, V> Tree<K, V> {
    /// The tree at one instant of this call. Wait-free.
    #[inline]
    #[must_use]
    pub fn pinned_view(&self) -> PinnedView<'_, K, V> {
        // SAFETY: the view lends the version only with the lease.
        let (version, lease) = unsafe { self.leased_version() }.unzip();
        let version = version.unwrap_or_else(|| Version::empty(self.config));
        PinnedView { version, lease, contents: PhantomData }
    }

    /// The tree at one instant of this call, for as long as it is wanted. Lock-free, in a time that does
    /// not depend on the size of the tree.
    #[must_use]
    pub fn owned_view(&self) -> OwnedView<K, V> {
        let Some(shared) = self.share() else { return OwnedView::empty(self.config) };
        let (registration, root) = shared.begin_snapshot();
        // SAFETY: the root is that of the registered phase.
        unsafe { OwnedView::of_snapshot(shared, registration, root, self.config) }
    }

    /// Empties the tree at one instant of this call, and returns what it held. Lock-free, in a time that
    /// does not depend on the size of the tree.
    #[must_use = "`clear` does the same, and drops the entries"]
    pub fn take(&self) -> OwnedView<K, V> {
        let Some(shared) = self.share() else { return OwnedView::empty(self.config) };
        // SAFETY: the workspace is this tree's.
        let take = |present: Present<'_, K, V>, workspace: &mut Workspace| unsafe {
            present.take(self.config, &mut workspace.limbo)
        };
        let Some(taken) = self.until_done(0, &mut Caps::default(), take) else {
            return OwnedView::empty(self.config);
        };
        let root = taken.root;
        // SAFETY: the root is that of the registered phase.
        unsafe { OwnedView::new(shared, Origin::Taken(taken), root, self.config) }
    }

    /// Empties the tree at one instant of this call, and drops the entries that no reader still holds.
    pub fn clear(&self) {
        drop(self.take());
    }
}

impl<'t, K, V> PinnedView<'t, K, V> {
    /// # Safety
    ///
    /// `lease` keeps the version alive, and its tree is borrowed for `'t`.
    #[inline]
    pub(in crate::tree) unsafe fn new(version: Version<'t, K, V>, lease: Lease) -> Self {
        Self { version, lease: Some(lease), contents: PhantomData }
    }
}

impl<K, V> OwnedView<K, V> {
    /// # Safety
    ///
    /// As for `new`.
    pub(in crate::tree) unsafe fn of_snapshot(
        shared: Arc<Shared>,
        registration: Registration,
        root: NonNull<Header>,
        config: Config<K>,
    ) -> Self {
        // SAFETY: the caller's promise.
        unsafe { Self::new(shared, Origin::Sealed(registration), root, config) }
    }

    fn empty(config: Config<K>) -> Self {
        Self { version: Version::empty(config), snapshot: None, contents: PhantomData }
    }

    /// # Safety
    ///
    /// `origin` is from `shared`, which is of a tree of `K` and `V`, and `root` is that of its phase.
    unsafe fn new(
        shared: Arc<Shared>,
        origin: Origin,
        root: NonNull<Header>,
        config: Config<K>,
    ) -> Self {
        let (Origin::Sealed(registration) | Origin::Taken(Taken { registration, .. })) = &origin;
        // SAFETY: the view lends the version only while it has the snapshot.
        let version = unsafe { Version::sealed(root, registration.phase, config) };
        Self {
            version,
            snapshot: Some(Arc::new(Snapshot { shared, origin })),
            contents: PhantomData,
        }
    }

    #[inline]
    pub(super) fn own_census(&self) -> Census<'_, K, V> {
        Census::of_snapshot(self.version, self.snapshot.as_ref().map(|snapshot| &*snapshot.shared))
    }
}

impl<K, V> Clone for PinnedView<'_, K, V> {
    fn clone(&self) -> Self {
        Self { lease: self.lease.clone(), ..*self }
    }
}

impl<K, V> Clone for OwnedView<K, V> {
    fn clone(&self) -> Self {
        Self { snapshot: self.snapshot.clone(), ..*self }
    }
}

impl<K, V> Versioned<K, V> for PinnedView<'_, K, V> {
    #[inline]
    fn version(&self) -> Version<'_, K, V> {
        self.version
    }
}

impl<K, V> Versioned<K, V> for OwnedView<K, V> {
    #[inline]
    fn version(&self) -> Version<'_, K, V> {
        self.version
    }

    #[inline]
    fn census(&self) -> Option<Census<'_, K, V>> {
        Some(self.own_census())
    }
}

impl<K, V> Versioned<K, V> for &OwnedView<K, V> {
    #[inline]
    fn version(&self) -> Version<'_, K, V> {
        self.version
    }

    #[inline]
    fn census(&self) -> Option<Census<'_, K, V>> {
        Some(self.own_census())
    }
}

impl<K, V> View for PinnedView<'_, K, V> {
    type Key = K;
    type Value = V;
}

impl<K, V> View for OwnedView<K, V> {
    type Key = K;
    type Value = V;
}

impl<K, V> View for &OwnedView<K, V> {
    type Key = K;
    type Value = V;
}

impl<K, V> fmt::Debug for PinnedView<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PinnedView").field("phase", &self.version.phase).finish_non_exhaustive()
    }
}

impl<K, V> fmt::Debug for OwnedView<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OwnedView").field("phase", &self.version.phase).finish_non_exhaustive()
    }
}
