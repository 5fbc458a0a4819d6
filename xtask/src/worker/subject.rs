//! The trees under test, behind one face.

mod bst;
mod frozen;
mod group;
mod item;
mod map;
mod set;

use std::convert::Infallible;
use std::fmt;
use std::ops::ControlFlow;

use pnb_scan::{PnbBst, PnbMap, PnbSet};

use crate::op::{Call, Entry, Keys, Op, Plan, Reply, Run, Span, Value, doomed};
pub use frozen::Frozen;
use item::Plain;
pub use item::{Boxed, Item};

pub type Entries<'a> = Box<dyn DoubleEndedIterator<Item = Entry> + 'a>;

pub trait Subject: Send + Sync {
    /// Panics on a call that the [`Kind`] does not have.
    fn call(&self, call: Call) -> Reply;

    fn range(&self, span: Span) -> Entries<'_>;

    /// Panics if the [`Kind`] has none.
    fn live_range(&self, span: Span) -> Entries<'_>;

    /// `None` if the tree has no snapshots.
    fn snapshot(&self) -> Option<Box<dyn Frozen>>;

    /// Panics if the [`Kind`] has no `take`.
    fn take_all(&self) -> Box<dyn Frozen>;

    /// Panics if the [`Kind`] has no transactions.
    fn begin(&self) -> Box<dyn Open + '_>;

    /// Whether only a write to a key that a transaction has read can make it fail.
    fn conflicts_by_key(&self) -> bool {
        true
    }

    /// Checks the structure, and the length against it. No call may be in flight.
    fn check(&self) -> Result<(), String>;
}

/// A transaction that its caller drives.
pub trait Open {
    fn perform(&mut self, plan: Plan) -> Run;

    /// Returns `false` on a conflict.
    fn finish(self: Box<Self>) -> bool;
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
    /// Two maps of a group, one inline and one boxed, which take turns with the keys.
    Group,
}

impl Kind {
    pub const ALL: [Self; 7] = [
        Self::InlineMap,
        Self::BoxedMap,
        Self::Set,
        Self::Bst,
        Self::PlainMap,
        Self::BytesMap,
        Self::Group,
    ];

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
            Self::Group => Box::new(group::Grouped::new()),
        }
    }

    pub fn has_values(self) -> bool {
        !matches!(self, Self::Set | Self::Bst)
    }

    pub fn is_one_wide_tree(self) -> bool {
        !matches!(self, Self::Bst | Self::Group)
    }

    pub fn has(self, op: Op) -> bool {
        use Call::*;
        match op {
            Op::Call(Contains(_) | Insert(..) | Remove(_) | Reclaim | Scan(_)) => true,
            Op::Call(Get(_) | TryInsert(..) | GetOrInsert(..) | Add(..) | Compute(..))
            | Op::Call(CompareExchange(..) | RemoveIf(_) | GetOrFail(_)) => self.has_values(),
            Op::Call(Prefix(_)) => matches!(self, Self::BoxedMap | Self::BytesMap | Self::Set),
            Op::Call(GetMany(_) | Append(..) | CountRange(_) | ScanBack(_))
            | Op::Call(Apply(_) | Transact(_) | Clear | Take)
            | Op::Snapshot
            | Op::Count
            | Op::Begin(_) => self != Self::Bst,
            Op::Call(_) | Op::Take | Op::Live(..) => self.is_one_wide_tree(),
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
            Self::Group => "two maps of a group",
        })
    }
}

/// A set's answer to an insert or a removal, as a map of zeros would give it.
fn old_value(was_present: bool) -> Reply {
    Reply::Value(was_present.then_some(0))
}

/// The reply to [`Call::Append`] or [`Call::Extend`], which show no old value.
fn inserted(keys: Keys, value: Value) -> Reply {
    Reply::Parts(keys.iter().map(|key| (Call::Insert(key, value), Reply::Unknown)).collect())
}

/// The reply to a scan, which gives each entry to its argument.
fn visited(
    is_backward: bool,
    scan: impl FnOnce(&mut dyn FnMut(Entry) -> ControlFlow<Infallible>) -> ControlFlow<Infallible>,
) -> Reply {
    let mut entries = Vec::new();
    let ControlFlow::Continue(()) = scan(&mut |entry| {
        entries.push(entry);
        ControlFlow::Continue(())
    });
    if is_backward {
        entries.reverse();
    }
    Reply::Entries(entries)
}

fn check_len(len: usize, entries: usize) -> Result<(), String> {
    if len == entries { Ok(()) } else { Err(format!("len is {len} with {entries} entries")) }
}

/// The predicate of [`Call::Retain`], which notes what it rejects.
fn keeps(entry: Entry, rejected: &mut Vec<Entry>) -> bool {
    rejected.extend(doomed(entry).then_some(entry));
    !doomed(entry)
}
