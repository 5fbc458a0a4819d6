//! Batches, and the body of a transaction, which runs alike on a tree and on the specification.

use super::{Call, Entry, Key, Keys, Order, Reply, Span, Value, passed};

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

/// The body of a transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    pub gets: Keys,
    /// A range, and the most entries to take from one end of it.
    pub range: Option<(Span, Order, usize)>,
    pub writes: Batch,
    pub rule: Rule,
}

/// What a body can do.
pub trait Access {
    fn value(&mut self, key: Key) -> Option<Value>;

    fn entries(&mut self, span: Span) -> Box<dyn DoubleEndedIterator<Item = Entry> + '_>;

    fn set(&mut self, key: Key, value: Option<Value>);
}

impl Plan {
    /// A body that reads `gets` and then commits `writes`.
    pub fn new(gets: Keys, writes: Batch) -> Self {
        Self { gets, range: None, writes, rule: Rule::Commit }
    }

    /// What this run has found, and the plan that reads no more and writes the same whatever it finds.
    /// The flag is `false` if the body is to fail.
    pub fn perform(self, access: &mut dyn Access) -> (Vec<Entry>, Self, bool) {
        let mut found =
            Vec::from_iter(self.gets.iter().filter_map(|k| Some((k, access.value(k)?))));
        let range = self.range.map(|(span, order, most)| {
            let (entries, is_backward) = (access.entries(span), order == Order::Backward);
            let mut taken: Vec<_> = match is_backward {
                true => entries.rev().take(most).collect(),
                false => entries.take(most).collect(),
            };
            let last = taken.last().filter(|_| taken.len() == most).map(|&(key, _)| key);
            if is_backward {
                taken.reverse();
            }
            found.extend(taken);
            (passed(span, is_backward, last), Order::Forward, usize::MAX)
        });
        let (is_odd, Batch { removed, stored, value }) = (found.len() % 2 == 1, self.writes);
        let writes = match self.rule {
            Rule::SwapIfOdd if is_odd => Batch { removed: stored, stored: removed, value },
            _ => self.writes,
        };
        writes.writes().for_each(|(key, value)| access.set(key, value));
        let succeeds = !(is_odd && self.rule == Rule::FailIfOdd);
        (found, Self { range, writes, rule: Rule::Commit, ..self }, succeeds)
    }

    /// Gives the body to `transaction`. Each run is a part of the reply, since it must have read one
    /// instant. Only the last may have written.
    pub fn run(
        self,
        transaction: impl FnOnce(&mut dyn FnMut(&mut dyn Access) -> Result<(), ()>) -> Result<(), ()>,
    ) -> Reply {
        let mut runs = Vec::new();
        let result = transaction(&mut |access| {
            let (found, plan, succeeds) = self.perform(access);
            runs.push((plan, found, succeeds));
            if succeeds { Ok(()) } else { Err(()) }
        });
        assert_eq!(runs.last().map(|run| run.2), Some(result.is_ok()), "the last run decides");
        let committed = result.is_ok().then_some(runs.len() - 1);
        let part = |(index, (plan, found, _)): (_, (Self, _, _))| {
            let writes = if Some(index) == committed { plan.writes } else { Batch::default() };
            (Call::Transact(Self { writes, ..plan }), Reply::Entries(found))
        };
        Reply::Parts(runs.into_iter().enumerate().map(part).collect())
    }
}
