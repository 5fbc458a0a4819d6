//! The layout of nodes, and typed handles to them.
//!
//! A node is one block, as large as its contents:
//!
//! ```text
//! leaf:    Header     | n key cells     | n value cells
//! branch:  BranchHead | n - 1 key cells | n slots
//! ```
//!
//! Nothing in a leaf changes once it is in the tree, and it has no update word: freezing its parent
//! holds it in place. In a branch only the slots, the update word and the history change. The key
//! range of a node is fixed for its life.
//!
//! A handle with lifetime `'a` promises that the node is not freed during `'a`.

use std::marker::PhantomData;
use std::ptr::NonNull;
use std::slice;

use pnb_atomics::Phase;

use crate::engine::{Slot, Word};
use crate::probe::reading;
use crate::reclaim::{Life, Published, block_size};
use crate::tree::node::cell::{Cell, Column, Keys};
use crate::tree::node::entries::Entries;
use crate::tree::write::history::History;

/// Levels in a path, the anchor included. Every branch has two children or more, so even the
/// smallest nodes would need two thousand million leaves to pass this.
pub(in crate::tree) const MAX_DEPTH: usize = 32;

/// The most entries in a leaf or children of a branch, for any type.
pub(in crate::tree) const MAX_WIDTH: usize = 64;

/// What every node begins with.
#[repr(C)]
pub(crate) struct Header<K, V> {
    /// The phase of the write that made the node: the paper's `seq`.
    pub(in crate::tree) birth: Phase,
    /// The last node of an earlier phase that stood in the same slot. It may have been freed: only
    /// a reader that was pinned before this node's phase opened may follow it.
    pub(in crate::tree) prev: Option<NonNull<Self>>,
    /// Entries or children.
    pub(in crate::tree) len: u8,
    /// Levels above the leaves.
    pub(in crate::tree) height: u8,
    pub(in crate::tree) contents: PhantomData<*mut (K, V)>,
}

#[repr(C)]
pub(in crate::tree) struct BranchHead<K, V> {
    pub(in crate::tree) header: Header<K, V>,
    pub(in crate::tree) update: Word<Header<K, V>>,
    pub(in crate::tree) history: Published<History<K, V>>,
}

/// Where the two columns of a node begin, and where it ends.
#[derive(Clone, Copy)]
pub(in crate::tree) struct Offsets {
    pub(in crate::tree) keys: usize,
    pub(in crate::tree) second: usize,
    pub(in crate::tree) end: usize,
}

impl Offsets {
    #[inline]
    pub(in crate::tree) fn leaf<K, V>(len: usize) -> Self {
        let keys = size_of::<Header<K, V>>().next_multiple_of(Cell::<K, true>::ALIGN);
        let second = align(keys + len * Cell::<K, true>::size(), Cell::<V, false>::ALIGN);
        Self { keys, second, end: second + len * Cell::<V, false>::size() }
    }

    #[inline]
    pub(in crate::tree) fn branch<K, V>(len: usize) -> Self {
        let keys = size_of::<BranchHead<K, V>>().next_multiple_of(Cell::<K, true>::ALIGN);
        let slot = align_of::<Slot<Header<K, V>>>();
        let second = align(keys + (len - 1) * Cell::<K, true>::size(), slot);
        Self { keys, second, end: second + len * size_of::<Slot<Header<K, V>>>() }
    }
}

/// Rounds up to a power of two, in a form that the optimizer can drop for an aligned `offset`.
#[inline]
fn align(offset: usize, to: usize) -> usize {
    (offset + to - 1) & !(to - 1)
}

/// A node of either kind.
pub(in crate::tree) struct Node<'a, K, V>(NonNull<Header<K, V>>, PhantomData<&'a ()>);

/// A node of height 0.
pub(in crate::tree) struct Leaf<'a, K, V>(Node<'a, K, V>);

/// A node of greater height, with one child or more.
pub(in crate::tree) struct Branch<'a, K, V>(Node<'a, K, V>);

pub(in crate::tree) enum Kind<'a, K, V> {
    Leaf(Leaf<'a, K, V>),
    Branch(Branch<'a, K, V>),
}

macro_rules! handle {
    ($($handle:ident),*) => {$(
        impl<K, V> Clone for $handle<'_, K, V> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<K, V> Copy for $handle<'_, K, V> {}

        impl<K, V> PartialEq for $handle<'_, K, V> {
            #[inline]
            fn eq(&self, other: &Self) -> bool {
                self.0 == other.0
            }
        }
    )*};
}

handle!(Node, Leaf, Branch);

impl<'a, K, V> Node<'a, K, V> {
    /// # Safety
    ///
    /// `pointer` is a whole node. For `'a` it is not freed, and neither are the boxes it names.
    #[inline]
    pub(in crate::tree) unsafe fn new(pointer: NonNull<Header<K, V>>) -> Self {
        Self(pointer, PhantomData)
    }

    #[inline]
    pub(in crate::tree) fn pointer(self) -> NonNull<Header<K, V>> {
        self.0
    }

    #[inline]
    fn header(&self) -> &Header<K, V> {
        reading!(self.0);
        // SAFETY: the handle's promise. A header changes only before the node is shared.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    pub(in crate::tree) fn birth(self) -> Phase {
        self.header().birth
    }

    #[inline]
    pub(in crate::tree) fn prev(self) -> Option<NonNull<Header<K, V>>> {
        self.header().prev
    }

    #[inline]
    pub(in crate::tree) fn len(self) -> usize {
        self.header().len.into()
    }

    #[inline]
    pub(in crate::tree) fn height(self) -> u8 {
        self.header().height
    }

    #[inline]
    pub(in crate::tree) fn kind(self) -> Kind<'a, K, V> {
        if self.height() == 0 { Kind::Leaf(Leaf(self)) } else { Kind::Branch(Branch(self)) }
    }

    /// The node as a leaf, where its place in the tree says that it is one.
    #[inline]
    pub(in crate::tree) fn expect_leaf(self) -> Leaf<'a, K, V> {
        assert!(self.height() == 0, "every leaf stands at one depth");
        Leaf(self)
    }

    /// The node as a branch, where its place in the tree says that it is one.
    #[inline]
    pub(in crate::tree) fn expect_branch(self) -> Branch<'a, K, V> {
        assert!(self.height() > 0, "every leaf stands at one depth");
        Branch(self)
    }

    /// The phases in which a node that is replaced in `death` is part of the tree.
    #[inline]
    pub(in crate::tree) fn life(self, death: Phase) -> Life {
        Life { birth: self.birth(), death }
    }

    /// The size of the node's block.
    #[inline]
    pub(in crate::tree) fn bytes(self) -> usize {
        block_size(match self.kind() {
            Kind::Leaf(_) => Offsets::leaf::<K, V>(self.len()).end,
            Kind::Branch(_) => Offsets::branch::<K, V>(self.len()).end,
        })
    }
}

impl<'a, K, V> Leaf<'a, K, V> {
    #[inline]
    pub(in crate::tree) fn node(self) -> Node<'a, K, V> {
        self.0
    }

    #[inline]
    pub(in crate::tree) fn entries(self) -> Entries<'a, K, V> {
        let (block, len) = (self.0.pointer(), self.0.len());
        let offsets = Offsets::leaf::<K, V>(len);
        // SAFETY: a leaf is built with both columns filled, at these offsets.
        unsafe {
            Entries::new(
                Column::new(block.byte_add(offsets.keys).cast(), len),
                Column::new(block.byte_add(offsets.second).cast(), len),
            )
        }
    }
}

impl<'a, K, V> Branch<'a, K, V> {
    #[inline]
    pub(in crate::tree) fn node(self) -> Node<'a, K, V> {
        self.0
    }

    /// The number of children.
    #[inline]
    pub(in crate::tree) fn len(self) -> usize {
        self.0.len()
    }

    #[inline]
    pub(in crate::tree) fn update(self) -> &'a Word<Header<K, V>> {
        // SAFETY: a branch begins with a `BranchHead`.
        unsafe { &(*self.0.pointer().cast::<BranchHead<K, V>>().as_ptr()).update }
    }

    #[inline]
    pub(in crate::tree) fn history(self) -> &'a Published<History<K, V>> {
        // SAFETY: as in `update`.
        unsafe { &(*self.0.pointer().cast::<BranchHead<K, V>>().as_ptr()).history }
    }

    #[inline]
    pub(in crate::tree) fn separators(self) -> Keys<'a, K> {
        let offsets = Offsets::branch::<K, V>(self.len());
        // SAFETY: a branch is built with this column filled, at this offset.
        unsafe { Column::new(self.0.pointer().byte_add(offsets.keys).cast(), self.len() - 1) }
    }

    #[inline]
    pub(in crate::tree) fn slots(self) -> &'a [Slot<Header<K, V>>] {
        let offsets = Offsets::branch::<K, V>(self.len());
        // SAFETY: as in `separators`.
        unsafe {
            let first = self.0.pointer().byte_add(offsets.second);
            slice::from_raw_parts(first.as_ptr().cast(), self.len())
        }
    }
}
