//! Pointers that carry two bits, and their CAS.

use std::fmt;

use crate::sync::AtomicPtr;
use crate::sync::Ordering::{Release, SeqCst};

const TAG_MASK: usize = 0b11;

/// A raw pointer with a tag from 0 to 3 in its low bits. The pointer keeps its provenance.
pub struct Tagged<T>(*mut T);

impl<T> Tagged<T> {
    /// Joins an aligned pointer and a tag. `T` must be aligned to four bytes or more, or the call
    /// does not compile.
    ///
    /// # Panics
    ///
    /// If `tag` is above 3.
    #[inline]
    #[must_use]
    pub fn new(pointer: *mut T, tag: u8) -> Self {
        const { assert!(align_of::<T>() > TAG_MASK, "the pointee leaves no room for a tag") };
        assert!(usize::from(tag) <= TAG_MASK, "a tag has two bits");
        debug_assert!(pointer.addr() & TAG_MASK == 0, "the pointer is not aligned");
        Self(pointer.map_addr(|address| address | usize::from(tag)))
    }

    /// The pointer without its tag.
    #[inline]
    #[must_use]
    pub fn pointer(self) -> *mut T {
        self.0.map_addr(|address| address & !TAG_MASK)
    }

    /// The tag.
    #[inline]
    #[must_use]
    pub fn tag(self) -> u8 {
        (self.0.addr() & TAG_MASK) as u8
    }
}

impl<T> Clone for Tagged<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Tagged<T> {}

impl<T> PartialEq for Tagged<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Tagged<T> {}

impl<T> fmt::Debug for Tagged<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Tagged").field(&self.pointer()).field(&self.tag()).finish()
    }
}

/// A [`Tagged`] pointer in one atomic word. Every access but `store` is `SeqCst`.
pub struct AtomicTagged<T>(AtomicPtr<T>);

impl<T> AtomicTagged<T> {
    /// A word that holds `value`.
    #[inline]
    #[must_use]
    pub fn new(value: Tagged<T>) -> Self {
        Self(AtomicPtr::new(value.0))
    }

    /// Reads the word.
    #[inline]
    #[must_use]
    pub fn load(&self) -> Tagged<T> {
        Tagged(self.0.load(SeqCst))
    }

    /// Writes the word, with `Release`: it may become visible after the thread's later loads.
    #[inline]
    pub fn store(&self, value: Tagged<T>) {
        self.0.store(value.0, Release);
    }

    /// Writes the word, and returns what it held.
    #[inline]
    pub fn swap(&self, value: Tagged<T>) -> Tagged<T> {
        Tagged(self.0.swap(value.0, SeqCst))
    }

    /// Stores `new` if the pointer and the tag both equal `current`'s.
    ///
    /// # Errors
    ///
    /// Returns what the word holds instead.
    #[inline]
    pub fn compare_exchange(&self, current: Tagged<T>, new: Tagged<T>) -> Result<(), Tagged<T>> {
        self.0.compare_exchange(current.0, new.0, SeqCst, SeqCst).map(drop).map_err(Tagged)
    }
}

impl<T> fmt::Debug for AtomicTagged<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.load().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pointer_and_tag_come_back() {
        let mut pointee = 0_u32;
        let pointer = &raw mut pointee;
        for tag in 0..4 {
            let tagged = Tagged::new(pointer, tag);
            assert_eq!((tagged.pointer(), tagged.tag()), (pointer, tag));
        }
    }

    #[test]
    #[should_panic(expected = "a tag has two bits")]
    fn a_wide_tag_is_refused() {
        let _ = Tagged::<u32>::new(std::ptr::null_mut(), 4);
    }

    #[test]
    fn the_cas_compares_the_tag_too() {
        let mut pointee = 0_u32;
        let pointer = &raw mut pointee;
        let [zero, one, two] = [0, 1, 2].map(|tag| Tagged::new(pointer, tag));
        let word = AtomicTagged::new(one);
        assert_eq!(word.compare_exchange(zero, two), Err(one));
        assert_eq!(word.compare_exchange(one, two), Ok(()));
        assert_eq!(word.load(), two);
    }
}
