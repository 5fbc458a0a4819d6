//! What a finger prefetches. None of it changes what the finger reads.

use super::neighbour;
use crate::prefetch::{Intent, prefetch};
use crate::tree::node::search::End;
use crate::tree::node::shape::Shape;
use crate::tree::read::version::Entered;

/// How many leaves ahead of a finger are on their way into the cache.
const LOOKAHEAD: usize = 3;

/// How far ahead a moving finger asks for one line of a leaf. That gets the leaf's page translated,
/// which would otherwise hold up the prefetch of the whole.
const SCOUT: usize = 8;

/// A child of a branch, and the end that a finger moves toward from there.
pub(super) struct Heading<'a, K, V> {
    pub(super) parent: &'a Entered<'a, K, V>,
    pub(super) index: usize,
    pub(super) toward: End,
}

impl<K, V> Heading<'_, K, V> {
    /// For a finger that comes down to this leaf.
    #[inline]
    pub(super) fn land(&self) {
        (1..=LOOKAHEAD).for_each(|steps| self.ask(steps, Shape::leaf_prefetch::<K, V>()));
    }

    /// For a finger that steps to this leaf from the one before.
    #[inline]
    pub(super) fn step(&self) {
        self.ask(LOOKAHEAD, Shape::leaf_prefetch::<K, V>());
        self.ask(SCOUT, 1);
    }

    /// After `land`, for a finger that has left one parent and so is likely to leave this one too.
    /// `above` is the heading of this parent among its own siblings.
    #[inline]
    pub(super) fn keep_going(&self, above: &Heading<'_, K, V>) {
        (LOOKAHEAD + 1..=SCOUT).for_each(|steps| self.ask(steps, 1));
        above.ask(1, Shape::branch_prefetch::<K, V>());
    }

    /// Asks for the first `bytes` of the child that is `steps` ahead, if there is one.
    #[inline]
    fn ask(&self, steps: usize, bytes: usize) {
        let index = neighbour(self.index, self.toward, steps, usize::MAX);
        if let Some(child) = index.and_then(|index| self.parent.guess(index)) {
            prefetch(child, bytes, Intent::Read);
        }
    }
}
