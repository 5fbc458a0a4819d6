//! A branch's pointer to a child, and the flags that a write puts in its place.
//!
//! The paper flags a node. Here a write flags only the slot, so writers under one branch do not meet.
//! A flag takes one of two forms:
//!
//! - A write that replaces one leaf stores the new leaf with a tag. The leaf is its own record.
//! - Any other stores a pointer into a [`Record`], whose one outcome decides all its slots.

use std::ptr::NonNull;
use std::sync::Arc;

use pnb_atomics::{AtomicTagged, Outcome, Phase, Tagged};

use super::garbage::Garbage;
use super::header::Header;
use crate::memory::Pool;
use crate::probe::reading;

const CLEAN: u8 = 0;
const NEW_LEAF: u8 = 1;
const IN_RECORD: u8 = 2;

#[repr(transparent)]
pub(crate) struct Slot(AtomicTagged<Header>);

/// What a slot holds: a child, or a flag. It is never null.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Link(Tagged<Header>);

impl Slot {
    #[inline]
    pub(super) fn new(child: NonNull<Header>) -> Self {
        Self(AtomicTagged::new(Link::to(child).0))
    }

    #[inline]
    pub(crate) fn load(&self) -> Link {
        Link(self.0.load())
    }

    /// A flag is stored once, and the address of neither side is reused while the caller holds its
    /// reservation. So a late helper's CAS fails.
    #[inline]
    pub(crate) fn replace(&self, current: Link, new: Link) -> bool {
        self.0.compare_exchange(current.0, new.0).is_ok()
    }
}

impl Link {
    #[inline]
    pub(crate) fn to(child: NonNull<Header>) -> Self {
        Self(Tagged::new(child.as_ptr(), CLEAN))
    }

    /// The flag of a write that offers `leaf` in the place of that leaf's `prev`.
    #[inline]
    pub(crate) fn offering(leaf: NonNull<Header>) -> Self {
        Self(Tagged::new(leaf.as_ptr(), NEW_LEAF))
    }

    /// The child, unless the slot is flagged.
    #[inline]
    pub(crate) fn child(self) -> Option<NonNull<Header>> {
        (self.0.tag() == CLEAN).then(|| self.guess())
    }

    /// Most likely the child. It is good for a prefetch, and must not be followed.
    #[inline]
    pub(crate) fn guess(self) -> NonNull<Header> {
        // SAFETY: every constructor takes a pointer that is not null.
        unsafe { NonNull::new_unchecked(self.0.pointer()) }
    }

    /// # Safety
    ///
    /// The link is a flag, whose leaf or record is not freed during `'a`.
    pub(crate) unsafe fn attempt<'a>(self) -> Attempt<'a> {
        debug_assert!(self.child().is_none(), "the link is no flag");
        let pointer = self.guess();
        reading!(pointer);
        // SAFETY: the caller's promise; the tag says what the pointer leads to.
        unsafe {
            if self.0.tag() == NEW_LEAF {
                let leaf = pointer.as_ref();
                // Null only after a commit in a slot that has no earlier phase, so never used.
                let old = leaf.prev().unwrap_or(pointer);
                return Attempt {
                    outcome: leaf.outcome(),
                    phase: leaf.birth(),
                    slots: 1,
                    old,
                    new: pointer,
                };
            }
            let RecordSlot { record, old, new } = pointer.cast().read();
            let head @ RecordHead { joint, phase, slots, .. } = record.as_ref();
            let slots = slots + usize::from(joint.is_some());
            Attempt { outcome: head.outcome(), phase: *phase, slots, old, new }
        }
    }
}

/// What a flag says about its slot.
pub(crate) struct Attempt<'a> {
    pub(crate) outcome: &'a Outcome,
    pub(crate) phase: Phase,
    /// The number of slots that the outcome decides. Those in other trees count as one.
    pub(crate) slots: usize,
    /// The child that the flag took the place of. If a later look at the outcome shows a commit, it
    /// may be an earlier one on the way to the phase before.
    pub(crate) old: NonNull<Header>,
    pub(crate) new: NonNull<Header>,
}

impl Attempt<'_> {
    /// The slot's child, for an outcome.
    pub(crate) fn child(&self, committed: bool) -> NonNull<Header> {
        if committed { self.new } else { self.old }
    }
}

/// The paper's Info object: this, and then a [`RecordSlot`] for each slot, in one block.
#[repr(C)]
struct RecordHead {
    /// The outcome, if the attempt has records in other trees too. It is first, for [`Garbage::JointRecord`].
    joint: Option<Arc<Outcome>>,
    own: Outcome,
    phase: Phase,
    slots: usize,
}

impl RecordHead {
    #[inline]
    fn outcome(&self) -> &Outcome {
        self.joint.as_deref().unwrap_or(&self.own)
    }
}

struct RecordSlot {
    record: NonNull<RecordHead>,
    old: NonNull<Header>,
    new: NonNull<Header>,
}

/// The owner's handle to the record of one attempt. It leaks unless it is turned into garbage.
pub(crate) struct Record(NonNull<RecordHead>);

impl Record {
    /// A record of one slot for each of `swings`, from which `ends` reads the old and the new child.
    pub(crate) fn new<T>(
        pool: &mut Pool,
        phase: Phase,
        joint: Option<Arc<Outcome>>,
        swings: &[T],
        ends: impl Fn(&T) -> [NonNull<Header>; 2],
    ) -> Self {
        let record = pool.take::<RecordHead>(Self::bytes(swings.len()));
        // SAFETY: the block is ours, and has room for the head and the slots.
        unsafe {
            record.write(RecordHead {
                joint,
                own: Outcome::undecided(),
                phase,
                slots: swings.len(),
            });
            for (index, [old, new]) in swings.iter().map(ends).enumerate() {
                record.add(1).cast().add(index).write(RecordSlot { record, old, new });
            }
        }
        Self(record)
    }

    fn bytes(slots: usize) -> usize {
        size_of::<RecordHead>() + slots * size_of::<RecordSlot>()
    }

    fn head(&self) -> &RecordHead {
        // SAFETY: the block is alive until `into_garbage`.
        unsafe { self.0.as_ref() }
    }

    pub(crate) fn outcome(&self) -> &Outcome {
        self.head().outcome()
    }

    /// The flag for the slot of the swing at `index`.
    pub(crate) fn flag(&self, index: usize) -> Link {
        assert!(index < self.head().slots);
        // SAFETY: that slot lies in the block.
        let slot = unsafe { self.0.add(1).cast::<RecordSlot>().add(index) };
        Link(Tagged::new(slot.cast().as_ptr(), IN_RECORD))
    }

    pub(crate) fn into_garbage(self) -> Garbage {
        match Garbage::block(self.0.cast(), Self::bytes(self.head().slots)) {
            Garbage::Block { block, bytes } if self.head().joint.is_some() => {
                Garbage::JointRecord { block, bytes }
            }
            garbage => garbage,
        }
    }
}
