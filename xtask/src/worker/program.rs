//! What each thread of a round does.

use std::fmt;

use crate::op::{Call, Op};
use crate::subject::Kind;

#[derive(Clone, Debug)]
pub struct Program {
    pub kind: Kind,
    /// The calls that shape the tree before the threads start.
    pub setup: Vec<Call>,
    pub threads: Vec<Vec<Op>>,
}

#[cfg(pnb_model)]
impl Program {
    /// Each program that lacks one operation of this one.
    pub fn cuts(&self) -> impl Iterator<Item = Self> {
        let lengths = self.threads.iter().map(Vec::len).enumerate();
        let places = lengths.flat_map(|(thread, len)| (0..len).rev().map(move |at| (thread, at)));
        let in_threads = places.map(|(thread, at)| {
            let mut smaller = self.clone();
            smaller.threads[thread].remove(at);
            smaller
        });
        in_threads.chain((0..self.setup.len()).map(|at| {
            let mut smaller = self.clone();
            smaller.setup.remove(at);
            smaller
        }))
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "on {}, after {:?}", self.kind, self.setup)?;
        let mut threads = self.threads.iter().enumerate();
        threads.try_for_each(|(thread, ops)| write!(f, "\n  thread {thread} runs {ops:?}"))
    }
}

/// Inserts the even keys below `keys` in ascending order, which leaves 4 in each leaf of a wide tree.
#[cfg(pnb_model)]
pub fn packed(keys: u64) -> Vec<Call> {
    (0..keys).step_by(2).map(|key| Call::Insert(key, 0)).collect()
}

/// Inserts the even keys below `keys`, a power of two, in an order that balances the binary tree.
#[cfg(pnb_model)]
pub fn balanced(keys: u64) -> Vec<Call> {
    let order = (0..keys).map(|index| index.reverse_bits() >> (keys - 1).leading_zeros());
    order.filter(|key| key % 2 == 0).map(|key| Call::Insert(key, 0)).collect()
}
