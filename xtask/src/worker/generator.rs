//! Random operations.

mod queue;

use std::collections::HashMap;
use std::ops::Bound;

use fastrand::Rng;

use crate::op::{Batch, Call, EVERYTHING, Key, Keys, Op, Order, Plan, Rule, Span, Step, Value};
use crate::program::Program;
use crate::subject::Kind;

/// Operations with a like effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Read,
    Grow,
    Shrink,
    Bulk,
    /// Writes several keys at one instant.
    Atomic,
    /// Makes a view.
    Open,
    /// Reads or drops views.
    Tend,
}

use Family::{Atomic, Bulk, Grow, Open, Read, Shrink, Tend};

/// Every family, as often as a mixed load draws from it.
const MIX: [(Family, u32); 7] =
    [(Read, 10), (Grow, 14), (Shrink, 9), (Bulk, 2), (Atomic, 5), (Open, 6), (Tend, 7)];

pub struct Generator {
    pub rng: Rng,
    pub kind: Kind,
    keys: Key,
    /// Most keys are drawn from around this one.
    pub focus: Option<Key>,
    /// The values that have been handed out. No two are equal.
    values: Value,
    /// The value last offered for each key, which a compare-exchange may well find there.
    offered: HashMap<Key, Value>,
}

impl Generator {
    /// A source of operations on the keys `0..keys`.
    pub fn new(rng: Rng, kind: Kind, keys: Key) -> Self {
        assert!(keys <= Keys::SPREAD);
        Self { rng, kind, keys, focus: None, values: 0, offered: HashMap::new() }
    }

    /// A mixed load on a tree that is filled at random, or now and then has never been written.
    pub fn program(&mut self, threads: usize, length: usize) -> Program {
        let inserts = if self.rng.u8(..8) == 0 { 0 } else { self.rng.u64(0..=2 * self.keys) };
        let setup = (0..inserts).map(|_| self.rng.u64(..self.keys)).collect::<Vec<_>>();
        let setup = setup.into_iter().map(|key| self.insert(key)).collect();
        self.focus = self.rng.bool().then(|| self.key());
        let threads = (0..threads).map(|_| self.ops(length)).collect();
        Program { kind: self.kind, setup, threads }
    }

    pub fn ops(&mut self, length: usize) -> Vec<Op> {
        (0..length).map(|_| self.any()).collect()
    }

    pub fn insert(&mut self, key: Key) -> Call {
        Call::Insert(key, self.value(key))
    }

    /// A snapshot, or an iterator where there are none.
    #[cfg(pnb_model)]
    pub fn view(&mut self) -> Op {
        if self.kind.has(Op::Snapshot) { Op::Snapshot } else { self.op(Open) }
    }

    fn any(&mut self) -> Op {
        let mut ticket = self.rng.u32(..MIX.iter().map(|(_, weight)| weight).sum::<u32>());
        for (family, weight) in MIX {
            if ticket < weight {
                return self.op(family);
            }
            ticket -= weight;
        }
        unreachable!("the ticket is below the sum of the weights")
    }

    /// A member of `family` that the kind of tree has.
    pub fn op(&mut self, family: Family) -> Op {
        let family = match family {
            Bulk if self.kind == Kind::Bst => Shrink,
            Atomic if self.kind == Kind::Bst => Grow,
            _ => family,
        };
        loop {
            let op = self.candidate(family);
            if self.kind.has(op) {
                return op;
            }
        }
    }

    fn candidate(&mut self, family: Family) -> Op {
        let key = self.key();
        let likely = self.offered.get(&key).copied();
        Op::Call(
            match (family, self.rng.u8(..if matches!(family, Read | Bulk) { 16 } else { 12 })) {
                (Read, 0..=1) => Call::Contains(key),
                (Read, 2) => Call::Get(key),
                (Read, 3) if self.rng.u8(..4) == 0 => Call::GetOrFail(key),
                (Read, 3) => Call::GetMany([key, self.key(), self.key()]),
                (Read, 4) => Call::First,
                (Read, 5) => Call::Last,
                (Read, 6) => Call::LowerBound(self.bound(key)),
                (Read, 7) => Call::UpperBound(self.bound(key)),
                (Read, 8) if self.rng.u8(..4) == 0 => Call::Duplicate,
                (Read, 8) => Call::IsEmpty,
                (Read, 9) => Call::Rank(key),
                (Read, 10) => Call::GetIndex(self.rng.usize(..=key as usize)),
                (Read, 11) => Call::CountRange(self.span()),
                (Read, 12) if self.rng.bool() => Call::Prefix(key),
                (Read, 12) => Call::ScanBack(self.span()),
                (Read, _) => Call::Scan(self.span()),
                (Grow, 0) => Call::TryInsert(key, self.value(key)),
                (Grow, 1) => Call::GetOrInsert(key, self.value(key)),
                (Grow, 2) => Call::Add(key, self.value(key)),
                (Grow, 3) => Call::Compute(key, self.value(key)),
                (Grow, 4) => Call::CompareExchange(key, None, Some(self.value(key))),
                (Grow, 5) => Call::CompareExchange(key, likely, Some(self.value(key))),
                (Grow, _) => self.insert(key),
                (Shrink, 0..=1) => Call::PopFirst,
                (Shrink, 2..=3) => Call::PopLast,
                (Shrink, 4) => Call::RemoveIf(key),
                (Shrink, 5) => Call::CompareExchange(key, likely, None),
                (Shrink, _) => Call::Remove(key),
                (Bulk, 0) => Call::Clear,
                (Bulk, 1..=2) => Call::Retain,
                (Bulk, 3..=4) => Call::Extract(self.span()),
                (Bulk, 5) => Call::SplitOff(if self.rng.u8(..3) == 0 { 0 } else { key }),
                (Bulk, 6) => Call::Append(self.some_keys(3), self.value(key)),
                (Bulk, 7..=8) => Call::Extend(self.run(key), self.value(key)),
                (Bulk, 9) => Call::Take,
                (Bulk, 10..=11) => return Op::Take,
                (Bulk, _) => Call::RemoveRange(self.span()),
                (Atomic, 0..=4) => Call::Apply(self.batch()),
                (Atomic, _) => Call::Transact(self.plan()),
                (Open, 0..=3) => return Op::Snapshot,
                (Open, 4..=5) => return Op::Begin(self.plan()),
                (Open, 6..=9) => return Op::Range(self.span(), self.order()),
                (Open, _) => return Op::Live(self.span(), self.order()),
                (Tend, 0..=1) => return Op::Peek,
                (Tend, 2) => return Op::Count,
                (Tend, 3..=6) => return Op::CloseOldest,
                (Tend, 7..=9) => return Op::CloseNewest,
                (Tend, _) => Call::Reclaim,
            },
        )
    }

    /// Mostly a few keys. Sometimes it fills or empties a stretch of the tree.
    pub fn batch(&mut self) -> Batch {
        let (one, other) = (self.key(), self.anywhere());
        let stretch = Keys::of(one.min(other)..=one.max(other));
        let (removed, stored) = match self.rng.u8(..10) {
            0 => (stretch, self.some_keys(1)),
            1 => (self.some_keys(1), stretch),
            2..=5 => (self.some_keys(2), Keys::of([one, other])),
            _ => (self.some_keys(3), self.some_keys(3)),
        };
        Batch { removed, stored, value: self.value(one) }
    }

    pub fn plan(&mut self) -> Plan {
        use Rule::{Commit, FailIfOdd, SwapIfOdd};
        Plan {
            before: (self.rng.u8(..3) > 0).then(|| self.step()),
            rule: [Commit, SwapIfOdd, SwapIfOdd, FailIfOdd][self.rng.usize(..4)],
            after: (self.rng.u8(..3) == 0).then(|| self.step()),
            ..Plan::new(self.some_keys(3), self.batch())
        }
    }

    fn step(&mut self) -> Step {
        match self.rng.u8(..14) {
            0 => Step::UntrackedGet(self.key()),
            1 => Step::UntrackedRange(self.span()),
            2 => Step::End(self.order()),
            3..5 => Step::Pop(self.order()),
            5 => Step::RemoveRange(self.span()),
            6 => Step::Update(self.key()),
            7..9 => Step::Undo(self.key(), self.key()),
            _ => Step::Range(self.span(), self.order(), [1, 2, 3, usize::MAX][self.rng.usize(..4)]),
        }
    }

    /// Neighbours from `first` on, with some gaps, that reach over two leaves or so.
    pub fn run(&mut self, first: Key) -> Keys {
        let end = self.keys.min(first + self.rng.u64(2..10));
        Keys::of((first..end).filter(|&key| key == first || self.rng.u8(..4) > 0))
    }

    fn some_keys(&mut self, most: usize) -> Keys {
        Keys::of((0..self.rng.usize(..=most)).map(|_| self.key()))
    }

    pub fn order(&mut self) -> Order {
        use Order::{Alternate, Backward, Forward};
        [Forward, Forward, Backward, Backward, Alternate][self.rng.usize(..5)]
    }

    pub fn key(&mut self) -> Key {
        match self.focus {
            Some(focus) if self.rng.u8(..4) != 0 => {
                self.rng.u64(focus.saturating_sub(3)..self.keys.min(focus + 4))
            }
            _ => self.anywhere(),
        }
    }

    /// A key, whatever the focus.
    pub fn anywhere(&mut self) -> Key {
        self.rng.u64(..self.keys)
    }

    pub fn value(&mut self, key: Key) -> Value {
        self.values += Value::from(self.kind.has_values());
        self.offered.insert(key, self.values);
        self.values
    }

    fn bound(&mut self, key: Key) -> Bound<Key> {
        if self.rng.bool() { Bound::Included(key) } else { Bound::Excluded(key) }
    }

    fn span(&mut self) -> Span {
        let (one, other) = (self.key(), self.key());
        let (low, high) = (self.bound(one.min(other)), self.bound(one.max(other)));
        match self.rng.u8(..8) {
            0..=1 => EVERYTHING,
            2 => (Bound::Unbounded, high),
            3 => (low, Bound::Unbounded),
            _ => (low, high),
        }
    }
}
