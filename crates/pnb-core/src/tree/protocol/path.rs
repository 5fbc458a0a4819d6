//! The slots that a descent has passed, from the root down.

use std::mem::MaybeUninit;
use std::ops::Deref;
use std::slice;

use super::Step;
use crate::tree::node::{End, MAX_DEPTH};

/// Every write fills one and few read it, so a step costs a few stores and nothing is cleared.
pub(crate) struct Path<'g, K, V> {
    len: usize,
    /// The children on either side of each step, or-ed together. A point could not read those later.
    beside: [usize; 2],
    steps: MaybeUninit<[Step<'g, K, V>; MAX_DEPTH]>,
}

impl<'g, K, V> Path<'g, K, V> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { len: 0, beside: [0; 2], steps: MaybeUninit::uninit() }
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        (self.len, self.beside) = (0, [0; 2]);
    }

    #[inline]
    pub(crate) fn push(&mut self, step: Step<'g, K, V>) {
        let len = self.len;
        assert!(len < MAX_DEPTH);
        // SAFETY: the place lies in the array.
        unsafe { self.steps.as_mut_ptr().cast::<Step<'g, K, V>>().add(len).write(step) };
        self.len = len + 1;
        self.beside[0] |= step.index;
        self.beside[1] |= step.branch.len() - 1 - step.index;
    }

    /// The end of the tree that it leads to, if it has a step and leads to either.
    #[inline]
    pub(crate) fn end(&self) -> Option<End> {
        match self.beside.map(|children| children == 0) {
            [true, false] => Some(End::Front),
            [false, true] => Some(End::Back),
            _ => None,
        }
    }
}

impl<'g, K, V> Deref for Path<'g, K, V> {
    type Target = [Step<'g, K, V>];

    #[inline]
    fn deref(&self) -> &Self::Target {
        // SAFETY: `push` has filled these.
        unsafe { slice::from_raw_parts(self.steps.as_ptr().cast(), self.len) }
    }
}
