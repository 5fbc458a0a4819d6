//! Turning what a caller has asked for into a key, so that it can be remembered.

use std::ffi::{OsStr, OsString};
use std::mem::{self, ManuallyDrop};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use equivalent::Comparable;

/// A key that is equal to `query`, if that is a key itself, or the borrowed form of a standard string, byte
/// string or path. The optimizer keeps only the case that applies.
#[inline]
pub(super) fn owned_key<K: Ord + Clone, Q: Comparable<K> + ?Sized>(query: &Q) -> Option<K> {
    if typeid::of::<Q>() == typeid::of::<K>() {
        // SAFETY: the types are equal but for lifetimes. `K` is `Ord`, so coherence, which ignores
        // lifetimes, leaves `K` itself as the only such type that is `Comparable<K>`.
        return Some(unsafe { mem::transmute_copy::<&Q, &K>(&query) }.clone());
    }
    macro_rules! convert {
        ($($borrowed:ty => $($owned:ty),*;)*) => {$($(
            if typeid::of::<(&Q, K)>() == typeid::of::<(&$borrowed, $owned)>() {
                // SAFETY: the ids are equal and the named types have no lifetime, so they are `Q` and `K`.
                return Some(unsafe {
                    let key = <$owned>::from(mem::transmute_copy::<&Q, &$borrowed>(&query));
                    mem::transmute_copy::<ManuallyDrop<$owned>, K>(&ManuallyDrop::new(key))
                });
            }
        )*)*};
    }
    convert! {
        str => String, Box<str>, Arc<str>;
        [u8] => Vec<u8>, Box<[u8]>, Arc<[u8]>;
        Path => PathBuf;
        OsStr => OsString;
    }
    None
}
