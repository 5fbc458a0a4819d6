//! The checker accepts and rejects the histories that it should.

use std::ops::Range;

use fastrand::Rng;

use super::*;
use crate::generator::Generator;
use crate::op::{EVERYTHING, Entry};
use crate::spec;
use crate::subject::Kind;

fn history(initial: &[Entry], calls: &[(Range<u64>, Call, Reply)]) -> History {
    let records = calls.iter().enumerate().map(|(thread, (time, call, reply))| Record {
        thread,
        op: Op::Call(*call),
        reply: reply.clone(),
        called: time.start,
        returned: time.end,
    });
    History::new(initial.iter().copied().collect(), records.collect())
}

/// A scan beside a writer that inserts one end and then removes the other.
fn seesaw(seen: &[Entry]) -> History {
    let calls = [
        (0..1, Call::Insert(5, 5), Reply::Value(None)),
        (2..9, Call::Scan(EVERYTHING), Reply::Entries(seen.to_vec())),
        (3..4, Call::Insert(1, 1), Reply::Value(None)),
        (5..6, Call::Get(1), Reply::Value(Some(1))),
        (7..8, Call::Remove(9), Reply::Value(Some(9))),
        (10..11, Call::Remove(5), Reply::Value(Some(5))),
    ];
    history(&[(9, 9)], &calls)
}

#[test]
fn a_scan_shows_one_instant() {
    assert!(seesaw(&[(5, 5), (9, 9)]).check().is_ok());
    assert!(seesaw(&[(1, 1), (5, 5), (9, 9)]).check().is_ok());
    assert!(seesaw(&[(1, 1), (5, 5)]).check().is_ok());
    assert!(seesaw(&[(5, 5)]).check().is_err());
}

#[test]
fn shrinking_keeps_only_the_race() {
    let smallest = seesaw(&[(5, 5)]).shrink();
    let calls: Vec<_> = smallest.records.iter().map(Record::meaning).collect();
    assert_eq!(calls, [Call::Scan(EVERYTHING), Call::Insert(1, 1), Call::Remove(9)]);
    assert_eq!(smallest.initial, Contents::from([(9, 9)]));
    assert_eq!(smallest.overlaps(), 2);
}

/// Calls that take effect one by one, inside intervals that overlap their neighbours'.
fn linearizable(seed: u64) -> History {
    let mut generator = Generator::new(Rng::with_seed(seed), Kind::InlineMap, 5);
    let (mut contents, mut calls) = (Contents::new(), Vec::new());
    for (step, op) in (3..).zip(generator.ops(24)) {
        let Op::Call(call) = op else { continue };
        let (early, late) = (generator.rng.u64(..3), generator.rng.u64(..3));
        let time = 100 * (step - early) + step..100 * (step + late) + 50 + step;
        calls.push((time, call, spec::apply(&mut contents, call)));
    }
    history(&[], &calls)
}

#[test]
fn no_cut_makes_a_fault_where_there_was_none() {
    for whole in (0..100).map(linearizable) {
        assert!(checker::accepts(&whole), "{whole}");
        for cut in whole.cuts() {
            assert!(checker::accepts(&cut), "{whole}\nwas cut to\n{cut}");
        }
    }
}

#[test]
fn a_bulk_removal_may_be_seen_half_done_but_counts_exactly() {
    for (count, left, right) in [(2, None, true), (1, None, false), (1, Some((2, 0)), false)] {
        let calls = [
            (0..3, Call::RemoveRange(EVERYTHING), Reply::Count(count)),
            (1..2, Call::Scan(EVERYTHING), Reply::Entries(vec![(2, 0)])),
            (4..5, Call::First, Reply::Entry(left)),
        ];
        assert_eq!(history(&[(1, 0), (2, 0)], &calls).check().is_ok(), right);
    }
}

#[test]
fn retain_removes_only_what_its_predicate_has_seen() {
    for (seen, right) in [(vec![(1, 0), (1, 2)], true), (vec![(1, 0)], false)] {
        let calls = [
            (0..3, Call::Retain, Reply::Entries(seen)),
            (1..2, Call::Insert(1, 2), Reply::Value(Some(0))),
            (4..5, Call::Get(1), Reply::Value(None)),
        ];
        assert_eq!(history(&[(1, 0)], &calls).check().is_ok(), right);
    }
}

#[test]
fn a_bulk_removal_spares_a_key_only_if_it_was_absent_meanwhile() {
    for (old, right) in [(None, true), (Some(0), false)] {
        let initial: Vec<_> = [(1, 0)].into_iter().chain(old.map(|old| (2, old))).collect();
        let calls = [
            (0..5, Call::Clear, Reply::Nothing),
            (1..2, Call::Insert(2, 7), Reply::Value(old)),
            (3..4, Call::Get(1), Reply::Value(Some(0))),
            (6..7, Call::Scan(EVERYTHING), Reply::Entries(vec![(2, 7)])),
        ];
        assert_eq!(history(&initial, &calls).check().is_ok(), right);
    }
}
