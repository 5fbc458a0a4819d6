//! The blocks and boxes that a call on one key says it is reading, as hazard pointers do.
//!
//! A name is only ever compared. One that is left over from an earlier call holds one piece for longer.
//!
//! Each store here is `Release`, and pairs with a survey's `Acquire` in `for_each`: when a survey finds
//! a name gone, the owner has finished with what it named.
#![forbid(unsafe_code)]

use std::iter;
use std::ptr::NonNull;

use pnb_atomics::sync::AtomicUsize;
use pnb_atomics::sync::Ordering::{Acquire, Relaxed, Release};

use crate::memory::{Address, OnceBox};

/// What a name is for. A call has one of each, and a new name takes the place of the last.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Name(usize);

impl Name {
    pub(crate) const ROOT: Self = Self(2);
    /// The leaf that a write offers.
    pub(crate) const OFFER: Self = Self(3);
    /// The box of a key, and that of a value.
    pub(crate) const KEY: Self = Self(4);
    pub(crate) const VALUE: Self = Self(5);
    /// What a flag leads to. It may lie inside a block.
    pub(crate) const FLAG: Self = Self(6);

    /// A child of a branch of `height`. A descent uses two names in turns, so the branch keeps its own.
    #[inline]
    pub(crate) fn below(height: u8) -> Self {
        Self(usize::from(height % 2))
    }
}

const NONE: usize = 0;
const ROW: usize = 15;

pub(super) struct Names {
    single: [AtomicUsize; 7],
    /// A list for a split or a merge, which reads more.
    listed: AtomicUsize,
    rows: OnceBox<Row>,
}

struct Row {
    names: [AtomicUsize; ROW],
    next: OnceBox<Self>,
}

impl Row {
    fn new() -> Self {
        Self { names: [const { AtomicUsize::new(NONE) }; ROW], next: OnceBox::new() }
    }
}

impl Names {
    #[inline]
    pub(super) const fn new() -> Self {
        let single = [const { AtomicUsize::new(NONE) }; 7];
        Self { single, listed: AtomicUsize::new(0), rows: OnceBox::new() }
    }

    #[inline]
    pub(super) fn set<T>(&self, name: Name, pointer: Option<NonNull<T>>) {
        self.single[name.0].store(pointer.map_or(NONE, |it| it.addr().get()), Release);
    }

    pub(super) fn extend_list(&self, addresses: &mut dyn Iterator<Item = Address>) {
        let (mut len, mut row) = (self.listed.load(Relaxed), self.rows.get_or_init(Row::new));
        let mut index = len;
        for address in addresses {
            while index >= ROW {
                (index, row) = (index - ROW, row.next.get_or_init(Row::new));
            }
            row.names[index].store(address.0, Release);
            (index, len) = (index + 1, len + 1);
        }
        self.listed.store(len, Release);
    }

    #[inline]
    pub(super) fn clear_list(&self) {
        self.listed.store(0, Release);
    }

    fn rows(&self) -> impl Iterator<Item = &Row> {
        iter::successors(self.rows.get(), |row| row.next.get())
    }

    /// Visits each name, with whether it may lie inside a block.
    pub(super) fn for_each(&self, mut visit: impl FnMut(Address, bool)) {
        let listed = self.rows().flat_map(|row| &row.names).take(self.listed.load(Acquire));
        for (index, name) in self.single.iter().chain(listed).enumerate() {
            let address = name.load(Acquire);
            if address != NONE {
                visit(Address(address), index == Name::FLAG.0);
            }
        }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.rows().count() * size_of::<Row>()
    }
}
