//! Views: a tree as it stood at one instant, held by a reservation or as a snapshot.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::census::Census;
use crate::tree::Tree;
use crate::tree::owner::{Contents, ViewGuard};
use crate::tree::protocol::{Shared, Version};
use crate::tree::reclaim::Registration;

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
    /// In truth it lives as long as the guard.
    version: Version<'t, K, V>,
    guard: Option<ViewGuard>,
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
    registration: Registration,
}

impl Drop for Snapshot {
    fn drop(&mut self) {
        self.shared.end_snapshot(&self.registration);
    }
}

impl<K, V> Tree<K, V> {
    /// The tree at one instant of this call. Wait-free.
    #[inline]
    #[must_use]
    pub fn pinned_view(&self) -> PinnedView<'_, K, V> {
        // SAFETY: the view lends the version only with the guard.
        let (version, guard) = unsafe { self.guarded_version() }.unzip();
        let version = version.unwrap_or_else(|| Version::empty(self.config));
        PinnedView { version, guard, contents: PhantomData }
    }

    /// The tree at one instant of this call, for as long as it is wanted. Lock-free, in a time that does
    /// not depend on the size of the tree.
    #[must_use]
    pub fn owned_view(&self) -> OwnedView<K, V> {
        let Some(shared) = self.share() else {
            return OwnedView {
                version: Version::empty(self.config),
                snapshot: None,
                contents: PhantomData,
            };
        };
        let (registration, phase, root) = shared.begin_snapshot();
        // SAFETY: the view lends the version only while it has the snapshot.
        let version = unsafe { Version::sealed(root, phase, self.config) };
        OwnedView {
            version,
            snapshot: Some(Arc::new(Snapshot { shared, registration })),
            contents: PhantomData,
        }
    }
}

impl<K, V> OwnedView<K, V> {
    #[inline]
    pub(super) fn own_census(&self) -> Census<'_, K, V> {
        Census::of_snapshot(self.version, self.snapshot.as_ref().map(|snapshot| &*snapshot.shared))
    }
}

impl<K, V> Clone for PinnedView<'_, K, V> {
    fn clone(&self) -> Self {
        Self { guard: self.guard.clone(), ..*self }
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
