//! Two maps of a group as one subject. Each holds half of the keys, by [`home`].
//!
//! A call on one key goes to its map alone. One that spans keys is a snapshot or a transaction of the group,
//! or else a plain call on each map in turn, and then its reply has a part for each.

use std::any::Any;
use std::ops::RangeBounds;

use pnb_scan::{Group, GroupTransaction, PnbMap};

use super::frozen::{Difference, Place};
use super::{Boxed, Entries, Frozen, Item, Open, Subject};
use crate::op::{Batch, Call, EVERYTHING, Entry, Key, Keys, Plan, Reply, Run, Span, Step, home};

type Inline = PnbMap<u64, u64>;
type OutOfLine = PnbMap<Boxed, Boxed>;

pub struct Grouped {
    inline: Inline,
    /// It is dropped after one of its maps and before the other.
    group: Group,
    boxed: OutOfLine,
}

impl Grouped {
    pub fn new() -> Self {
        let group = Group::new();
        Self { inline: group.map_with_tiny_nodes(), boxed: group.map_with_tiny_nodes(), group }
    }

    fn halves(&self) -> [&dyn Subject; 2] {
        [&self.inline, &self.boxed]
    }

    fn both(&self) -> (&Inline, &OutOfLine) {
        (&self.inline, &self.boxed)
    }

    fn transact(&self, plan: Plan) -> Reply {
        plan.run(|body| {
            self.group.transaction(self.both(), |(inline, boxed)| body(&mut [inline, boxed]))
        })
    }

    /// Makes `call` on each map. It reads `span` there, and with `removes` empties that too.
    fn in_turn(&self, call: Call, span: Span, removes: bool) -> Reply {
        let part = |(place, half): (usize, &dyn Subject)| {
            let read = Keys::of(
                (0..Keys::SPREAD).filter(|&key| span.contains(&key) && home(key, 2) == place),
            );
            let removed = if removes { read } else { Keys::default() };
            (Call::Commit(read, Batch { removed, ..Batch::default() }), half.call(call))
        };
        Reply::Parts(self.halves().into_iter().enumerate().map(part).collect())
    }
}

impl Subject for Grouped {
    fn call(&self, call: Call) -> Reply {
        let half = |key| self.halves()[home(key, 2)];
        let one_by_one = |calls: &mut dyn Iterator<Item = Call>| {
            Reply::Parts(calls.map(|call| (call, self.call(call))).collect())
        };
        let blind = |writes| Plan::new(Keys::default(), writes);
        match call {
            _ if let Some(key) = call.key() => half(key).call(call),
            Call::GetMany(keys) => one_by_one(&mut keys.into_iter().map(Call::Get)),
            Call::Append(keys, value) => {
                one_by_one(&mut keys.iter().map(|key| Call::Insert(key, value)))
            }
            Call::CountRange(span) => {
                let (inline, boxed) = self.group.snapshot(self.both());
                Reply::Count(inline.count_range(span) + boxed.count_range(Boxed::span(span)))
            }
            Call::Apply(batch) => {
                let mut homes = batch.writes().map(|(key, _)| home(key, 2));
                match homes.next().filter(|&first| homes.all(|other| other == first)) {
                    Some(place) => self.halves()[place].call(call),
                    None => self.transact(blind(batch)),
                }
            }
            Call::Transact(plan) => self.transact(plan),
            Call::Clear => self.transact(Plan {
                before: Some(Step::RemoveRange(EVERYTHING)),
                ..blind(Batch::default())
            }),
            Call::Take => self.in_turn(call, EVERYTHING, true),
            Call::ScanBack(span) => self.in_turn(call, span, false),
            Call::Scan(span) => Reply::Entries(self.range(span).collect()),
            Call::Reclaim => {
                self.halves().into_iter().for_each(|half| _ = half.call(call));
                Reply::Nothing
            }
            _ => unreachable!("a group has no {call:?}"),
        }
    }

    fn range(&self, span: Span) -> Entries<'_> {
        let (inline, boxed) = self.group.snapshot(self.both());
        let inline = inline.range(span).map(|(key, value)| (key.number(), value.number()));
        let boxed =
            boxed.range(Boxed::span(span)).map(|(key, value)| (key.number(), value.number()));
        Box::new(merged([inline.collect(), boxed.collect()]).into_iter())
    }

    fn live_range(&self, _: Span) -> Entries<'_> {
        unreachable!("a group has no live ranges")
    }

    fn snapshot(&self) -> Option<Box<dyn Frozen>> {
        let (inline, boxed) = self.group.snapshot(self.both());
        Some(Box::new(Pair([Box::new(inline), Box::new(boxed)])))
    }

    fn take_all(&self) -> Box<dyn Frozen> {
        unreachable!("a group has no `take`")
    }

    fn begin(&self) -> Box<dyn Open + '_> {
        Box::new(self.group.begin(self.both()))
    }

    fn check(&self) -> Result<(), String> {
        self.halves().into_iter().try_for_each(Subject::check)
    }
}

impl<'g> Open for GroupTransaction<'g, (&'g Inline, &'g OutOfLine)> {
    fn perform(&mut self, plan: Plan) -> Run {
        let (inline, boxed) = self.parts();
        plan.perform(&mut [inline, boxed])
    }

    fn finish(self: Box<Self>) -> bool {
        self.commit().is_ok()
    }
}

fn merged<T: Ord + Clone>(halves: [Vec<T>; 2]) -> Vec<T> {
    assert!(halves.iter().all(|half| half.is_sorted()), "each map gives its keys in order");
    let mut all = halves.concat();
    all.sort_unstable();
    all
}

/// The snapshots of both maps.
struct Pair([Box<dyn Frozen>; 2]);

impl Frozen for Pair {
    fn entries(&self) -> Vec<Entry> {
        merged(self.0.each_ref().map(|half| half.entries()))
    }

    fn len(&self) -> usize {
        self.0.iter().map(|half| half.len()).sum()
    }

    fn holds(&self, entry: Entry) -> bool {
        self.0[home(entry.0, 2)].holds(entry)
    }

    fn before(&self, key: Key) -> Option<Entry> {
        self.0.iter().filter_map(|half| half.before(key)).max()
    }

    fn place(&self, key: Key) -> Place {
        let [one, other] = self.0.each_ref().map(|half| half.place(key));
        let next = one.next.into_iter().chain(other.next).min();
        Place { rank: one.rank + other.rank, rest: one.rest + other.rest, next }
    }

    fn differences(&self, newer: &dyn Any) -> Vec<Difference> {
        let newer: &Self = newer.downcast_ref().expect("both are of one group");
        merged([0, 1].map(|place| self.0[place].differences(&*newer.0[place])))
    }
}
