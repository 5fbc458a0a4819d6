//! Batches, and the body of a transaction, which runs alike on a tree and on the specification.

use std::any::Any;

use super::{Entry, Key, Keys, Order, Reply, Run, Span, Value};

/// Blind writes. A key in both sets ends up stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Batch {
    pub removed: Keys,
    pub stored: Keys,
    pub value: Value,
}

impl Batch {
    /// Out of key order, so that the tree must sort them.
    pub fn writes(self) -> impl Iterator<Item = (Key, Option<Value>)> {
        let removals = self.removed.iter().rev().map(|key| (key, None));
        removals.chain(self.stored.iter().map(move |key| (key, Some(self.value))))
    }

    pub fn without(self, key: Key) -> Self {
        Self { removed: self.removed.without(key), stored: self.stored.without(key), ..self }
    }
}

/// What a body does once it has read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Commit,
    /// After an odd number of entries, it removes the keys to be stored and stores those to be removed.
    SwapIfOdd,
    /// After an odd number of entries, it writes and then returns an error.
    FailIfOdd,
}

/// Something that a body does beside its gets and its batch. It does so on each of its maps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Takes this many entries from a range, at most.
    Range(Span, Order, usize),
    UntrackedGet(Key),
    UntrackedRange(Span),
    /// Reads the entry at one end.
    End(Order),
    Pop(Order),
    /// `remove_range`, or `clear`.
    RemoveRange(Span),
    /// Gives a key that is present the batch's value.
    Update(Key),
    /// Sets a savepoint, stores the first key, removes the second, and rolls back.
    Undo(Key, Key),
}

/// The body of a transaction. It does these things in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    pub gets: Keys,
    pub before: Option<Step>,
    pub rule: Rule,
    pub writes: Batch,
    pub after: Option<Step>,
}

/// Whether a read can be the cause of a conflict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tracking {
    Tracked,
    Untracked,
}

/// What a body can do to one map.
pub trait Access {
    fn value(&self, key: Key, tracking: Tracking) -> Option<Value>;

    fn entries(
        &self,
        span: Span,
        tracking: Tracking,
    ) -> Box<dyn DoubleEndedIterator<Item = Entry> + '_>;

    fn end(&self, is_last: bool) -> Option<Entry>;

    fn pop(&mut self, is_last: bool) -> Option<Entry>;

    fn store(&mut self, key: Key, value: Value);

    /// Returns the old value, as `overwrite` does.
    fn delete(&mut self, key: Key) -> Option<Value>;

    /// Leaves an absent key absent.
    fn overwrite(&mut self, key: Key, value: Value) -> Option<Value>;

    fn delete_range(&mut self, span: Span);

    fn save(&mut self) -> Box<dyn Any>;

    /// Panics unless `savepoint` came from [`Self::save`].
    fn restore(&mut self, savepoint: Box<dyn Any>);
}

/// The maps of a transaction. Each holds the keys for which [`home`](super::home) gives its place.
pub type Maps<'a, 'b> = &'a mut [&'b mut dyn Access];

impl Plan {
    /// A body that reads `gets` and then commits `writes`.
    pub fn new(gets: Keys, writes: Batch) -> Self {
        Self { gets, before: None, rule: Rule::Commit, writes, after: None }
    }

    /// Runs the body once.
    pub fn perform(self, maps: Maps<'_, '_>) -> Run {
        let (mut run, Batch { removed, stored, value }) = (Run::default(), self.writes);
        self.gets.iter().for_each(|key| run.get(maps, key, Tracking::Tracked));
        self.before.into_iter().for_each(|step| run.take(maps, step, value));
        let is_odd = run.entries_seen() % 2 == 1;
        let writes = match self.rule {
            Rule::SwapIfOdd if is_odd => Batch { removed: stored, stored: removed, value },
            _ => self.writes,
        };
        writes.writes().for_each(|(key, value)| run.set(maps, key, value));
        self.after.into_iter().for_each(|step| run.take(maps, step, value));
        run.fails = is_odd && self.rule == Rule::FailIfOdd;
        run
    }

    /// Gives the body to `transaction`. Each run is a part of the reply, since it must have read one
    /// instant. Only the last may have written.
    pub fn run(
        self,
        transaction: impl FnOnce(&mut dyn FnMut(Maps<'_, '_>) -> Result<(), ()>) -> Result<(), ()>,
    ) -> Reply {
        let mut runs = Vec::new();
        let result = transaction(&mut |maps| {
            let run = self.perform(maps);
            let result = if run.fails { Err(()) } else { Ok(()) };
            runs.push(run);
            result
        });
        let last = runs.pop().expect("the body runs");
        assert_eq!(last.fails, result.is_err(), "the last run decides");
        let mut parts = Vec::from_iter(runs.iter().flat_map(|run| [run.reading(), run.conflict()]));
        parts.extend((last.fails || last.has_untracked_reads()).then(|| last.reading()));
        parts.extend((!last.fails).then(|| last.commit()));
        Reply::Parts(parts)
    }
}
