//! Where the keys and values of a tree are stored, which their types decide.
//!
//! A small type with no destructor lives in the node, and is copied from node to node with `Clone`.
//! Any other lives once in a box, and nodes hold a pointer to it. Nodes do not own those boxes: the
//! tree retires a box when the entry or the separator that it serves goes.
#![forbid(unsafe_code)]

use std::marker::PhantomData;
use std::mem::{self, MaybeUninit};
use std::ptr::NonNull;

use pnb_atomics::sync::AtomicU64;

use crate::memory::BLOCK_ALIGN;

const MAX_INLINE: usize = 32;

/// An overwrite leaves the room of a paired value unused, so large values are not paired.
const MAX_PAIRED: usize = 64;

/// What every box begins with: its birth, above the count of its roles.
#[repr(transparent)]
pub(crate) struct BoxHead(pub(super) AtomicU64);

#[repr(C)]
pub(super) struct Boxed<T> {
    pub(super) head: BoxHead,
    pub(super) item: T,
}

pub(super) struct Pair<K, V> {
    pub(super) key: K,
    pub(super) value: MaybeUninit<V>,
}

const fn is_inline<T>() -> bool {
    !mem::needs_drop::<T>() && size_of::<T>() <= MAX_INLINE && align_of::<T>() <= BLOCK_ALIGN
}

/// The size and the alignment of a cell.
const fn cell<T>() -> (usize, usize) {
    if is_inline::<T>() {
        (size_of::<T>(), align_of::<T>())
    } else {
        (size_of::<NonNull<BoxHead>>(), align_of::<NonNull<BoxHead>>())
    }
}

/// The storage of `K` and `V`, as constants.
pub(crate) struct Storage<K, V>(PhantomData<(K, V)>);

impl<K, V> Storage<K, V> {
    pub(crate) const KEY_INLINE: bool = is_inline::<K>();
    pub(crate) const VALUE_INLINE: bool = is_inline::<V>();
    /// Whether a key and its first value share a box. The key's cell then leads to both.
    pub(super) const PAIRED: bool =
        !Self::KEY_INLINE && !Self::VALUE_INLINE && size_of::<V>() <= MAX_PAIRED;

    pub(super) const KEY_SIZE: usize = cell::<K>().0;
    pub(super) const KEY_ALIGN: usize = cell::<K>().1;
    pub(super) const VALUE_SIZE: usize = if Self::PAIRED { 0 } else { cell::<V>().0 };
    pub(super) const VALUE_ALIGN: usize = cell::<V>().1;

    /// The size of a key's head. A hit on a paired entry must read the box for its value anyway, so a
    /// short head is enough there, and keeps the entry smaller than a skip list's.
    pub(super) const HEAD_SIZE: usize = match (Self::KEY_INLINE, Self::PAIRED) {
        (true, _) => 0,
        (false, true) => size_of::<u32>(),
        (false, false) => size_of::<u64>(),
    };

    pub(super) const KEY_BOX: usize = match (Self::KEY_INLINE, Self::PAIRED) {
        (true, _) => 0,
        (false, true) => size_of::<Boxed<Pair<K, V>>>(),
        (false, false) => size_of::<Boxed<K>>(),
    };
    pub(super) const VALUE_BOX: usize = if Self::VALUE_INLINE { 0 } else { size_of::<Boxed<V>>() };

    /// The bytes that a new entry takes in its leaf.
    pub(crate) const CELLS: usize = Self::HEAD_SIZE + Self::KEY_SIZE + Self::VALUE_SIZE;
    /// The most entries in a leaf. Every write copies one, so it stays within a kilobyte.
    pub(super) const LEAF_WIDTH: usize = match Self::CELLS {
        0..=8 => 64,
        9..=32 => 32,
        _ => 16,
    };
    /// The bytes that a new entry takes outside its leaf.
    pub(crate) const BOXES: usize = Self::KEY_BOX + if Self::PAIRED { 0 } else { Self::VALUE_BOX };
}
