//! The checker accepts and rejects the histories that it should.

use std::ops::Range;

use fastrand::Rng;

use super::*;
use crate::generator::Generator;
use crate::op::{Batch, Call, EVERYTHING, Entry, Keys, Op, Order, Plan, Reply, Step};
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

/// Panics if the checker cannot decide.
fn accepts(history: &History) -> bool {
    let verdict = history.verdict();
    assert_ne!(verdict, Verdict::Undecided, "{history}");
    let has_a_plain_order = || checker::has_a_plain_order(history, &Budget::default());
    assert!(verdict == Verdict::Linearizable || !has_a_plain_order(), "{history}");
    verdict == Verdict::Linearizable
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
    assert!(accepts(&seesaw(&[(5, 5), (9, 9)])));
    assert!(accepts(&seesaw(&[(1, 1), (5, 5), (9, 9)])));
    assert!(accepts(&seesaw(&[(1, 1), (5, 5)])));
    assert_eq!(seesaw(&[(5, 5)]).check().unwrap_err().broken, Broken::Linearizability);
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
        let reply = spec::apply(&mut contents, call);
        calls.push((time, call, reply));
    }
    history(&[], &calls)
}

#[test]
fn no_cut_makes_a_fault_where_there_was_none() {
    for whole in (0..100).map(linearizable) {
        assert!(accepts(&whole), "{whole}");
        for cut in whole.cuts() {
            assert!(accepts(&cut), "{whole}\nwas cut to\n{cut}");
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
        assert_eq!(accepts(&history(&[(1, 0), (2, 0)], &calls)), right);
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
        assert_eq!(accepts(&history(&[(1, 0)], &calls)), right);
    }
}

#[test]
fn a_bulk_removal_spares_a_key_only_if_it_was_absent_meanwhile() {
    for (old, right) in [(None, true), (Some(0), false)] {
        let initial: Vec<_> = [(1, 0)].into_iter().chain(old.map(|old| (2, old))).collect();
        let calls = [
            (0..5, Call::RemoveRange(EVERYTHING), Reply::Unknown),
            (1..2, Call::Insert(2, 7), Reply::Value(old)),
            (3..4, Call::Get(1), Reply::Value(Some(0))),
            (6..7, Call::Scan(EVERYTHING), Reply::Entries(vec![(2, 7)])),
        ];
        assert_eq!(accepts(&history(&initial, &calls)), right);
    }
}

#[test]
fn a_bulk_removal_goes_in_key_order() {
    for (left, right) in [((2, 0), true), ((1, 0), false)] {
        let calls = [
            (0..3, Call::RemoveRange(EVERYTHING), Reply::Unknown),
            (1..2, Call::Scan(EVERYTHING), Reply::Entries(vec![left])),
        ];
        assert_eq!(accepts(&history(&[(1, 0), (2, 0)], &calls)), right);
    }
}

#[test]
fn take_and_clear_are_never_seen_half_done() {
    let all = [(1, 0), (2, 0)];
    for (call, reply) in [(Call::Clear, Reply::Nothing), (Call::Take, Reply::Entries(all.into()))] {
        for (gone, right) in [(0, true), (1, false), (2, true)] {
            let scan = (1..2, Call::Scan(EVERYTHING), Reply::Entries(all[gone..].into()));
            assert_eq!(accepts(&history(&all, &[(0..3, call, reply.clone()), scan])), right);
        }
    }
}

#[test]
fn a_write_beside_take_is_in_its_result_or_in_the_map() {
    for (taken, left, right) in [(1, 0, true), (0, 1, true), (1, 1, false), (0, 0, false)] {
        let calls = [
            (0..3, Call::Take, Reply::Entries(vec![(1, 7); taken])),
            (1..2, Call::Insert(1, 7), Reply::Value(None)),
            (4..5, Call::Scan(EVERYTHING), Reply::Entries(vec![(1, 7); left])),
        ];
        assert_eq!(accepts(&history(&[], &calls)), right);
    }
}

#[test]
fn retain_sees_no_key_that_was_gone_before_its_call() {
    for (removal, right) in [(0..3, true), (0..1, false)] {
        let calls = [
            (removal, Call::Remove(1), Reply::Value(Some(0))),
            (2..4, Call::Retain, Reply::Entries(vec![(1, 0)])),
        ];
        assert_eq!(accepts(&history(&[(1, 0)], &calls)), right);
    }
}

#[test]
fn retain_sees_no_key_whose_write_failed() {
    for (expected, reply, right) in [(None, Ok(()), true), (Some(5), Err(None), false)] {
        let calls = [
            (0..3, Call::Retain, Reply::Entries(vec![(1, 0)])),
            (1..2, Call::CompareExchange(1, expected, Some(0)), Reply::Swapped(reply)),
        ];
        assert_eq!(accepts(&history(&[], &calls)), right);
    }
}

fn storing(keys: &[u64]) -> Batch {
    Batch { stored: Keys::of(keys.iter().copied()), ..Batch::default() }
}

#[test]
fn a_batch_is_never_seen_half_done_but_an_append_may_be() {
    let insert = |key| (Call::Insert(key, 0), Reply::Unknown);
    for (call, reply, right) in [
        (Call::Apply(storing(&[1, 2])), Reply::Nothing, false),
        (Call::Append(Keys::of([1, 2]), 0), Reply::Parts(vec![insert(1), insert(2)]), true),
    ] {
        let calls =
            [(0..3, call, reply), (1..2, Call::Scan(EVERYTHING), Reply::Entries(vec![(1, 0)]))];
        assert_eq!(accepts(&history(&[], &calls)), right);
    }
}

#[test]
fn the_inserts_of_one_call_take_effect_in_order() {
    let inserts = Reply::Parts([1, 2].map(|key| (Call::Insert(key, 0), Reply::Unknown)).into());
    for (seen, right) in [(1, true), (2, false)] {
        let calls = [
            (0..3, Call::Extend(Keys::of([1, 2]), 0), inserts.clone()),
            (1..2, Call::Scan(EVERYTHING), Reply::Entries(vec![(seen, 0)])),
        ];
        assert_eq!(accepts(&history(&[], &calls)), right);
    }
}

#[test]
fn a_count_is_of_one_instant() {
    for (count, right) in [(1, true), (2, true), (0, false)] {
        let calls = [
            (0..5, Call::Rank(10), Reply::Count(count)),
            (1..2, Call::Insert(1, 1), Reply::Value(None)),
            (3..4, Call::Remove(9), Reply::Value(Some(9))),
        ];
        assert_eq!(accepts(&history(&[(9, 9)], &calls)), right);
    }
}

#[test]
fn of_two_transactions_one_sees_the_other_even_in_a_range() {
    let by_range = Plan {
        before: Some(Step::Range(EVERYTHING, Order::Forward, 9)),
        ..Plan::new(Keys::default(), storing(&[1]))
    };
    for (found, right) in [(vec![(2, 0)], true), (vec![], false)] {
        let calls = [
            (0..3, Call::Commit(Keys::of([1]), storing(&[2])), Reply::Entries(vec![])),
            (
                1..2,
                Call::Transact(by_range),
                spec::apply(&mut found.into_iter().collect(), Call::Transact(by_range)),
            ),
        ];
        assert_eq!(accepts(&history(&[], &calls)), right);
    }
}

#[test]
fn a_conflict_needs_a_write_to_its_keys_meanwhile() {
    for (key, time, right) in [(1, 3..4, true), (2, 3..4, false), (1, 0..1, false)] {
        let calls = [
            (2..5, Call::Conflict(Keys::of([1])), Reply::Nothing),
            (time, Call::Insert(key, 7), Reply::Value(None)),
        ];
        let fault = history(&[], &calls).check().err().map(|fault| fault.broken);
        assert_eq!(fault, (!right).then_some(Broken::Progress));
    }
}

/// A transaction that reads key 1, and finds these values in its runs.
fn reruns(time: Range<u64>, values: &[u64]) -> (Range<u64>, Call, Reply) {
    let call = Call::Commit(Keys::of([1]), Batch::default());
    let run = |&value| (call, Reply::Entries(vec![(1, value)]));
    (time, call, Reply::Parts(values.iter().map(run).collect()))
}

#[test]
fn a_later_run_of_a_transaction_reads_no_earlier_instant() {
    for (values, right) in [([0, 7], true), ([7, 7], true), ([7, 0], false)] {
        let calls = [reruns(0..3, &values), (1..2, Call::Insert(1, 7), Reply::Value(Some(0)))];
        assert_eq!(accepts(&history(&[(1, 0)], &calls)), right);
    }
}

#[test]
fn transactions_that_run_many_times_are_decided_within_the_budget() {
    for (last, right) in [(0, true), (7, false)] {
        let mut calls: Vec<_> = (0..3).map(|at| reruns(at..at + 10, &[0; 12])).collect();
        calls.push((20..21, Call::Get(1), Reply::Value(Some(last))));
        assert_eq!(accepts(&history(&[(1, 0)], &calls)), right);
    }
}

#[test]
fn an_entry_that_is_split_off_is_neither_lost_nor_doubled() {
    for (moved, popped, right) in
        [(true, false, true), (false, true, true), (true, true, false), (false, false, false)]
    {
        let calls = [
            (0..3, Call::SplitOff(1), Reply::Removed(Vec::from_iter(moved.then_some((1, 0))))),
            (1..2, Call::PopFirst, Reply::Entry(popped.then_some((1, 0)))),
        ];
        assert_eq!(accepts(&history(&[(1, 0)], &calls)), right);
    }
}

/// Bulk removals that race for 40 keys, with nobody to see who took which.
fn scramble(counts: [usize; 3]) -> History {
    let call = |(at, count)| (at..at + 10, Call::RemoveRange(EVERYTHING), Reply::Count(count));
    let initial: Vec<_> = (0..40).map(|key| (key, 0)).collect();
    history(&initial, &(0..).zip(counts).map(call).collect::<Vec<_>>())
}

#[test]
fn bulk_removals_that_race_are_decided_within_the_budget() {
    assert!(accepts(&scramble([13, 13, 14])));
    assert!(!accepts(&scramble([13, 13, 13])));
    assert!(!accepts(&scramble([13, 14, 14])));
}

#[test]
fn a_bulk_removal_that_may_take_or_spare_each_of_many_keys_is_decided_within_the_budget() {
    for (count, right) in [(20, true), (19, false)] {
        let insert = |key| (2 * key + 1..2 * key + 2, Call::Insert(key, 0), Reply::Value(None));
        let spared = (0..40).step_by(2).map(|key| (key, 0)).collect();
        let mut calls: Vec<_> = (0..40).map(insert).collect();
        calls.push((0..100, Call::RemoveRange(EVERYTHING), Reply::Count(count)));
        calls.push((101..102, Call::Scan(EVERYTHING), Reply::Entries(spared)));
        assert_eq!(accepts(&history(&[], &calls)), right);
    }
}

#[test]
fn batches_whose_order_shows_late_are_decided_within_the_budget() {
    // Each pair of batches races for a key of its own, and only the last call shows who won.
    let apply = |value| {
        let (key, batch) = (value / 2, Batch { value, ..storing(&[value / 2]) });
        (4 * key + value % 2..4 * key + 2 + value % 2, Call::Apply(batch), Reply::Nothing)
    };
    for (last, right) in [(46, true), (47, true), (0, false)] {
        let winners = (0..23).map(|key| (key, 2 * key + key % 2)).chain([(23, last)]);
        let mut calls: Vec<_> = (0..48).map(apply).collect();
        calls.push((100..101, Call::Scan(EVERYTHING), Reply::Entries(winners.collect())));
        assert_eq!(accepts(&history(&[], &calls)), right);
    }
}

/// A batch of 30 keys lands inside a bulk removal, and another removes what that has left.
fn flood(counts: [usize; 2]) -> History {
    let calls = [
        (0..3, Call::RemoveRange(EVERYTHING), Reply::Count(counts[0])),
        (1..2, Call::Apply(storing(&Vec::from_iter(0..30))), Reply::Nothing),
        (4..5, Call::RemoveRange(EVERYTHING), Reply::Count(counts[1])),
    ];
    history(&[], &calls)
}

#[test]
fn a_batch_that_lands_inside_a_bulk_removal_is_accepted_only_if_the_counts_add_up() {
    assert_eq!(checker::judge(&flood([15, 15]), &Budget::new(3000)), Verdict::Undecided);
    assert_eq!(flood([15, 15]).verdict_within(Budget::new(3000)), Verdict::Linearizable);
    for counts in [[15, 14], [15, 16]] {
        assert_eq!(flood(counts).verdict_within(Budget::new(3000)), Verdict::Undecided);
    }
}

#[test]
fn a_search_that_runs_out_of_budget_gives_no_verdict() {
    for counts in [[13, 13, 14], [13, 13, 13]] {
        assert_eq!(checker::judge(&scramble(counts), &Budget::new(100)), Verdict::Undecided);
    }
}
