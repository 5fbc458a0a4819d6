//! What keeps a view's version alive. It may be dropped after its tree, but not used.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;
use std::sync::Arc;

use super::Tree;
use super::protocol::{Present, Shared, Version};
use super::reclaim::{Reservation, SeatLease, ShelfLease};

pub(super) struct Lease(Kept);

enum Kept {
    /// The pointer is from `Arc::into_raw`. The lease has a count on it once it is orphaned.
    Seat(SeatLease, NonNull<Shared>),
    Shelf(Arc<Shelved>),
}

struct Shelved(ShelfLease, Arc<Shared>);

// SAFETY: the pointers lead into `Shared`, which is `Sync`.
unsafe impl Send for Lease {}
// SAFETY: as for `Send`.
unsafe impl Sync for Lease {}

impl UnwindSafe for Lease {}
impl RefUnwindSafe for Lease {}

impl Lease {
    /// The reservation is good while the lease, or a clone of it, is alive.
    ///
    /// # Safety
    ///
    /// `pointer` is from `Arc::into_raw`, and that count lasts for `'t`.
    #[inline]
    pub(super) unsafe fn take<'t>(pointer: NonNull<Shared>) -> (Self, &'t Reservation) {
        debug_assert!(pointer.is_aligned());
        // SAFETY: the caller's promise.
        let reclaimer = &unsafe { pointer.as_ref() }.reclaimer;
        if let Some((lease, reservation)) = SeatLease::take(reclaimer) {
            return (Self(Kept::Seat(lease, pointer)), reservation);
        }
        // SAFETY: the caller's promise.
        let shared = unsafe {
            Arc::increment_strong_count(pointer.as_ptr());
            Arc::from_raw(pointer.as_ptr())
        };
        let (lease, reservation) = ShelfLease::take(reclaimer);
        (Self(Kept::Shelf(Arc::new(Shelved(lease, shared)))), reservation)
    }
}

impl<K, V> Tree<K, V> {
    /// The tree at one instant of this call, unless it has never been written.
    ///
    /// # Safety
    ///
    /// The version is used only while the lease, or a clone of it, is alive.
    #[inline]
    pub(super) unsafe fn leased_version(&self) -> Option<(Version<'_, K, V>, Lease)> {
        let pointer = self.shared_pointer()?;
        // SAFETY: the tree holds a count on it. The reservation is this tree's, and the caller keeps it.
        unsafe {
            let (shared, (lease, reservation)) = (pointer.as_ref(), Lease::take(pointer));
            if shared.reclaimer.is_crowded() {
                shared.cap_own(reservation);
            }
            let version = Present::new(shared, reservation).version(self.config);
            // No cap has chosen an earlier phase, so the view needs nothing that had died by its own.
            if reservation.is_open() {
                reservation.set_floor(version.phase);
            }
            Some((version, lease))
        }
    }
}

impl Clone for Lease {
    fn clone(&self) -> Self {
        Self(match &self.0 {
            // SAFETY: the lease ends only when it is dropped.
            Kept::Seat(lease, shared) => Kept::Seat(unsafe { lease.share() }, *shared),
            Kept::Shelf(shelved) => Kept::Shelf(Arc::clone(shelved)),
        })
    }
}

impl Drop for Lease {
    #[inline]
    fn drop(&mut self) {
        let Kept::Seat(lease, shared) = &self.0 else { return };
        // SAFETY: it ends once. The last lease of an orphan has the count that the tree left for it.
        unsafe {
            if lease.end() {
                Arc::decrement_strong_count(shared.as_ptr());
            }
        }
    }
}

impl Drop for Shelved {
    fn drop(&mut self) {
        // SAFETY: the lease is of this reclaimer, and no view is left that uses it.
        unsafe { self.0.end(&self.1.reclaimer) };
    }
}
