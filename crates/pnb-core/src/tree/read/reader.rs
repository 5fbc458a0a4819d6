//! The safe way to read a view: leaf by leaf, from two positions.

use std::cmp::Ordering;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};

use equivalent::Comparable;

use super::cursor::Cursor;
use super::{OwnedView, Versioned, View};
use crate::probe::reached;
use crate::tree::node::{End, Entries, Query, Spelling, Target};
use crate::tree::protocol::Version;

/// A [`View`] with two fingers, each at one of its leaves.
///
/// The fingers are named [`End::Front`] and [`End::Back`], after the ends of a range that they
/// usually mark, and they move independently. A new finger is at no leaf and shows no entries.
/// Every method is wait-free and allocates nothing.
///
/// ```
/// use pnb_core::{End, Reader, Tree};
///
/// let tree: Tree<u32, u32> = (0..1000).map(|key| (key, 1)).collect();
/// let mut reader = Reader::new(tree.pinned_view());
/// tree.remove(&0);
///
/// reader.seek_end(End::Front, End::Front);
/// let mut count = reader.leaf(End::Front).len();
/// while reader.step(End::Front, End::Back) {
///     count += reader.leaf(End::Front).len();
/// }
/// assert_eq!((count, tree.len()), (1000, 999));
/// ```
pub struct Reader<W: View> {
    view: W,
    /// In truth they live as long as the view.
    fingers: [Cursor<'static, W::Key, W::Value>; 2],
}

// SAFETY: the fingers only point at what the view keeps alive, and a view is `Send` or `Sync` only
// if keys and values are both.
unsafe impl<W: View + Send> Send for Reader<W> {}
// SAFETY: as for `Send`.
unsafe impl<W: View + Sync> Sync for Reader<W> {}

impl<W: View + UnwindSafe> UnwindSafe for Reader<W> {}
impl<W: View + RefUnwindSafe> RefUnwindSafe for Reader<W> {}

impl<W: View + Clone> Clone for Reader<W> {
    fn clone(&self) -> Self {
        Self { view: self.view.clone(), fingers: self.fingers.clone() }
    }
}

impl<W: View> Reader<W> {
    /// A reader whose fingers are at no leaf.
    #[inline]
    pub fn new(view: W) -> Self {
        Self { view, fingers: [Cursor::new(), Cursor::new()] }
    }

    #[inline]
    fn version(&self) -> Version<'static, W::Key, W::Value> {
        // SAFETY: its nodes go only to the fingers, which are kept beside the view or a clone of it,
        // and lend them no longer than that is borrowed.
        unsafe { self.view.version().extend() }
    }

    /// The entries of the leaf at a finger.
    #[inline]
    pub fn leaf(&self, finger: End) -> Entries<'_, W::Key, W::Value> {
        self.fingers[finger as usize].entries
    }

    /// Puts a finger at the leaf that holds `key` or would hold it, and searches that leaf.
    ///
    /// # Errors
    ///
    /// As [`Entries::search`].
    #[inline]
    pub fn seek<Q: Comparable<W::Key> + ?Sized>(
        &mut self,
        finger: End,
        key: &Q,
    ) -> Result<usize, usize> {
        self.seek_target(finger, &Query::new(key, self.version().config.key_bytes))
    }

    /// As [`seek`](Self::seek), for the key that has these `bytes`. Keys must be ordered as their bytes are.
    ///
    /// # Errors
    ///
    /// As [`Entries::search`].
    #[inline]
    pub fn seek_bytes(&mut self, finger: End, bytes: &[u8]) -> Result<usize, usize>
    where
        W::Key: AsRef<[u8]>,
    {
        self.seek_target(finger, &Query::spelled(&Spelling(bytes), self.version().config.key_bytes))
    }

    #[inline]
    fn seek_target(&mut self, finger: End, target: &impl Target<W::Key>) -> Result<usize, usize> {
        reached!(Descent);
        let version = self.version();
        // Most reads go forward, so only the front finger looks ahead.
        let ahead = (finger == End::Front).then_some(End::Back);
        self.fingers[finger as usize].seek(version, target, ahead);
        target.locate(self.fingers[finger as usize].leaf)
    }

    /// Puts a finger at the first or the last leaf.
    #[inline]
    pub fn seek_end(&mut self, finger: End, end: End) {
        reached!(Descent);
        let version = self.version();
        self.fingers[finger as usize].seek(version, &end, Some(end.opposite()));
    }

    /// Moves a finger by one leaf. Returns `false` and leaves it in place if there is none.
    #[inline]
    pub fn step(&mut self, finger: End, toward: End) -> bool {
        let version = self.version();
        self.fingers[finger as usize].step(version, toward)
    }

    /// Whether both fingers are at one leaf.
    #[inline]
    pub fn fingers_meet(&self) -> bool {
        self.fingers[0].meets(&self.fingers[1])
    }

    /// The order of the front finger's leaf and the back finger's. No key is compared.
    #[inline]
    pub fn finger_order(&self) -> Ordering {
        self.fingers[0].order(&self.fingers[1])
    }

    /// Divides the leaves between the fingers along the tree, about in half. This reader keeps the
    /// first part, and the returned one has the rest. Returns `None` unless the front finger is
    /// before the back one.
    pub fn split(&mut self) -> Option<Self>
    where
        W: Clone,
    {
        let version = self.version();
        let [front, back] = &mut self.fingers;
        let mut middle = front.clone();
        if !middle.halve(version, back) {
            return None;
        }
        let rest = Self { view: self.view.clone(), fingers: [middle.clone(), back.clone()] };
        middle.step(version, End::Front);
        *back = middle;
        Some(rest)
    }

    /// If the front fingers of two readers are at a leaf that their views share, returns `true`, and
    /// may move both on to a later shared leaf with only shared ones between.
    #[inline]
    pub fn pass_shared_leaves(&mut self, other: &mut Self) -> bool {
        let versions = (self.version(), other.version());
        let (ours, theirs) = (&mut self.fingers[0], &mut other.fingers[0]);
        let is_shared = ours.meets(theirs);
        if is_shared {
            Cursor::pass_shared((ours, versions.0), (theirs, versions.1));
        }
        is_shared
    }
}

/// # Positions
///
/// Each returns `None` unless the view is an [`OwnedView`] or a reference to one. It first counts the
/// branches that it needs and that nobody has counted.
impl<W: View> Reader<W> {
    /// The number of entries in the view.
    #[inline]
    pub fn entries_in_view(&self) -> Option<usize> {
        Some(self.view.census()?.len())
    }

    /// The number of entries in the leaves before a finger's.
    #[inline]
    pub fn entries_before(&self, finger: End) -> Option<usize> {
        self.entries_in_view()?;
        Some(self.fingers[finger as usize].entries_before(self.version(), 0))
    }

    /// The number of entries in the leaves after the front finger's and before the back finger's.
    #[inline]
    pub fn entries_between_fingers(&self) -> Option<usize> {
        Some(self.fingers[0].entries_until(&self.fingers[1], self.view.census()?))
    }

    /// Puts a finger at the leaf of the entry that has `index` entries before it, and returns the
    /// entry's index in that leaf. If there is no such entry, the finger stays.
    #[inline]
    pub fn seek_index(&mut self, finger: End, index: usize) -> Option<usize> {
        self.entries_in_view().filter(|&len| index < len)?;
        reached!(Descent);
        let version = self.version();
        let index = self.fingers[finger as usize].seek_index(version, index, finger.opposite());
        Some(index)
    }
}

impl<'v, K, V> Reader<&'v OwnedView<K, V>> {
    /// As [`leaf`](Self::leaf), but borrowed from the view and not from the reader.
    #[inline]
    pub fn lend(&self, finger: End) -> Entries<'v, K, V> {
        self.fingers[finger as usize].entries
    }
}

impl<K, V> OwnedView<K, V> {
    /// The entry of `key`.
    #[inline]
    pub fn get<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<(&K, &V)> {
        reached!(Descent);
        let (version, mut cursor) = (self.version(), Cursor::new());
        let query = Query::new(key, version.config.key_bytes);
        cursor.seek(version, &query, None);
        cursor.entries.get(query.locate(cursor.leaf).ok()?)
    }
}

impl<W: View + fmt::Debug> fmt::Debug for Reader<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("view", &self.view).finish_non_exhaustive()
    }
}
