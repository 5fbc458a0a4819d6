//! What every node begins with: its phase, its predecessor, its mark, and the form of what follows.

use std::ptr::{self, NonNull};

use pnb_atomics::sync::Ordering::{Acquire, Release, SeqCst};
use pnb_atomics::sync::{AtomicBool, AtomicPtr};
use pnb_atomics::{Outcome, Phase};

use super::key_bytes::Prefix;
use crate::memory::GRAIN;

/// The most entries in a leaf or children of a branch, for any type.
pub(crate) const MAX_WIDTH: usize = 64;

/// What every node begins with.
#[repr(C)]
pub(crate) struct Header {
    /// The paper's `seq`: the phase of the write that put the node into its slot. Under another new
    /// node it may be earlier.
    birth: Phase,
    /// A node that stood in the slot before: the last one while `outcome` is not a commit, and
    /// afterwards at least the last of an earlier phase. It may have been freed.
    prev: AtomicPtr<Self>,
    /// Whether the write of a flagged leaf commits.
    outcome: Outcome,
    /// Set for good on a branch that is being copied: no later write to its slots commits.
    marked: AtomicBool,
    /// Entries or children. In a leaf with a window, cells.
    pub(super) len: u8,
    /// Levels above the leaves.
    pub(super) height: u8,
    prefix_len: u16,
    columns: u8,
    /// The size of the node's block, or zero if it has none.
    grains: u8,
}

const HEADS: u8 = 1;
const CHECKED_PREFIX: u8 = 2;
const TOKENS: u8 = 4;
/// No column: the leaf is the empty one that a `take` has left.
const BEGINS_ERA: u8 = 8;
const WINDOW: u8 = 16;

/// Which of the optional columns a node has.
#[derive(Clone, Copy)]
pub(crate) struct Form {
    /// `None` for a node without heads.
    pub(crate) prefix: Option<Prefix>,
    pub(crate) has_tokens: bool,
}

impl Form {
    pub(crate) const PLAIN: Self = Self { prefix: None, has_tokens: false };
}

impl Header {
    pub(super) const ANCHOR_HEIGHT: u8 = u8::MAX;

    #[inline]
    pub(super) const fn new((len, height, form): (usize, u8, Form), bytes: usize) -> Self {
        assert!(len <= MAX_WIDTH && bytes / GRAIN <= u8::MAX as usize);
        let (prefix_len, heads) = match form.prefix {
            Some(Prefix { len, needs_check }) => {
                (len, HEADS | (needs_check as u8 * CHECKED_PREFIX))
            }
            None => (0, 0),
        };
        Self {
            birth: Phase::ZERO,
            prev: AtomicPtr::new(ptr::null_mut()),
            outcome: Outcome::undecided(),
            marked: AtomicBool::new(false),
            len: len as u8,
            height,
            prefix_len,
            columns: heads | (form.has_tokens as u8 * TOKENS),
            grains: (bytes / GRAIN) as u8,
        }
    }

    /// The header of an anchor. No phase is so late that it seals one.
    #[inline]
    pub(super) fn of_anchor() -> Self {
        Self { birth: Phase::NEVER, ..Self::new((1, Self::ANCHOR_HEIGHT, Form::PLAIN), 0) }
    }

    /// Sets the phase and the predecessor of a new node, anew for each attempt.
    ///
    /// # Safety
    ///
    /// The caller owns the node, and no other thread reads it.
    #[inline]
    pub(crate) unsafe fn stamp(mut this: NonNull<Self>, birth: Phase, prev: Option<NonNull<Self>>) {
        // SAFETY: the caller's promise.
        let header = unsafe { this.as_mut() };
        debug_assert!(!*header.marked.get_mut(), "the node is not new");
        header.birth = birth;
        *header.prev.get_mut() = prev.map_or(ptr::null_mut(), NonNull::as_ptr);
    }

    /// # Safety
    ///
    /// As for `stamp`.
    pub(crate) unsafe fn set_begins_era(mut this: NonNull<Self>) {
        // SAFETY: the caller's promise.
        let header = unsafe { this.as_mut() };
        debug_assert!(header.len == 0, "the node is no empty leaf");
        header.columns |= BEGINS_ERA;
    }

    #[inline]
    pub(super) fn set_has_window(&mut self) {
        self.columns |= WINDOW;
    }

    #[inline]
    pub(super) fn has_window(&self) -> bool {
        self.columns & WINDOW != 0
    }

    #[inline]
    pub(crate) fn begins_era(&self) -> bool {
        self.columns & BEGINS_ERA != 0
    }

    #[inline]
    pub(super) fn form(&self) -> Form {
        let prefix =
            Prefix { len: self.prefix_len, needs_check: self.columns & CHECKED_PREFIX != 0 };
        Form {
            prefix: (self.columns & HEADS != 0).then_some(prefix),
            has_tokens: self.columns & TOKENS != 0,
        }
    }

    /// The size of the node's block.
    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        usize::from(self.grains) * GRAIN
    }

    #[inline]
    pub(crate) fn birth(&self) -> Phase {
        self.birth
    }

    #[inline]
    pub(crate) fn prev(&self) -> Option<NonNull<Self>> {
        // Pairs with the `Release` in `skip_prev_to`.
        NonNull::new(self.prev.load(Acquire))
    }

    /// Lets `prev` of a committed node pass over one that no scan stops at. The `Release` pairs with
    /// the load in `prev`: who sees the new pointer sees the commit.
    #[inline]
    pub(crate) fn skip_prev_to(&self, prev: Option<NonNull<Self>>) {
        self.prev.store(prev.map_or(ptr::null_mut(), NonNull::as_ptr), Release);
    }

    #[inline]
    pub(crate) fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// The mark and the loads of the slots that follow it pair with a writer's flag CAS and its load
    /// of the mark: one sees the other.
    #[inline]
    pub(crate) fn mark(&self) {
        self.marked.store(true, SeqCst);
    }

    #[inline]
    pub(crate) fn is_marked(&self) -> bool {
        self.marked.load(SeqCst)
    }
}
