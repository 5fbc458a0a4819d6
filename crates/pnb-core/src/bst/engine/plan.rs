//! What an operation tells its helpers: the nodes to freeze and the slot to swing.

use std::ptr::NonNull;

use pnb_atomics::sync::{AtomicPtr, Ordering::SeqCst};
use pnb_atomics::{Info, UpdateWord, Version};

/// The update word of a node of type `N`.
pub(crate) type Word<N> = UpdateWord<Plan<N>>;

/// The paper's Info object.
pub(crate) type Operation<N> = Info<Plan<N>>;

/// A child pointer. It is never null, and changes only while its node is flagged.
///
/// The CAS in `swing` pairs with `load`: who finds the new child sees all of it. Both are `SeqCst`, since
/// validation needs them in one order with the update words.
pub(crate) struct Slot<N>(AtomicPtr<N>);

impl<N> Slot<N> {
    #[inline]
    pub(crate) fn new(child: NonNull<N>) -> Self {
        Self(AtomicPtr::new(child.as_ptr()))
    }

    #[inline]
    pub(crate) fn load(&self) -> NonNull<N> {
        // SAFETY: `new` and `swing` store only non-null pointers.
        unsafe { NonNull::new_unchecked(self.0.load(SeqCst)) }
    }

    /// The child CAS. It fails when another helper came first: `old` never returns to the slot, and
    /// its address is not reused while the caller is pinned.
    #[inline]
    pub(super) fn swing(&self, old: NonNull<N>, new: NonNull<N>) {
        let _ = self.0.compare_exchange(old.as_ptr(), new.as_ptr(), SeqCst, SeqCst);
    }
}

/// A node to freeze, with the version at which its children were read.
pub(crate) struct Claim<N> {
    pub(super) word: NonNull<Word<N>>,
    pub(super) version: Version,
}

impl<N> Claim<N> {
    #[inline]
    pub(crate) fn new(word: &Word<N>, version: Version) -> Self {
        Self { word: NonNull::from(word), version }
    }
}

/// One change to a tree.
pub(crate) struct Plan<N> {
    /// The node whose child changes. It stays in the tree.
    pub(crate) flag: Claim<N>,
    /// The nodes that leave the tree, from the top down. At the claimed versions, each is a child
    /// of the flagged node or of a node earlier in the list.
    pub(crate) marks: Box<[Claim<N>]>,
    /// The slot of the flagged node that holds `old`.
    pub(crate) slot: NonNull<Slot<N>>,
    pub(crate) old: NonNull<N>,
    /// A node that has never been in the tree. Helpers store the pointer and do not follow it.
    pub(crate) new: NonNull<N>,
}
