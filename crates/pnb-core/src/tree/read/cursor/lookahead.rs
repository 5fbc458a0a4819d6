//! What a cursor prefetches. None of it changes what the cursor reads.

use crate::memory::{Intent, prefetch};
use crate::tree::node::{Branch, End, Shape};

/// How many leaves ahead of a cursor are on their way into the cache.
const LOOKAHEAD: usize = 3;

/// How far ahead a moving cursor asks for one line of a leaf. That gets the leaf's page translated,
/// which would otherwise hold up the prefetch of the whole.
const SCOUT: usize = 8;

/// A child of a branch, and the end that a cursor moves toward from there.
pub(super) struct Heading<'a, K, V> {
    pub(super) parent: Branch<'a, K, V>,
    pub(super) index: usize,
    pub(super) toward: End,
}

impl<K, V> Heading<'_, K, V> {
    /// For a cursor that comes down to this leaf.
    #[inline]
    pub(super) fn land(&self) {
        (1..=LOOKAHEAD).for_each(|steps| self.ask(steps, Shape::leaf_prefetch::<K, V>()));
    }

    /// For a cursor that steps to this leaf from the one before.
    #[inline]
    pub(super) fn step(&self) {
        self.ask(LOOKAHEAD, Shape::leaf_prefetch::<K, V>());
        self.ask(SCOUT, 1);
    }

    /// After `land`, for a cursor that has left one parent and so is likely to leave this one too.
    /// `above` is the heading of this parent among its own siblings.
    #[inline]
    pub(super) fn keep_going(&self, above: &Heading<'_, K, V>) {
        (LOOKAHEAD + 1..=SCOUT).for_each(|steps| self.ask(steps, 1));
        above.ask(1, Shape::branch_prefetch::<K, V>());
    }

    /// Asks for the first `bytes` of the child that is `steps` ahead, if there is one.
    #[inline]
    fn ask(&self, steps: usize, bytes: usize) {
        if let Some(index) = self.toward.beside(self.index, steps, self.parent.len()) {
            prefetch(self.parent.slots()[index].load().guess(), bytes, Intent::Read);
        }
    }
}
