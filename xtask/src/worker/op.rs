//! The operations that a thread can perform, and their replies.

mod keys;
mod run;
mod transaction;

use std::ops::{Bound, RangeBounds};

pub use keys::Keys;
pub use run::Run;
pub use transaction::{Access, Batch, Plan, Rule, Step, Tracking};

pub type Key = u64;
/// Always zero in a set.
pub type Value = u64;
pub type Entry = (Key, Value);
pub type Span = (Bound<Key>, Bound<Key>);

pub const EVERYTHING: Span = (Bound::Unbounded, Bound::Unbounded);

/// A call that has given its whole reply when it returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    Contains(Key),
    Get(Key),
    /// `get_many`, or a set's `contains_many`.
    GetMany([Key; 3]),
    Insert(Key, Value),
    Remove(Key),
    TryInsert(Key, Value),
    /// One of the three forms, by the value.
    GetOrInsert(Key, Value),
    /// `get_or_try_insert_with`, whose closure fails.
    GetOrFail(Key),
    /// `update`, which adds the value.
    Add(Key, Value),
    /// `compute`, with [`computed`].
    Compute(Key, Value),
    CompareExchange(Key, Option<Value>, Option<Value>),
    /// `remove_if` the entry is [`doomed`].
    RemoveIf(Key),
    IsEmpty,
    First,
    Last,
    LowerBound(Bound<Key>),
    UpperBound(Bound<Key>),
    Rank(Key),
    GetIndex(usize),
    CountRange(Span),
    PopFirst,
    PopLast,
    RemoveRange(Span),
    /// `retain` what is not [`doomed`].
    Retain,
    Clear,
    Take,
    /// `extract_if` the entry is [`doomed`], to the iterator's end.
    Extract(Span),
    /// `split_off`; at key 0, an `append` to an empty map instead.
    SplitOff(Key),
    /// `append` from a map of these keys.
    Append(Keys, Value),
    /// `extend` with these keys in ascending order.
    Extend(Keys, Value),
    Apply(Batch),
    /// `transaction`, or `atomically`.
    Transact(Plan),
    /// What a part of a call amounts to: it reads these keys and writes at one instant. No thread makes it.
    Commit(Keys, Batch),
    /// The same for a commit that has failed. Somebody must have written one of these keys meanwhile.
    Conflict(Keys),
    Scan(Span),
    ScanBack(Span),
    /// `prefix`, with the bytes that this key shares with the rest of its [`quartet`].
    Prefix(Key),
    /// `clone`, and a scan of the copy.
    Duplicate,
    Reclaim,
}

impl Call {
    /// The key, if the call concerns only one.
    pub fn key(self) -> Option<Key> {
        match self {
            Self::Contains(key)
            | Self::Get(key)
            | Self::Insert(key, _)
            | Self::Remove(key)
            | Self::TryInsert(key, _)
            | Self::GetOrInsert(key, _)
            | Self::GetOrFail(key)
            | Self::Add(key, _)
            | Self::Compute(key, _)
            | Self::CompareExchange(key, ..)
            | Self::RemoveIf(key) => Some(key),
            _ => None,
        }
    }
}

/// The end of an iterator from which each item comes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Forward,
    Backward,
    Alternate,
}

impl Order {
    /// Whether the item that follows `steps` others comes from the back.
    pub fn is_backward(self, steps: usize) -> bool {
        self == Self::Backward || self == Self::Alternate && steps % 2 == 1
    }
}

/// One step of a thread. A range iterator or a snapshot is a *view*: the thread holds it and reads
/// it later, and what it reads must be the tree as it stood during the call that made the view.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Call(Call),
    Range(Span, Order),
    Snapshot,
    /// Empties the map, and holds the result as a snapshot.
    Take,
    /// Opens a live range, and takes its first step. It is held like a view, but each step must show the
    /// tree as it stands during that step.
    Live(Span, Order),
    /// Begins a transaction. It is held like a view: the body runs when that is first read, and the commit
    /// comes when it is closed.
    Begin(Plan),
    /// Takes one item from each iterator that the thread holds, reads each snapshot whole, and
    /// compares it with the one before.
    Peek,
    /// Checks the counts of each snapshot that the thread holds. That seals their branches for good.
    Count,
    /// Reads the thread's oldest view to its end, or a live range for a few steps, and drops it.
    CloseOldest,
    CloseNewest,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reply {
    Nothing,
    Found(bool),
    Empty(bool),
    Value(Option<Value>),
    /// A conditional write. The error is the value in its way.
    Swapped(Result<(), Option<Value>>),
    Entry(Option<Entry>),
    /// In key order. For [`Call::Retain`], the entries that its predicate rejected.
    Entries(Vec<Entry>),
    /// All that a bulk removal has removed, in key order.
    Removed(Vec<Entry>),
    Count(usize),
    /// The call amounts to these, each at an instant of its own.
    Parts(Vec<(Call, Reply)>),
    /// A reply that the caller was not shown, or a count whose keys were cut out of the history.
    Unknown,
}

impl Reply {
    pub fn admits(&self, right: &Self) -> bool {
        self == right || *self == Self::Unknown
    }
}

/// The part of `span` that a walk from one end has seen, once it has stopped at `last` or run out.
/// It is never wider than `span`, whatever the walk has given.
pub fn passed(span @ (low, high): Span, is_backward: bool, last: Option<Key>) -> Span {
    match last.filter(|last| span.contains(last)) {
        Some(last) if is_backward => (Bound::Included(last), high),
        Some(last) => (low, Bound::Included(last)),
        None => span,
    }
}

/// Which of so many maps holds `key`. They take turns, two keys at a time.
pub fn home(key: Key, maps: usize) -> usize {
    (key / 2 % maps as Key) as usize
}

/// The four neighbours among which `key` is.
pub fn quartet(key: Key) -> Span {
    (Bound::Included(key / 4 * 4), Bound::Excluded(key / 4 * 4 + 4))
}

/// The predicate of the conditional removals.
pub fn doomed((key, value): Entry) -> bool {
    (key + value) % 2 == 1
}

/// The closure of [`Call::Compute`], which can insert, overwrite and remove.
pub fn computed(key: Key, old: Option<Value>, operand: Value) -> Option<Value> {
    match old {
        Some(old) if doomed((key, old)) => None,
        _ => Some(old.unwrap_or(0) + operand),
    }
}
