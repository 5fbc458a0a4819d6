//! The types of keys and values. Reading one is a chance for another thread to run.

use std::cmp::Ordering;
use std::ops::Bound;

use crate::host::touch;
use crate::op::Span;

pub trait Item: Ord + Clone + Send + Sync + 'static {
    fn new(number: u64) -> Self;

    fn number(&self) -> u64;

    fn span((low, high): Span) -> (Bound<Self>, Bound<Self>) {
        (low.map(Self::new), high.map(Self::new))
    }
}

impl Item for u64 {
    fn new(number: u64) -> Self {
        number
    }

    fn number(&self) -> u64 {
        touch(self);
        *self
    }
}

/// Sorts as its number does. Four neighbours share their first 16 bytes, so their abbreviations tie,
/// and the first of them is short enough to be abbreviated whole.
impl Item for String {
    fn new(number: u64) -> Self {
        let (group, member) = (number / 4, number % 4);
        format!("{group:014}{}", ["", "--1", "--2", "--3"][member as usize])
    }

    fn number(&self) -> u64 {
        touch(self);
        let (group, member) = self.split_once("--").unwrap_or((self, "0"));
        let parse = |digits: &str| digits.parse::<u64>().expect("a key keeps its digits");
        4 * parse(group) + parse(member)
    }
}

/// A number that lives in the leaf and is no primitive.
#[derive(Debug)]
pub struct Plain(u64);

impl Item for Plain {
    fn new(number: u64) -> Self {
        Self(number)
    }

    fn number(&self) -> u64 {
        self.0.number()
    }
}

/// A number on the heap, so that a use after its drop, a second drop and a leak all show.
#[derive(Debug)]
pub struct Boxed(Box<([u8; 8], u64)>);

impl Boxed {
    /// Four neighbours share this many bytes.
    pub const SHARED: usize = 7;

    /// Two neighbours have the same bytes, and only `Ord` tells them apart.
    pub fn bytes(&self) -> &[u8] {
        touch(&self.0.0);
        &self.0.0
    }
}

impl AsRef<[u8]> for Boxed {
    fn as_ref(&self) -> &[u8] {
        self.bytes()
    }
}

impl Item for Boxed {
    fn new(number: u64) -> Self {
        Self(Box::new(((((number / 4) << 8) | (number & 2)).to_be_bytes(), number)))
    }

    fn number(&self) -> u64 {
        self.0.1.number()
    }
}

/// Clones and compares through [`Item::number`].
macro_rules! by_number {
    ($($item:ty),*) => {$(
        impl Clone for $item {
            fn clone(&self) -> Self {
                Self::new(self.number())
            }
        }

        impl Ord for $item {
            fn cmp(&self, other: &Self) -> Ordering {
                self.number().cmp(&other.number())
            }
        }

        impl PartialOrd for $item {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl PartialEq for $item {
            fn eq(&self, other: &Self) -> bool {
                self.cmp(other).is_eq()
            }
        }

        impl Eq for $item {}
    )*};
}

by_number!(Plain, Boxed);
