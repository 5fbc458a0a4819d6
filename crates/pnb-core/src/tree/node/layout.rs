//! The layout of nodes, and typed handles to them.
//!
//! A node is one block, as large as its contents. The columns in brackets are optional.
//!
//! ```text
//! leaf:    Header |         | [heads] | n keys     | n values | [tokens or window]
//! branch:  Header | n slots | [heads] | n - 1 keys |          | n counts
//! ```
//!
//! Once a node is in the tree, only its slots, its counts and the atomic words of its header change, and a
//! window with the cells outside it. Its key range is fixed for its life.
//!
//! A handle with lifetime `'a` promises that the node and its boxes are not freed during `'a`.

use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;
use std::slice;

use super::copy_handle;
use super::counts::Counts;
use super::entries::{Entries, Keys, Token};
use super::header::{Form, Header, MAX_WIDTH};
use super::key_bytes::Prefix;
use super::slot::Slot;
use super::storage::Storage;
use super::window::Window;
use crate::memory::BLOCK_ALIGN;
use crate::probe::reading;

/// Levels in a path, the anchor included. Every branch has two children or more, so even the
/// smallest nodes would need two thousand million leaves to pass this.
pub(crate) const MAX_DEPTH: usize = 32;

/// A header with room for the empty columns that follow it, whatever their alignment.
#[repr(C, align(16))]
struct Bare<T>(Header, T);

/// The root of every tree that has never been written. It is never retired.
static EMPTY_LEAF: Bare<()> = Bare(Header::new((0, 0, Form::PLAIN), 0), ());

/// A branch with one slot, for the root. It is never marked, sealed or replaced, so every write finds
/// a slot that it may change.
pub(crate) struct Anchor(Bare<Slot>);

impl Anchor {
    #[inline]
    pub(crate) fn new(root: NonNull<Header>) -> Self {
        Self(Bare(Header::of_anchor(), Slot::new(root)))
    }

    #[inline]
    pub(crate) fn slot(&self) -> &Slot {
        &self.0.1
    }

    #[inline]
    pub(crate) fn branch<K, V>(&self) -> Branch<'_, K, V> {
        Branch(Node(NonNull::from(self).cast(), PhantomData))
    }
}

/// Where the columns of a node begin, and where it ends.
#[derive(Clone, Copy)]
pub(super) struct Offsets {
    pub(super) heads: usize,
    pub(super) keys: usize,
    pub(super) values: usize,
    pub(super) tokens: usize,
    pub(super) end: usize,
}

impl Offsets {
    pub(super) const SLOTS: usize = size_of::<Header>();

    #[inline]
    fn keys<K, V>(heads: usize, count: usize, form: Form) -> usize {
        let head = if form.prefix.is_some() { Storage::<K, V>::HEAD_SIZE } else { 0 };
        align(heads + count * head, Storage::<K, V>::KEY_ALIGN)
    }

    #[inline]
    pub(super) fn leaf<K, V>(len: usize, form: Form) -> Self {
        let heads = size_of::<Header>();
        let keys = Self::keys::<K, V>(heads, len, form);
        let values = align(keys + len * Storage::<K, V>::KEY_SIZE, Storage::<K, V>::VALUE_ALIGN);
        let tokens = align(values + len * Storage::<K, V>::VALUE_SIZE, align_of::<Token>());
        let end = tokens + if form.has_tokens { len * size_of::<Option<Token>>() } else { 0 };
        Self { heads, keys, values, tokens, end }
    }

    /// A branch, as far as a search reads it. Its counts follow.
    #[inline]
    pub(super) fn branch<K, V>(len: usize, form: Form) -> Self {
        let heads = align(Self::SLOTS + len * size_of::<Slot>(), align_of::<u64>());
        let keys = Self::keys::<K, V>(heads, len - 1, form);
        let end = keys + (len - 1) * Storage::<K, V>::KEY_SIZE;
        Self { heads, keys, values: end, tokens: end, end }
    }

    /// The bytes of the counts, which end the block of a branch.
    #[inline]
    pub(super) fn counts(self, len: usize, height: u8) -> Range<usize> {
        let start = align(self.end, Counts::cell(height));
        start..start + len * Counts::cell(height)
    }
}

/// Rounds up to a power of two, in a form that the optimizer can drop for an aligned `offset`.
#[inline]
fn align(offset: usize, to: usize) -> usize {
    (offset + to - 1) & !(to - 1)
}

/// A node of either kind.
pub(crate) struct Node<'a, K, V>(NonNull<Header>, PhantomData<(&'a (), *mut (K, V))>);

/// A node of height 0.
pub(crate) struct Leaf<'a, K, V>(Node<'a, K, V>);

/// A node of greater height, with one child or more.
pub(crate) struct Branch<'a, K, V>(Node<'a, K, V>);

pub(crate) enum Kind<'a, K, V> {
    Leaf(Leaf<'a, K, V>),
    Branch(Branch<'a, K, V>),
}

/// The heads of a node's keys, in the width that its storage has.
#[derive(Clone, Copy)]
pub(super) enum Heads<'a> {
    Short(&'a [u32]),
    Long(&'a [u64]),
}

impl Heads<'_> {
    #[inline]
    pub(super) fn none<K, V>() -> Self {
        if Storage::<K, V>::HEAD_SIZE == size_of::<u32>() {
            Self::Short(&[])
        } else {
            Self::Long(&[])
        }
    }
}

copy_handle!(Node, Leaf, Branch);

impl<K, V> PartialEq for Node<'_, K, V> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<'a, K, V> Node<'a, K, V> {
    /// # Safety
    ///
    /// `pointer` is a whole node of a tree of `K` and `V`. For `'a` it is not freed, and neither are
    /// the boxes that it names.
    #[inline]
    pub(crate) unsafe fn new(pointer: NonNull<Header>) -> Self {
        debug_assert!(pointer.addr().get() % BLOCK_ALIGN == 0, "a flag is not a node");
        Self(pointer, PhantomData)
    }

    /// The root of a tree that has never been written.
    #[inline]
    pub(crate) fn empty() -> Self {
        Self(NonNull::from(&EMPTY_LEAF).cast(), PhantomData)
    }

    #[inline]
    pub(crate) fn pointer(self) -> NonNull<Header> {
        self.0
    }

    #[inline]
    pub(crate) fn header(self) -> &'a Header {
        reading!(self.0);
        // SAFETY: the handle's promise. Its plain fields change only before the node is shared.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    pub(super) fn window(self) -> Option<&'a Window> {
        // SAFETY: the handle's promise.
        self.header().has_window().then(|| unsafe { Window::of(self.0).as_ref() })
    }

    /// The cells that hold entries or children. From now on they always do.
    #[inline]
    fn cells(self) -> Range<usize> {
        self.window().map_or(0..self.header().len.into(), Window::shut)
    }

    #[inline]
    pub(crate) fn len(self) -> usize {
        let cells = self.cells();
        cells.end - cells.start
    }

    #[inline]
    pub(crate) fn height(self) -> u8 {
        self.header().height
    }

    #[inline]
    pub(crate) fn form(self) -> Form {
        let form = self.header().form();
        Form { prefix: form.prefix.filter(|_| !Storage::<K, V>::KEY_INLINE), ..form }
    }

    #[inline]
    pub(crate) fn kind(self) -> Kind<'a, K, V> {
        if self.height() == 0 { Kind::Leaf(Leaf(self)) } else { Kind::Branch(Branch(self)) }
    }

    /// The node as a leaf, where its place in the tree says that it is one.
    #[inline]
    pub(crate) fn expect_leaf(self) -> Leaf<'a, K, V> {
        assert!(self.height() == 0, "every leaf stands at one depth");
        Leaf(self)
    }

    /// The node as a branch, where its place in the tree says that it is one.
    #[inline]
    pub(crate) fn expect_branch(self) -> Branch<'a, K, V> {
        assert!(self.height() > 0, "every leaf stands at one depth");
        Branch(self)
    }

    /// The size of the node's block.
    #[inline]
    pub(crate) fn bytes(self) -> usize {
        self.header().bytes()
    }

    /// The entries under the node, unless it is a branch that has not been counted.
    #[inline]
    pub(crate) fn known_total(self) -> Option<usize> {
        match self.kind() {
            Kind::Leaf(leaf) => Some(leaf.len()),
            Kind::Branch(branch) => branch.counts().total(),
        }
    }

    /// # Safety
    ///
    /// The node has `len` items of type `T` at `offset`.
    #[inline]
    unsafe fn column<T>(self, offset: usize, len: usize) -> &'a [T] {
        debug_assert!(offset >= size_of::<Header>() && offset % align_of::<T>() == 0);
        debug_assert!(len <= MAX_WIDTH);
        // SAFETY: the caller's promise.
        unsafe { slice::from_raw_parts(self.0.byte_add(offset).cast().as_ptr(), len) }
    }

    #[inline]
    fn heads(self, offsets: Offsets, cells: Range<usize>) -> Option<(Prefix, Heads<'a>)> {
        let prefix = self.form().prefix?;
        let (offset, len) = (offsets.heads + cells.start * Storage::<K, V>::HEAD_SIZE, cells.len());
        // SAFETY: a node with a prefix is built with this column filled, in the storage's width.
        let heads = unsafe {
            if Storage::<K, V>::HEAD_SIZE == size_of::<u32>() {
                Heads::Short(self.column(offset, len))
            } else {
                Heads::Long(self.column(offset, len))
            }
        };
        Some((prefix, heads))
    }
}

impl<'a, K, V> Leaf<'a, K, V> {
    /// As [`Node::empty`].
    #[inline]
    pub(crate) fn empty() -> Self {
        Self(Node::empty())
    }

    #[inline]
    pub(crate) fn node(self) -> Node<'a, K, V> {
        self.0
    }

    #[inline]
    pub(crate) fn len(self) -> usize {
        self.0.len()
    }

    /// The number of cells in each column. Unless the leaf has a window, that is its length.
    #[inline]
    pub(super) fn capacity(self) -> usize {
        self.0.header().len.into()
    }

    #[inline]
    pub(super) fn offsets(self) -> Offsets {
        Offsets::leaf::<K, V>(self.capacity(), self.0.form())
    }

    #[inline]
    pub(crate) fn entries(self) -> Entries<'a, K, V> {
        // SAFETY: those cells are filled, and stay as they are.
        unsafe { self.entries_in(self.0.cells()) }
    }

    /// # Safety
    ///
    /// These cells are filled, and nobody writes them while the result is in use.
    #[inline]
    pub(super) unsafe fn entries_in(self, Range { start, end }: Range<usize>) -> Entries<'a, K, V> {
        debug_assert!(start <= end && end <= self.capacity());
        let (block, offsets) = (self.0.pointer(), self.offsets());
        // SAFETY: the caller's promise, and the columns are at these offsets.
        unsafe {
            let keys = block.byte_add(offsets.keys + start * Storage::<K, V>::KEY_SIZE);
            let values = block.byte_add(offsets.values + start * Storage::<K, V>::VALUE_SIZE);
            Entries::new(Keys::new(keys.cast(), end - start), values.cast())
        }
    }

    #[inline]
    pub(super) fn heads(self) -> Option<(Prefix, Heads<'a>)> {
        self.0.form().prefix.and_then(|_| self.0.heads(self.offsets(), self.0.cells()))
    }

    /// The token of each entry, or nothing if no entry has one.
    #[inline]
    pub(crate) fn tokens(self) -> &'a [Option<Token>] {
        if !self.0.form().has_tokens {
            return &[];
        }
        // SAFETY: a leaf of this form is built with this column filled.
        unsafe { self.0.column(self.offsets().tokens, self.len()) }
    }
}

impl<'a, K, V> Branch<'a, K, V> {
    #[inline]
    pub(crate) fn node(self) -> Node<'a, K, V> {
        self.0
    }

    /// The number of children.
    #[inline]
    pub(crate) fn len(self) -> usize {
        self.0.header().len.into()
    }

    #[inline]
    fn offsets(self) -> Offsets {
        Offsets::branch::<K, V>(self.len(), self.0.form())
    }

    /// Each is the least key that the child to its right may hold.
    #[inline]
    pub(crate) fn separators(self) -> Keys<'a, K, V> {
        // SAFETY: a branch is built with this column filled, at this offset.
        unsafe { Keys::new(self.0.pointer().byte_add(self.offsets().keys).cast(), self.len() - 1) }
    }

    #[inline]
    pub(super) fn heads(self) -> Option<(Prefix, Heads<'a>)> {
        self.0.heads(self.offsets(), 0..self.len() - 1)
    }

    #[inline]
    pub(crate) fn slots(self) -> &'a [Slot] {
        // SAFETY: as in `separators`.
        unsafe { self.0.column(Offsets::SLOTS, self.len()) }
    }

    #[inline]
    pub(crate) fn counts(self) -> Counts<'a> {
        let (len, height) = (self.len(), self.0.height());
        assert!(height != Header::ANCHOR_HEIGHT, "the anchor has no counts");
        let offset = self.offsets().counts(len, height).start;
        // SAFETY: any other branch is built with this column zeroed, in the width for its height.
        unsafe {
            if Counts::are_narrow(height) {
                Counts::Narrow(self.0.column(offset, len))
            } else {
                Counts::Wide(self.0.column(offset, len))
            }
        }
    }
}
