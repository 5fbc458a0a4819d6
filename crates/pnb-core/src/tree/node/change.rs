//! What a write brings to a node, and owns until it commits.

use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Range;

use pnb_atomics::PhaseCounter;

use super::boxed::BoxPointer;
use super::departure::Departure;
use super::entries::{Entries, Key, Stored, Token};
use super::garbage::{Garbage, Life};
use super::layout::Leaf;
use super::storage::Storage;

/// A key and a value on their way into the tree. What a write does not store stays here.
pub(crate) struct NewEntry<K, V> {
    pub(crate) key: Option<K>,
    pub(crate) value: Option<V>,
}

/// One change to a leaf: the entries in a gap go, and one entry may take their place.
///
/// It boxes what must be boxed. If it is dropped before it is handed over, it moves all that back.
pub(crate) struct Change<'a, K, V> {
    gap: Range<usize>,
    filling: Option<Filling<'a, K, V>>,
}

struct Filling<'a, K, V> {
    source: Source<'a, K, V>,
    /// The key that stays, or the box of a new one. `None` for a new key that lives in the leaf.
    key: Option<Stored<'a, K>>,
    /// `None` for a value that lives in the leaf.
    value: Option<BoxPointer>,
    is_handed_over: Cell<bool>,
}

enum Source<'a, K, V> {
    New(&'a mut NewEntry<K, V>),
    /// The entry stays, with this inline value, and gains a token.
    Watched(&'a V, Token),
}

/// What a leaf's cells are to hold for one entry.
pub(super) struct Cells<'a, K, V> {
    pub(super) key: Key<'a, K, V>,
    pub(super) value: Stored<'a, V>,
    pub(super) token: Option<Token>,
}

impl<'a, K, V> Change<'a, K, V> {
    #[inline]
    pub(crate) fn remove(gap: Range<usize>) -> Self {
        Self { gap, filling: None }
    }

    /// Stores the value of `entry` at a place in `leaf`, with its key if that place is vacant.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn put(
        leaf: Leaf<'a, K, V>,
        found: Result<usize, usize>,
        entry: &'a mut NewEntry<K, V>,
        counter: &PhaseCounter,
    ) -> Self {
        // An inline key or value that is missing is found out when it is copied.
        assert!(
            Storage::<K, V>::BOXES == 0
                || entry.value.is_some() && (found.is_ok() || entry.key.is_some())
        );
        let (Ok(index) | Err(index)) = found;
        let now = || counter.current();
        let key = match found {
            Ok(_) => Some(leaf.entries().keys().key(index).expect("the entry was found").0),
            Err(_) => entry.key.take_if(|_| !Storage::<K, V>::KEY_INLINE).map(|key| {
                let value = entry.value.take_if(|_| Storage::<K, V>::PAIRED);
                Stored::Boxed(BoxPointer::of_key(key, value, now))
            }),
        };
        let pair = key.and_then(Stored::boxed).filter(|_| Storage::<K, V>::PAIRED);
        let value = entry.value.take_if(|_| !Storage::<K, V>::VALUE_INLINE);
        let value = value.map(|value| BoxPointer::of_value(value, pair, now)).or(pair);
        let filling =
            Filling { source: Source::New(entry), key, value, is_handed_over: Cell::new(false) };
        Self { gap: index..index + usize::from(found.is_ok()), filling: Some(filling) }
    }

    /// Gives a token to an entry whose value lives in `leaf`.
    pub(crate) fn watch(leaf: Leaf<'a, K, V>, index: usize, token: Token) -> Self {
        let entries = leaf.entries();
        let source =
            Source::Watched(&entries.inline_values().expect("a box needs no token")[index], token);
        let key = entries.keys().key(index).map(|key| key.0);
        let filling = Filling { source, key, value: None, is_handed_over: Cell::new(false) };
        Self { gap: index..index + 1, filling: Some(filling) }
    }

    /// The indices of the old entries that the change replaces.
    #[inline]
    pub(crate) fn gap(&self) -> Range<usize> {
        self.gap.clone()
    }

    #[inline]
    pub(crate) fn has_entry(&self) -> bool {
        self.filling.is_some()
    }

    /// How many entries the leaf gains.
    #[inline]
    pub(crate) fn growth(&self) -> isize {
        isize::from(self.has_entry()) - (self.gap.end - self.gap.start) as isize
    }

    /// The size of the boxes that the change brings.
    #[inline]
    pub(crate) fn box_bytes(&self) -> usize {
        match self.filling {
            Some(_) if self.gap.is_empty() => Storage::<K, V>::BOXES,
            Some(_) if Storage::<K, V>::PAIRED => BoxPointer::later_bytes::<V>(),
            Some(_) => Storage::<K, V>::VALUE_BOX,
            None => 0,
        }
    }

    #[inline]
    pub(crate) fn has_token(&self) -> bool {
        Storage::<K, V>::VALUE_INLINE
            && matches!(self.filling, Some(Filling { source: Source::Watched(..), .. }))
    }

    #[inline]
    pub(super) fn cells(&self) -> Option<Cells<'_, K, V>> {
        let Filling { source, key, value, .. } = self.filling.as_ref()?;
        let (new_key, inline_value, token) = match source {
            Source::New(entry) => (entry.key.as_ref(), entry.value.as_ref(), None),
            Source::Watched(value, token) => (None, Some(*value), Some(*token)),
        };
        let key =
            key.unwrap_or_else(|| Stored::Inline(new_key.expect("a vacant place gets a key")));
        let inline = || Stored::Inline(inline_value.expect("an entry has a value"));
        Some(Cells {
            key: Key(key, PhantomData),
            value: value.map_or_else(inline, Stored::Boxed),
            token,
        })
    }

    /// The key of the entry that the change stores.
    #[inline]
    pub(crate) fn key(&self) -> Option<Key<'_, K, V>> {
        self.cells().map(|cells| cells.key)
    }

    /// Passes the new boxes to the tree, and lists the old ones that have left it.
    ///
    /// # Safety
    ///
    /// The change was made for a leaf with these `entries`, and has committed under the reservation of `'a`.
    #[inline]
    pub(crate) unsafe fn hand_over(
        &self,
        entries: Entries<'_, K, V>,
        departure: &mut Departure<impl FnMut(Garbage, Life)>,
    ) {
        debug_assert!(self.gap.end <= entries.len(), "the change is for another leaf");
        match &self.filling {
            None => departure.entries(entries, self.gap()),
            Some(filling) => {
                debug_assert!(!filling.is_handed_over.get());
                filling.is_handed_over.set(true);
                departure.values(entries, self.gap());
            }
        }
    }
}

impl<K, V> Drop for Change<'_, K, V> {
    #[inline]
    fn drop(&mut self) {
        if Storage::<K, V>::BOXES == 0 {
            return;
        }
        let Some(Filling { source: Source::New(entry), key, value, is_handed_over }) =
            &mut self.filling
        else {
            return;
        };
        if is_handed_over.get() {
            return;
        }
        let new_key = key.and_then(Stored::boxed).filter(|_| self.gap.is_empty());
        // SAFETY: `put` made these boxes. A node of an aborted attempt may name them, but nobody reads
        // its entries, and a separator that shared the key has borrowed `self` and is gone.
        unsafe {
            if let Some(pointer) = new_key {
                let (key, value) = pointer.into_key();
                entry.key = Some(key);
                entry.value = value.or(entry.value.take());
            }
            if let Some(pointer) = value.filter(|&pointer| Some(pointer) != new_key) {
                entry.value = Some(pointer.into_value());
            }
        }
    }
}
