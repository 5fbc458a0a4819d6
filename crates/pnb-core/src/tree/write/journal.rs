//! Telling a closure's own writes from a lost race.
//!
//! A write runs its closure again if the entry may have changed, and a new leaf is the only sign of
//! that. A closure that writes a neighbouring key makes a new leaf itself, each time, and would run
//! for ever. So while a closure runs, the thread's writes note where they copy each entry, and the
//! outer write follows its entry to the copy.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ops::Range;

use crate::tree::node::cell;
use crate::tree::node::entries::{Entries, Run};

thread_local! {
    // Neither has a destructor, so both work while the thread exits. The list is freed whenever the
    // outermost closure returns.
    static CLOSURES_RUNNING: Cell<usize> = const { Cell::new(0) };
    static COPIES: RefCell<ManuallyDrop<Vec<Copied>>> =
        const { RefCell::new(ManuallyDrop::new(Vec::new())) };
}

/// Names one entry of one leaf, for as long as the pin keeps that leaf's block from reuse.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::tree) struct Place(usize);

/// The addresses that stand for `entries`: those of the values, so that an overwrite makes a new
/// place, unless the values take no room and so cannot differ.
fn addresses<K, V>(entries: Entries<'_, K, V>) -> Range<usize> {
    if cell::Cell::<V, false>::size() == 0 {
        entries.keys().addresses()
    } else {
        entries.values().addresses()
    }
}

impl Place {
    #[inline]
    pub(in crate::tree) fn of<K, V>(entries: Entries<'_, K, V>, index: usize) -> Self {
        Self(addresses(entries.part(index..index + 1)).start)
    }
}

struct Copied {
    from: Range<usize>,
    to: usize,
}

#[inline]
pub(in crate::tree) fn is_open() -> bool {
    CLOSURES_RUNNING.get() > 0
}

/// Notes that a committed write has filled `leaf` with copies of `runs`.
#[cold]
pub(in crate::tree) fn note<'r, K, V>(
    runs: impl IntoIterator<Item = Entries<'r, K, V>>,
    leaf: Entries<'_, K, V>,
) {
    let mut to = addresses(leaf).start;
    for from in runs.into_iter().map(addresses) {
        let next = to + from.len();
        COPIES.with_borrow_mut(|copies| copies.push(Copied { from, to }));
        to = next;
    }
}

/// Runs `closure`, and returns with its result the place that this thread's writes have moved the
/// entry to meanwhile.
#[inline]
pub(in crate::tree) fn follow<T>(
    place: Option<Place>,
    closure: impl FnOnce() -> T,
) -> (T, Option<Place>) {
    struct Close;

    impl Drop for Close {
        #[inline]
        fn drop(&mut self) {
            CLOSURES_RUNNING.set(CLOSURES_RUNNING.get() - 1);
            if !is_open() {
                COPIES.with_borrow_mut(|copies| **copies = Vec::new());
            }
        }
    }

    CLOSURES_RUNNING.set(CLOSURES_RUNNING.get() + 1);
    let _close = Close;
    let earlier = COPIES.with_borrow(|copies| copies.len());
    let result = closure();
    let trace = |Place(address), Copied { from, to }: &Copied| {
        Place(if from.contains(&address) { to + (address - from.start) } else { address })
    };
    let moved = |place| COPIES.with_borrow(|copies| copies[earlier..].iter().fold(place, trace));
    (result, place.map(moved))
}
