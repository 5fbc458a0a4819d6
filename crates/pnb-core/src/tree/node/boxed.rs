//! Keys and values out of line.
//!
//! ```text
//! a key or a value alone:   Boxed<K>, Boxed<V>
//! a key and its value:      Boxed<Pair<K, V>>
//! a later value of a pair:  Boxed<Later<V>>, which points at the pair for its key
//! ```
//!
//! A box has *roles*: its entry's key, its entry's value, and each separator that shares the key. Each
//! role is retired on its own, and the last frees the box.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::NonNull;

use pnb_atomics::Phase;
use pnb_atomics::sync::AtomicU64;
use pnb_atomics::sync::Ordering::{AcqRel, Acquire, Relaxed};

use super::storage::{BoxHead, Boxed, Pair, Storage};
use crate::probe::reading;

const ROLE_BITS: u32 = 3;
const ROLE_MASK: u64 = (1 << ROLE_BITS) - 1;

/// A separator that has gone keeps its role while any holder of the box lives. Without a low limit,
/// splits and merges at one old key would pile those up under a stalled reader.
const MAX_ROLES: u64 = 5;

struct Later<V> {
    pair: BoxPointer,
    value: V,
}

/// What a node's cell holds for a box. In a paired entry, a tag says that it leads to a [`Later`].
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct BoxPointer(NonNull<BoxHead>);

/// What ends when a box is retired.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    /// An entry's key, or a separator.
    Key,
    Value,
    /// The key and the first value of a pair together.
    Both,
}

const LATER: usize = 1;

impl BoxPointer {
    /// The phase is read after the allocation, so that two boxes at one address have two births.
    fn new<T>(item: T, roles: u64, now: impl FnOnce() -> Phase) -> Self {
        let mut boxed = Box::new(Boxed { head: BoxHead(AtomicU64::new(0)), item });
        // An earlier birth only keeps a box for longer.
        *boxed.head.0.get_mut() = now().to_bits().min(u64::MAX >> ROLE_BITS) << ROLE_BITS | roles;
        Self(NonNull::from(Box::leak(boxed)).cast())
    }

    /// Boxes a key, with its value if they are paired. The caller owns the roles.
    #[inline]
    pub(super) fn of_key<K, V>(key: K, value: Option<V>, now: impl FnOnce() -> Phase) -> Self {
        if !Storage::<K, V>::PAIRED {
            return Self::new(key, 1, now);
        }
        let roles = 1 + u64::from(value.is_some());
        Self::new(
            Pair { key, value: value.map_or(MaybeUninit::uninit(), MaybeUninit::new) },
            roles,
            now,
        )
    }

    /// Boxes a value, which for a paired entry is a later one of `pair`.
    #[inline]
    pub(super) fn of_value<V>(value: V, pair: Option<Self>, now: impl FnOnce() -> Phase) -> Self {
        let Some(pair) = pair else { return Self::new(value, 1, now) };
        Self(Self::new(Later { pair, value }, 1, now).0.map_addr(|address| address | LATER))
    }

    #[inline]
    pub(super) fn is_later(self) -> bool {
        self.0.addr().get() & LATER != 0
    }

    #[inline]
    pub(super) fn address(self) -> NonNull<BoxHead> {
        // SAFETY: a box is aligned, so it is not at the tag's address.
        unsafe { NonNull::new_unchecked(self.0.as_ptr().map_addr(|address| address & !LATER)) }
    }

    /// # Safety
    ///
    /// The box is alive and holds a `T`.
    #[inline]
    unsafe fn item<T>(self) -> *mut T {
        debug_assert!(self.address().cast::<Boxed<T>>().is_aligned());
        reading!(self.address());
        // SAFETY: the caller's promise.
        unsafe { &raw mut (*self.address().cast::<Boxed<T>>().as_ptr()).item }
    }

    /// No later than the phase of the write that put the box into the tree.
    ///
    /// # Safety
    ///
    /// The box is alive.
    #[inline]
    pub(super) unsafe fn birth(self) -> Phase {
        // SAFETY: the caller's promise.
        let word = unsafe { self.address().as_ref() }.0.load(Relaxed);
        debug_assert!((1..=MAX_ROLES).contains(&(word & ROLE_MASK)), "the box is not alive");
        Phase::from_bits(word >> ROLE_BITS)
    }

    /// The box of the key that a key cell leads to.
    ///
    /// # Safety
    ///
    /// `self` is from a key cell of a tree of `K` and `V`, and its box is alive.
    #[inline]
    pub(super) unsafe fn key_box<K, V>(self) -> Self {
        debug_assert!(!Storage::<K, V>::KEY_INLINE);
        if Storage::<K, V>::PAIRED && self.is_later() {
            // SAFETY: the tag says what the box holds.
            return unsafe { (*self.item::<Later<V>>()).pair };
        }
        self
    }

    /// # Safety
    ///
    /// This is the box of a key of a tree of `K` and `V`, with a role that lasts for `'a`.
    #[inline]
    pub(super) unsafe fn key<'a, K, V>(self) -> &'a K {
        debug_assert!(!Storage::<K, V>::KEY_INLINE && !self.is_later());
        // SAFETY: the caller's promise. The reference does not cover a value that may be dropped.
        unsafe {
            if Storage::<K, V>::PAIRED { &(*self.item::<Pair<K, V>>()).key } else { &*self.item() }
        }
    }

    /// # Safety
    ///
    /// This leads to a value of a tree of `K` and `V`, which is alive.
    #[inline]
    pub(super) unsafe fn value<K, V>(self) -> *mut V {
        debug_assert!(!Storage::<K, V>::VALUE_INLINE);
        debug_assert!(Storage::<K, V>::PAIRED || !self.is_later());
        // SAFETY: the caller's promise; the storage and the tag say what the box holds.
        unsafe {
            match (Storage::<K, V>::PAIRED, self.is_later()) {
                (false, _) => self.item(),
                (true, true) => &raw mut (*self.item::<Later<V>>()).value,
                (true, false) => (&raw mut (*self.item::<Pair<K, V>>()).value).cast(),
            }
        }
    }

    /// Lets a separator share this key, unless the count of roles is full.
    ///
    /// # Safety
    ///
    /// Another role lasts for the call.
    pub(super) unsafe fn try_add_role(self) -> bool {
        // SAFETY: the caller's promise.
        let word = &unsafe { self.address().as_ref() }.0;
        let mut seen = word.load(Relaxed);
        debug_assert!(seen & ROLE_MASK > 0 && !self.is_later(), "the key has no role");
        while seen & ROLE_MASK < MAX_ROLES {
            let Err(found) = word.compare_exchange(seen, seen + 1, Relaxed, Relaxed) else {
                return true;
            };
            seen = found;
        }
        false
    }

    /// Frees the box, and returns what it held.
    ///
    /// # Safety
    ///
    /// The caller owns the whole box, which holds a `T`.
    #[inline]
    unsafe fn into_item<T>(self) -> T {
        debug_assert!(self.address().cast::<Boxed<T>>().is_aligned());
        // SAFETY: the caller's promise.
        unsafe { Box::from_raw(self.address().cast::<Boxed<T>>().as_ptr()) }.item
    }

    /// The inverse of `of_key`, for a key that was given its value if they are paired.
    ///
    /// # Safety
    ///
    /// The caller owns every role.
    pub(super) unsafe fn into_key<K, V>(self) -> (K, Option<V>) {
        debug_assert!(!Storage::<K, V>::KEY_INLINE && !self.is_later());
        // SAFETY: the caller's promise.
        unsafe {
            if !Storage::<K, V>::PAIRED {
                return (self.into_item(), None);
            }
            let Pair { key, value } = self.into_item();
            (key, Some(MaybeUninit::assume_init(value)))
        }
    }

    /// The inverse of `of_value`.
    ///
    /// # Safety
    ///
    /// The caller owns the box.
    pub(super) unsafe fn into_value<V>(self) -> V {
        // SAFETY: the caller's promise.
        unsafe {
            if self.is_later() { self.into_item::<Later<V>>().value } else { self.into_item() }
        }
    }

    /// As `into_item`, but drops the item where it lies.
    #[inline]
    unsafe fn free<T>(self) {
        debug_assert!(self.address().cast::<Boxed<T>>().is_aligned());
        // SAFETY: as for `into_item`.
        drop(unsafe { Box::from_raw(self.address().cast::<Boxed<T>>().as_ptr()) });
    }

    /// Ends a role, which may run the destructors of a key and a value. Returns the bytes that it has freed.
    ///
    /// # Safety
    ///
    /// The caller owns the role, in a tree of `K` and `V`, and no thread can reach the box through it.
    #[inline]
    pub(super) unsafe fn end_role<K, V>(self, role: Role) -> usize {
        /// Gives up roles of a key's box, even if the value's destructor has panicked.
        struct Release<'a, K, V>(BoxPointer, u64, &'a mut usize, PhantomData<(K, V)>);

        impl<K, V> Drop for Release<'_, K, V> {
            #[inline]
            fn drop(&mut self) {
                let Self(pointer, roles, ..) = *self;
                // SAFETY: our roles keep the box alive until the decrement. The orderings pair with
                // the other roles' decrements, so their readers are done before the drop.
                unsafe {
                    let word = &pointer.address().as_ref().0;
                    let held = word.load(Acquire) & ROLE_MASK;
                    debug_assert!((roles..=MAX_ROLES).contains(&held), "a role has ended twice");
                    if held != roles && word.fetch_sub(roles, AcqRel) & ROLE_MASK != roles {
                        return;
                    }
                    *self.2 = Storage::<K, V>::KEY_BOX;
                    if Storage::<K, V>::PAIRED {
                        pointer.free::<Pair<K, V>>()
                    } else {
                        pointer.free::<K>()
                    }
                }
            }
        }

        debug_assert!(matches!(role, Role::Value) || !self.is_later());
        debug_assert!(!matches!(role, Role::Both) || Storage::<K, V>::PAIRED);
        let mut freed = 0;
        // SAFETY: the caller's promise; the role, the storage and the tag say what the box holds.
        unsafe {
            match role {
                Role::Value if !Storage::<K, V>::PAIRED => {
                    self.free::<V>();
                    freed = Storage::<K, V>::VALUE_BOX;
                }
                Role::Value if self.is_later() => {
                    self.free::<Later<V>>();
                    freed = Self::later_bytes::<V>();
                }
                Role::Key | Role::Value | Role::Both => {
                    let roles = 1 + u64::from(matches!(role, Role::Both));
                    let _release = Release::<K, V>(self, roles, &mut freed, PhantomData);
                    if !matches!(role, Role::Key) {
                        self.value::<K, V>().drop_in_place();
                    }
                }
            }
        }
        freed
    }

    /// The size of the box of a pair's later value.
    pub(super) const fn later_bytes<V>() -> usize {
        size_of::<Boxed<Later<V>>>()
    }
}
