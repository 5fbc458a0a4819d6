//! The trees under test, behind one face.

mod bst;
mod frozen;
mod item;
mod map;
mod set;

use std::fmt;

use pnb_scan::{PnbBst, PnbMap, PnbSet};

use crate::op::{Call, Entry, Keys, Op, Reply, Span, Value, doomed};
pub use frozen::Frozen;
use item::{Boxed, Plain};

pub type Entries<'a> = Box<dyn DoubleEndedIterator<Item = Entry> + 'a>;

pub trait Subject: Send + Sync {
    /// Panics on a call that the [`Kind`] does not have.
    fn call(&self, call: Call) -> Reply;

    fn range(&self, span: Span) -> Entries<'_>;

    /// Panics if the [`Kind`] has none.
    fn live_range(&self, span: Span) -> Entries<'_>;

    /// `None` if the tree has no snapshots.
    fn snapshot(&self) -> Option<Box<dyn Frozen>>;

    /// Checks the structure, and the length against it. No call may be in flight.
    fn check(&self) -> Result<(), String>;
}

/// A tree and its types. The wide trees have nodes of 4.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Keys and values live in the leaves.
    InlineMap,
    /// The same, with a value that the tree cannot know by its bits, and so watches with a token.
    PlainMap,
    /// Keys and values own memory, and live out of line, a key and its first value in one box.
    BoxedMap,
    /// The same, with a function that gives the keys' bytes.
    BytesMap,
    /// Keys are strings, which nodes abbreviate.
    Set,
    Bst,
}

impl Kind {
    pub const ALL: [Self; 6] =
        [Self::InlineMap, Self::BoxedMap, Self::Set, Self::Bst, Self::PlainMap, Self::BytesMap];

    pub fn create(self) -> Box<dyn Subject> {
        match self {
            Self::InlineMap => Box::new(PnbMap::<u64, u64>::with_tiny_nodes()),
            Self::BoxedMap => Box::new(PnbMap::<Boxed, Boxed>::with_tiny_nodes()),
            Self::PlainMap => Box::new(PnbMap::<Plain, Plain>::with_tiny_nodes()),
            Self::BytesMap => Box::new(
                PnbMap::<Boxed, Boxed>::with_key_bytes(Boxed::bytes).empty_with_tiny_nodes(),
            ),
            Self::Set => Box::new(PnbSet::<String>::with_tiny_nodes()),
            Self::Bst => Box::new(PnbBst::<Boxed>::new()),
        }
    }

    pub fn has_values(self) -> bool {
        !matches!(self, Self::Set | Self::Bst)
    }

    pub fn has(self, op: Op) -> bool {
        use Call::*;
        match op {
            Op::Call(Contains(_) | Insert(..) | Remove(_) | Reclaim | Scan(_)) => true,
            Op::Call(Get(_) | TryInsert(..) | GetOrInsert(..) | Add(..) | Compute(..))
            | Op::Call(CompareExchange(..) | RemoveIf(_) | GetOrFail(_)) => self.has_values(),
            Op::Call(_) | Op::Snapshot | Op::Live(..) => self != Self::Bst,
            Op::Range(..) | Op::Peek | Op::CloseOldest | Op::CloseNewest => true,
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::InlineMap => "PnbMap<u64, u64>",
            Self::BoxedMap => "PnbMap<Boxed, Boxed>",
            Self::PlainMap => "PnbMap<Plain, Plain>",
            Self::BytesMap => "PnbMap<Boxed, Boxed> with key bytes",
            Self::Set => "PnbSet<String>",
            Self::Bst => "PnbBst<Boxed>",
        })
    }
}

/// A set's answer to an insert or a removal, as a map of zeros would give it.
fn old_value(was_present: bool) -> Reply {
    Reply::Value(was_present.then_some(0))
}

/// The reply to [`Call::Append`], which shows no old value.
fn appended(keys: Keys, value: Value) -> Reply {
    Reply::Parts(keys.iter().map(|key| (Call::Insert(key, value), Reply::Unknown)).collect())
}

fn check_len(len: usize, entries: usize) -> Result<(), String> {
    if len == entries { Ok(()) } else { Err(format!("len is {len} with {entries} entries")) }
}

/// The predicate of [`Call::Retain`], which notes what it rejects.
fn keeps(entry: Entry, rejected: &mut Vec<Entry>) -> bool {
    rejected.extend(doomed(entry).then_some(entry));
    !doomed(entry)
}
