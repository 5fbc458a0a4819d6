//! Listing what has left a tree as garbage, and taking a whole tree apart.

use std::ops::Range;
use std::ptr::NonNull;

use pnb_atomics::Phase;

use super::boxed::{BoxPointer, Role};
use super::entries::{Entries, Key};
use super::garbage::{Disposer, Garbage, Life};
use super::header::Header;
use super::layout::{Kind, Node};
use super::shape::Shape;
use super::slot::{Link, Slot};
use super::storage::Storage;
use crate::memory::{Intent, Pool, Teardown, prefetch};

/// Lists, as garbage with its life, what has left the tree by the phase `death`.
pub(crate) struct Departure<F> {
    pub(crate) death: Phase,
    pub(crate) discard: F,
}

/// A departure that is compiled once for all its uses.
pub(crate) type AnyDeparture<'a> = Departure<&'a mut dyn FnMut(Garbage, Life)>;

impl<F: FnMut(Garbage, Life)> Departure<F> {
    /// The leaf of a tree that has never been written has no block, and is left out.
    #[inline]
    pub(crate) fn node<K, V>(&mut self, node: Node<'_, K, V>) {
        let header = node.header();
        if header.bytes() > 0 {
            let life = Life { birth: header.birth(), death: self.death };
            (self.discard)(Garbage::block(node.pointer().cast(), header.bytes()), life);
        }
    }

    /// # Safety
    ///
    /// The box is alive.
    #[inline]
    unsafe fn role(&mut self, pointer: BoxPointer, role: Role, bytes: usize) {
        // SAFETY: the caller's promise.
        let life = Life { birth: unsafe { pointer.birth() }, death: self.death };
        (self.discard)(
            Garbage::Role { pointer, role, bytes: bytes.try_into().unwrap_or(u32::MAX) },
            life,
        );
    }

    #[inline]
    pub(crate) fn key<K, V>(&mut self, key: Key<'_, K, V>) {
        if let Some(pointer) = key.0.boxed() {
            // SAFETY: a key is alive for its lifetime.
            unsafe { self.role(pointer, Role::Key, Storage::<K, V>::KEY_BOX) };
        }
    }

    #[inline]
    pub(super) fn values<K, V>(&mut self, entries: Entries<'_, K, V>, run: Range<usize>) {
        for &pointer in entries.value_boxes().get(run).unwrap_or_default() {
            // SAFETY: entries keep their boxes alive.
            unsafe { self.role(pointer, Role::Value, Storage::<K, V>::VALUE_BOX) };
        }
    }

    #[inline]
    pub(super) fn entries<K, V>(&mut self, entries: Entries<'_, K, V>, run: Range<usize>) {
        if Storage::<K, V>::BOXES == 0 {
            return;
        }
        for index in run {
            match entries.keys().boxes().get(index) {
                Some(&pointer) if Storage::<K, V>::PAIRED && !pointer.is_later() => {
                    // SAFETY: entries keep their boxes alive.
                    unsafe { self.role(pointer, Role::Both, Storage::<K, V>::KEY_BOX) };
                }
                _ => {
                    entries.keys().key(index).into_iter().for_each(|key| self.key(key));
                    self.values(entries, index..index + 1);
                }
            }
        }
    }

    /// Lists a whole subtree. Nothing is read after it is listed, so `discard` may free at once.
    ///
    /// # Safety
    ///
    /// `root` is a live subtree of `K` and `V`, in which no write can commit any more. `settle` gives the
    /// child for a flag in it.
    pub(crate) unsafe fn subtree<K, V>(
        &mut self,
        root: NonNull<Header>,
        settle: &dyn Fn(Link) -> NonNull<Header>,
    ) {
        // SAFETY: the caller's promise.
        let node = unsafe { Node::<K, V>::new(root) };
        match node.kind() {
            Kind::Leaf(leaf) => {
                leaf.entries().prefetch_boxes(0..leaf.len());
                self.entries(leaf.entries(), 0..leaf.len());
            }
            Kind::Branch(branch) => {
                let link = |index: usize| branch.slots().get(index).map(Slot::load);
                for index in 0..branch.len() {
                    if let Some(next) = link(index + 2).map(Link::guess) {
                        let whole = Storage::<K, V>::BOXES > 0;
                        prefetch(
                            next,
                            if whole { Shape::leaf_prefetch::<K, V>() } else { 1 },
                            Intent::Read,
                        );
                    }
                    // The separator goes first, so that the entry that shares its key frees the box.
                    branch
                        .separators()
                        .key(index.wrapping_sub(1))
                        .into_iter()
                        .for_each(|key| self.key(key));
                    if let Some(link) = link(index) {
                        let child = link.child().unwrap_or_else(|| settle(link));
                        // SAFETY: the caller's promise.
                        unsafe { self.subtree::<K, V>(child, settle) };
                    }
                }
            }
        }
        self.node(node);
    }
}

/// What `subtree` is given for a tree in which no write is in flight.
pub(crate) fn at_rest(_: Link) -> NonNull<Header> {
    unreachable!("a write takes its flags away")
}

/// Frees whole subtrees at once.
///
/// # Safety
///
/// The caller owns the subtrees, which are of `K` and `V`, and no thread can reach them.
pub(crate) unsafe fn demolish<K, V>(roots: impl IntoIterator<Item = NonNull<Header>>) {
    let (mut teardown, mut pool) = (Teardown::default(), Pool::default());
    // SAFETY: the caller's promise.
    unsafe {
        let discard =
            |garbage, _| teardown.run(|| _ = Disposer::of::<K, V>().free(garbage, &mut pool));
        let mut departure = Departure { death: Phase::ZERO, discard };
        roots.into_iter().for_each(|root| departure.subtree::<K, V>(root, &at_rest));
    }
    teardown.finish();
}
