//! The update word: a node's version, or the operation that has frozen the node.
//!
//! A word moves from `Clean(v)` to a flag or a mark, and from there to `Clean(v.next())`. A mark
//! whose operation commits stays for good. So no value comes twice, and a CAS from a version
//! succeeds only if nobody has frozen the node since that version was read.

use std::fmt;
use std::ptr::{self, NonNull};

use crate::{AtomicTagged, Info, Tagged};

const CLEAN: u8 = 0;
const FLAG: u8 = 1;
const MARK: u8 = 2;

/// Counts the operations that have frozen a node and let it go.
///
/// It has two bits fewer than a pointer and wraps. Every step uses up an [`Info`], so it cannot go
/// round while a thread that remembers a version keeps those records from being freed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Version(usize);

impl Version {
    /// The version after this one.
    #[inline]
    #[must_use]
    pub fn next(self) -> Self {
        // The two low bits stay clear for the tag.
        Self(self.0.wrapping_add(4))
    }
}

/// The value of an [`UpdateWord`]. `P` is the plan that an [`Info`] carries.
pub enum Update<P> {
    /// No operation holds the node.
    Clean(Version),
    /// The operation is changing one of the node's children.
    Flag(NonNull<Info<P>>),
    /// The operation is removing the node, or has removed it.
    Mark(NonNull<Info<P>>),
}

impl<P> Update<P> {
    #[inline]
    fn pack(self) -> Tagged<Info<P>> {
        match self {
            Self::Clean(version) => Tagged::new(ptr::without_provenance_mut(version.0), CLEAN),
            Self::Flag(info) => Tagged::new(info.as_ptr(), FLAG),
            Self::Mark(info) => Tagged::new(info.as_ptr(), MARK),
        }
    }

    #[inline]
    fn unpack(word: Tagged<Info<P>>) -> Self {
        if word.tag() == CLEAN {
            return Self::Clean(Version(word.pointer().addr()));
        }
        let info = NonNull::new(word.pointer()).expect("only `pack` fills a word");
        if word.tag() == FLAG { Self::Flag(info) } else { Self::Mark(info) }
    }
}

impl<P> Clone for Update<P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P> Copy for Update<P> {}

impl<P> PartialEq for Update<P> {
    fn eq(&self, other: &Self) -> bool {
        self.pack() == other.pack()
    }
}

impl<P> Eq for Update<P> {}

impl<P> fmt::Debug for Update<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Clean(version) => f.debug_tuple("Clean").field(version).finish(),
            Self::Flag(info) => f.debug_tuple("Flag").field(info).finish(),
            Self::Mark(info) => f.debug_tuple("Mark").field(info).finish(),
        }
    }
}

/// An [`Update`] in one atomic word.
///
/// Every access is `SeqCst`: a writer's flag CAS and a scan's load of the word are one half of the
/// handshake, and [`PhaseCounter`](crate::PhaseCounter) is the other.
pub struct UpdateWord<P>(AtomicTagged<Info<P>>);

impl<P> UpdateWord<P> {
    /// A clean word.
    #[inline]
    #[must_use]
    pub fn new() -> Self {
        Self(AtomicTagged::new(Update::Clean(Version(0)).pack()))
    }

    /// Reads the word.
    #[inline]
    #[must_use]
    pub fn load(&self) -> Update<P> {
        Update::unpack(self.0.load())
    }

    /// Stores `new` if the word holds `current`.
    ///
    /// # Errors
    ///
    /// Returns what the word holds instead.
    #[inline]
    pub fn compare_exchange(&self, current: Update<P>, new: Update<P>) -> Result<(), Update<P>> {
        self.0.compare_exchange(current.pack(), new.pack()).map_err(Update::unpack)
    }
}

impl<P> Default for UpdateWord<P> {
    fn default() -> Self {
        Self::new()
    }
}

impl<P> fmt::Debug for UpdateWord<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.load().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Phase;

    #[test]
    fn a_stale_version_freezes_nothing() {
        let info = Info::new(Phase::ZERO, ());
        let (flag, mark) = (Update::Flag(NonNull::from(&info)), Update::Mark(NonNull::from(&info)));
        let word = UpdateWord::new();
        let first = word.load();
        let second = Update::Clean(Version(0).next());
        assert_eq!(word.compare_exchange(first, flag), Ok(()));
        assert_eq!(word.compare_exchange(mark, second), Err(flag));
        assert_eq!(word.compare_exchange(flag, second), Ok(()));
        assert_eq!(word.compare_exchange(first, mark), Err(second));
        assert_eq!(word.compare_exchange(second, mark), Ok(()));
        assert!(matches!(word.load(), Update::Mark(seen) if seen == NonNull::from(&info)));
    }

    #[test]
    fn the_last_version_wraps_to_a_clean_one() {
        let wrapped = Update::<()>::Clean(Version(usize::MAX - 3).next());
        assert!(matches!(Update::unpack(wrapped.pack()), Update::Clean(Version(0))));
    }
}
