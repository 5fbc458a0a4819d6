//! A cursor over the tree as it stands, which holds no memory between its steps.

use std::fmt;
use std::ops::Bound;
use std::ptr::NonNull;

use equivalent::Comparable;

use super::Versioned;
use super::cursor::Cursor;
use crate::probe::mutant;
use crate::tree::Tree;
use crate::tree::node::{End, Header, Leaf, Link, Node, Query, Target};
use crate::tree::protocol::{Present, Step, prefetch_child};
use crate::tree::reclaim::Resumption;

/// Finds one entry after another, each in the tree as it stands then.
pub struct LiveCursor<'t, K, V> {
    tree: &'t Tree<K, V>,
    bookmark: Option<Bookmark>,
}

/// Where the last step ended. Its pointers are good only under a resumed reservation.
#[derive(Clone, Copy)]
struct Bookmark {
    resumption: Resumption,
    root: NonNull<Header>,
    parent: NonNull<Header>,
    slot: usize,
    leaf: NonNull<Header>,
    index: usize,
}

// SAFETY: it is followed only through the tree, which the cursor borrows.
unsafe impl Send for Bookmark {}
// SAFETY: as for `Send`.
unsafe impl Sync for Bookmark {}

impl std::panic::UnwindSafe for Bookmark {}
impl std::panic::RefUnwindSafe for Bookmark {}

/// An entry of a leaf, and that leaf's slot.
struct Place<'g, K, V> {
    step: Step<'g, K, V>,
    leaf: Leaf<'g, K, V>,
    index: usize,
}

impl<K, V> Tree<K, V> {
    /// A cursor that has made no step.
    #[doc(hidden)]
    #[must_use]
    pub fn live_cursor(&self) -> LiveCursor<'_, K, V> {
        LiveCursor { tree: self, bookmark: None }
    }
}

/// The entry of `leaf` that is nearest to `end` among those that a bound at that end admits.
#[inline]
fn admitted<K, V>(
    leaf: Leaf<'_, K, V>,
    target: &impl Target<K>,
    excludes: bool,
    end: End,
) -> Option<usize> {
    match (target.locate(leaf), end) {
        (Ok(index), _) if excludes => end.opposite().beside(index, 1, leaf.len()),
        (Ok(index), _) => Some(index),
        (Err(index), End::Front) => Some(index).filter(|&index| index < leaf.len()),
        (Err(index), End::Back) => index.checked_sub(1),
    }
}

impl<'g, K, V> Place<'g, K, V> {
    /// The entry at `index` of `leaf`, or without one the first of the next leaf under the same parent,
    /// if `leaf` is still in the tree. It was found under `root`.
    #[inline]
    fn if_current(
        (present, root): (Present<'g, K, V>, NonNull<Header>),
        step: Step<'g, K, V>,
        leaf: Leaf<'g, K, V>,
        index: Option<usize>,
        end: End,
    ) -> Option<Self> {
        let place = match index {
            Some(index) => Self { step, leaf, index },
            None => {
                let beside = |steps| end.opposite().beside(step.index, steps, step.branch.len());
                let sibling = Step { index: beside(1)?, ..step };
                if let Some(ahead) = beside(2) {
                    prefetch_child(step.branch, step.branch.slots()[ahead].load().guess());
                }
                let leaf = present.child(sibling).expect_leaf();
                leaf.entries().prefetch_boxes(0..leaf.len());
                Self { step: sibling, leaf, index: end.of(leaf.len()) }
            }
        };
        // A leaf never returns to its slot, so it has stood there all the while.
        let stands = step.slot().load() == Link::to(leaf.node().pointer());
        // A take marks no branch.
        let is_taken = !present.has_root(root) && !mutant!(UncheckedLiveRoot);
        (stands
            && !is_taken
            && (mutant!(UncheckedLiveParent) || !step.branch.node().header().is_marked()))
        .then_some(place)
    }
}

impl<K, V> LiveCursor<'_, K, V> {
    /// Reads the entry that is, at one instant of this call, the nearest to `end` among those that `bound`
    /// admits from that end. Wait-free.
    ///
    /// After a step that has found an entry, the next must be given the same end and a bound that excludes
    /// that entry's key, or its answer will be wrong.
    #[inline]
    pub fn step<Q: Comparable<K> + ?Sized, T>(
        &mut self,
        bound: Bound<&Q>,
        end: End,
        read: impl FnOnce(&K, &V) -> T,
    ) -> Option<T> {
        let shared = self.tree.shared()?;
        if let Some(Bookmark { resumption, root, parent, slot, leaf, index }) = self.bookmark.take()
        {
            if let Some(guard) = shared.reclaimer.resume(resumption) {
                // SAFETY: the reservation is this tree's, and covers all that the bookmark's did.
                let (present, parent, leaf) = unsafe {
                    (Present::new(shared, guard.reservation()), Node::new(parent), Node::new(leaf))
                };
                let (step, leaf) =
                    (Step { branch: parent.expect_branch(), index: slot }, leaf.expect_leaf());
                let next = end.opposite().beside(index, 1, leaf.len());
                if let Some(place) = Place::if_current((present, root), step, leaf, next, end) {
                    return self.stop_at(&place, (resumption, root), read);
                }
            }
        }
        match bound {
            Bound::Unbounded => self.seek(&end, false, end, read),
            Bound::Included(key) | Bound::Excluded(key) => {
                let query = Query::new(key, self.tree.config.key_bytes);
                self.seek(&query, matches!(bound, Bound::Excluded(_)), end, read)
            }
        }
    }

    #[inline]
    fn stop_at<T>(
        &mut self,
        &Place { step, leaf, index }: &Place<'_, K, V>,
        (resumption, root): (Resumption, NonNull<Header>),
        read: impl FnOnce(&K, &V) -> T,
    ) -> Option<T> {
        let result = leaf.entries().get(index).map(|(key, value)| read(key, value));
        let (parent, leaf) = (step.branch.node().pointer(), leaf.node().pointer());
        self.bookmark = Some(Bookmark { resumption, root, parent, slot: step.index, leaf, index });
        result
    }

    #[inline(never)]
    fn seek<T>(
        &mut self,
        target: &impl Target<K>,
        excludes: bool,
        end: End,
        read: impl FnOnce(&K, &V) -> T,
    ) -> Option<T> {
        let tree = self.tree;
        let shared = tree.shared()?;
        let (guard, resumption) = shared.reclaimer.read_resumably();
        // SAFETY: the reservation is this tree's, and outlasts the handles.
        let present = unsafe { Present::new(shared, guard.reservation()) };
        let root = present.root();
        let ((step, leaf), root) = (present.find_from(root, target), root.pointer());
        let place = match admitted(leaf, target, excludes, end) {
            Some(index) => Some(Place { step, leaf, index }),
            None => Place::if_current((present, root), step, leaf, None, end),
        };
        if let Some(place) = place {
            return self.stop_at(&place, (resumption, root), read);
        }
        drop(guard);
        // An answer in another leaf needs both leaves at one instant.
        let (view, mut cursor) = (tree.pinned_view(), Cursor::new());
        cursor.seek(view.version(), target, None);
        let index = admitted(cursor.leaf, target, excludes, end).or_else(|| {
            cursor.step(view.version(), end.opposite()).then(|| end.of(cursor.leaf.len()))
        })?;
        cursor.entries.get(index).map(|(key, value)| read(key, value))
    }
}

impl<K, V> Clone for LiveCursor<'_, K, V> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<K, V> fmt::Debug for LiveCursor<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LiveCursor").finish_non_exhaustive()
    }
}
