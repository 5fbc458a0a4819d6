//! What a tree and its snapshots share. It names no key or value type, so it is compiled once.

use std::num::NonZeroU64;
use std::panic::RefUnwindSafe;
use std::ptr::NonNull;
use std::sync::Arc;

use pnb_atomics::sync::AtomicU64;
use pnb_atomics::sync::Ordering::Relaxed;
use pnb_atomics::{Phase, PhaseCounter};

use super::seal::Seals;
use crate::tree::node::{Anchor, Disposer, Header, KeyBytes, Node, Shape, Storage, Token};
use crate::tree::reclaim::{Caps, Extent, Reclaimer, WriteGuard};

/// What is fixed for a tree when it is made.
pub(crate) struct Config<K> {
    pub(crate) key_bytes: KeyBytes<K>,
    pub(crate) shape: Shape,
}

impl<K> Clone for Config<K> {
    #[inline]
    fn clone(&self) -> Self {
        *self
    }
}

impl<K> Copy for Config<K> {}

/// The words that seldom change come first, and those that change with the phase last.
#[repr(C)]
pub(crate) struct Shared {
    pub(super) anchor: Anchor,
    pub(crate) reclaimer: Reclaimer,
    pub(super) seals: Seals,
    /// The last number that has been given out for a token.
    serial: AtomicU64,
}

// SAFETY: all its state is atomic, immutable once published, or behind a reservation. The types that
// hold one are `Send` and `Sync` only if keys and values are both.
unsafe impl Send for Shared {}
// SAFETY: as for `Send`.
unsafe impl Sync for Shared {}

// A panic in user code leaves the tree valid: every change to it is one step that runs none.
impl RefUnwindSafe for Shared {}

impl Shared {
    /// The caller stays responsible for the nodes under `root`. `group` is a counter to share.
    #[inline]
    pub(crate) fn new<K, V>(root: Node<'_, K, V>, group: Option<Arc<PhaseCounter>>) -> Self {
        let entry_bytes = Storage::<K, V>::CELLS + Storage::<K, V>::BOXES;
        Self {
            anchor: Anchor::new(root.pointer()),
            reclaimer: Reclaimer::new(Disposer::of::<K, V>(), entry_bytes, group),
            seals: Seals::new(),
            serial: AtomicU64::new(0),
        }
    }

    #[inline]
    pub(crate) fn counter(&self) -> &PhaseCounter {
        self.reclaimer.counter()
    }

    /// The root, while no write is in flight.
    pub(crate) fn root_at_rest(&self) -> NonNull<Header> {
        self.anchor.slot().load().child().expect("a write takes its flags away")
    }

    pub(crate) fn new_token(&self) -> Token {
        Token(NonZeroU64::MIN.saturating_add(self.serial.fetch_add(1, Relaxed)))
    }

    /// Takes a local for a write of one key, and first does that write's share of the upkeep.
    #[inline]
    pub(crate) fn begin_write(&self, extent: Extent) -> WriteGuard<'_> {
        let mut guard = self.reclaimer.write(extent);
        self.reclaimer.collect(&mut guard, (extent, 0), &|guard, before| self.cap(guard, before));
        guard
    }

    /// As `begin_write`, for `keys` keys under a reservation for a version.
    pub(crate) fn begin_batch(&self, keys: usize, caps: Caps) -> WriteGuard<'_> {
        let mut guard = self.reclaimer.write(Extent::Version);
        let cap = &|guard: &mut WriteGuard<'_>, before| self.cap(guard, before);
        self.reclaimer.collect(&mut guard, (Extent::Version, keys), cap);
        if self.reclaimer.prepare_batch(&mut guard, keys, caps) {
            cap(&mut guard, Phase::NEVER);
            self.reclaimer.renew(&mut guard, Extent::Version);
        }
        guard
    }
}
