//! `PnbBst` as a subject: a map whose values are all zero.

use pnb_scan::PnbBst;

use super::item::Item;
use super::{Entries, Frozen, Open, Subject, old_value};
use crate::op::{Call, Reply, Span};

impl<T: Item> Subject for PnbBst<T> {
    fn call(&self, call: Call) -> Reply {
        match call {
            Call::Contains(key) => Reply::Found(self.contains(&T::new(key))),
            Call::Insert(key, _) => old_value(!self.insert(T::new(key))),
            Call::Remove(key) => old_value(self.remove(&T::new(key))),
            Call::Scan(span) => Reply::Entries(Subject::range(self, span).collect()),
            Call::Reclaim => {
                self.reclaim();
                Reply::Nothing
            }
            _ => unreachable!("the binary tree has no {call:?}"),
        }
    }

    fn range(&self, span: Span) -> Entries<'_> {
        Box::new(self.range(T::span(span)).map(|key| (key.number(), 0)))
    }

    fn live_range(&self, _: Span) -> Entries<'_> {
        unreachable!("the binary tree has no live ranges")
    }

    fn snapshot(&self) -> Option<Box<dyn Frozen>> {
        None
    }

    fn take_all(&self) -> Box<dyn Frozen> {
        unreachable!("the binary tree has no `take`")
    }

    fn begin(&self) -> Box<dyn Open + '_> {
        unreachable!("the binary tree has no transactions")
    }

    fn check(&self) -> Result<(), String> {
        self.check()
    }
}
