//! Snapshots and transactions that span several maps.

use std::sync::Arc;

use fastrand::Rng;
use pnb_scan::{Conflict, Group, PnbMap, PnbSet};

use crate::batches::random_batch;
use crate::common::hook::{Destructor, Event, Hooked, panics_at};
use crate::common::ledger::{Ledger, Tracked};
use crate::common::{elsewhere, race, read_while_writing};
use crate::driven::panic_of;
use crate::giving_way::{BODY, MOST_RUNS, beside};
use crate::item::{Model, assert_holds};

type Map = PnbMap<u64, u64>;

fn maps<const N: usize>(group: &Group) -> [Map; N] {
    [(); N].map(|()| group.map_with_tiny_nodes())
}

#[test]
fn random_commits_change_all_their_maps_or_none() {
    let (group, ledger, mut rng) = (Group::new(), Ledger::default(), Rng::with_seed(1));
    let all = [(); 3].map(|()| group.map_with_tiny_nodes::<u64, Tracked>());
    let (mut models, mut rounds_by_outcome) = ([(); 3].map(|()| Model::new()), [0; 2]);
    for round in 0..300 {
        let (mut drafts, mut tx, mut writes) = (models.clone(), group.begin(&all), 0);
        let (read, rival) = ((rng.usize(..3), rng.u64(..2)), (rng.usize(..3), rng.u64(..2)));
        tx.parts()[read.0].get(&(100 + read.1));
        for (part, draft) in tx.parts().iter_mut().zip(&mut drafts) {
            for (key, value) in random_batch(&mut rng, 60).into_iter().take(rng.usize(..3) * 20) {
                match value {
                    Some(value) => part.insert(key, ledger.track(value)),
                    None if part.remove(&key).is_none() => continue,
                    None => {}
                }
                draft.remove(&key);
                draft.extend(value.map(|value| (key, value)));
                writes += 1;
            }
        }
        all[rival.0].insert(100 + rival.1, ledger.track(round));
        let before = rng.bool().then(|| group.snapshot(&all));
        let fails = read == rival && writes > 0;
        assert_eq!(tx.commit().is_err(), fails, "round {round}");
        for index in 0..3 {
            let rivals = (index == rival.0).then_some((100 + rival.1, round));
            [&mut models[index], &mut drafts[index]].into_iter().for_each(|it| it.extend(rivals));
            let old = before.iter().flat_map(|before| before[index].iter().map(|(key, _)| key));
            assert!(before.is_none() || old.eq(models[index].keys()));
            assert_holds(&all[index], if fails { &models[index] } else { &drafts[index] }, "a map");
        }
        models = if fails { models } else { drafts };
        rounds_by_outcome[usize::from(fails)] += 1;
    }
    assert!(rounds_by_outcome.iter().all(|&rounds| rounds > 20), "{rounds_by_outcome:?}");
    drop(all);
    assert_eq!(ledger.alive(), 0);
}

#[test]
fn a_table_and_its_index_agree_in_every_snapshot_and_in_every_run() {
    const PLAYERS: u64 = 30;
    let group = Group::new();
    let (scores, ranking): (Map, PnbSet<u64>) = (group.map_with_tiny_nodes(), group.set());
    let entry = |(id, score): (u64, u64)| score * PLAYERS + id;
    (0..PLAYERS).for_each(|id| _ = (scores.insert(id, 0), ranking.insert(id)));
    race(4, |thread| {
        let mut rng = Rng::with_seed(thread);
        for _ in 0..1500 {
            let (id, score) = (rng.u64(..PLAYERS), rng.u64(..100));
            if thread == 0 {
                let (scores, ranking) = group.snapshot((&scores, &ranking));
                assert!(scores.iter().all(|(&id, &score)| ranking.contains(&entry((id, score)))));
                assert_eq!(ranking.len() as u64, PLAYERS);
                continue;
            }
            group.atomically((&scores, &ranking), |(scores, ranking)| {
                assert!(ranking.remove(&entry((id, scores.get(&id).unwrap()))));
                scores.insert(id, score);
                ranking.insert(entry((id, score)));
            });
        }
    });
    assert_eq!((scores.check(), ranking.check(), ranking.len() as u64), (Ok(()), Ok(()), PLAYERS));
}

#[test]
fn plain_reads_of_one_map_after_another_see_no_part_of_a_commit() {
    let group = Group::new();
    let [a, b] = maps(&group);
    let write =
        |round| group.atomically((&a, &b), |(a, b)| _ = (a.insert(0, round), b.insert(0, round)));
    read_while_writing(5000, write, || {
        let scan = |map: &Map| map.values().next();
        assert!([a.get(&0), b.get(&0), scan(&a), scan(&b), a.get(&0)].is_sorted());
    });
}

#[test]
fn a_read_in_one_map_guards_a_write_to_another() {
    let group = Group::new();
    let [a, b] = maps(&group);
    let (mut first, mut second) = (group.begin((&a, &b)), group.begin((&b, &a)));
    for (read, written) in [first.parts(), second.parts()] {
        written.insert(read.iter().count() as u64, 0);
    }
    assert_eq!((elsewhere(|| first.commit()), second.commit()), (Ok(()), Err(Conflict)));
    assert_eq!((a.len(), b.len()), (0, 1));
}

#[test]
fn a_slow_body_commits_and_holds_up_no_other_key_of_any_map() {
    let (group, mut runs) = (Group::new(), 0);
    let [a, b] = maps(&group);
    let rival = || {
        group.atomically((&b, &a), |(b, _)| b.insert(1, b.get(&1).unwrap_or(0) + 1));
        a.compute(2, |old| Some(old.map_or(0, |old| old + 1)));
    };
    beside(rival, || {
        group.atomically((&a, &b), |(in_a, in_b)| {
            runs += 1;
            assert!(runs <= MOST_RUNS, "the body starves");
            in_a.insert(3, in_a.get(&2).unwrap_or(0) + in_b.get(&1).unwrap_or(0));
            std::thread::sleep(BODY);
            elsewhere(|| (a.insert(1, runs), b.insert(2, runs)));
        })
    });
    assert!(a.contains_key(&3));
}

/// Each short scan of the other map closes the phase, many times for each attempt at the wide commit.
#[test]
fn a_commit_and_a_snapshot_of_many_maps_end_beside_a_busy_one() {
    let group = Group::new();
    let ([busy], shards) = (maps(&group), maps::<200>(&group));
    let write = |round| {
        group.atomically(&shards, |all| all.iter_mut().for_each(|shard| shard.insert(0, round)));
        assert!(group.snapshot(&shards).iter().all(|shard| shard.get(&0) == Some(&round)));
    };
    read_while_writing(20, write, || assert!(busy.insert(0, 0) <= busy.values().next()));
}

#[test]
fn a_map_of_another_group_or_one_that_is_named_twice_is_refused() {
    let group = Group::new();
    let ([own, second], [foreign]) = (maps(&group), maps(&Group::new()));
    own.insert(1, 1);
    for other in [&foreign, &Map::new(), &own.clone()] {
        for pair in [(&own, other), (other, &own), (other, other)] {
            assert!(panic_of(|| drop(group.snapshot(pair))).contains("another group"));
            assert!(panic_of(|| drop(group.begin(pair))).contains("another group"));
        }
    }
    let twice = || group.atomically(&[&own, &second, &own], |_| unreachable!());
    assert!(panic_of(twice).contains("named twice"));
    assert_eq!(group.clone().snapshot((&own, &own)).1.len(), 1);

    // A body cannot bring one in either.
    let mut both = group.begin((&own, &second));
    *both.parts().1 = foreign.begin();
    both.parts().0.insert(2, 2);
    assert!(panic_of(|| _ = both.commit()).contains("another group"));
    assert_eq!((own.len(), own.check()), (1, Ok(())));
}

#[test]
fn the_calls_take_tuples_of_one_to_six_and_slices_of_any_length() {
    let group = Group::new();
    let ([a, b, c, d], set) = (maps(&group), group.set::<u64>());
    let e = Arc::new(group.map_with_key_bytes(String::as_bytes));
    group.atomically((&a, &b, &c, &d, &e, &set), |(a, _, _, d, e, set)| {
        _ = (a.insert(1, 1), d.insert(4, 4), e.insert("e".to_owned(), 5_u64), set.insert(6));
    });
    let (.., last_map, last) = group.snapshot((&a, &b, &c, &d, &e, &set));
    assert_eq!((last_map.get("e"), last.len()), (Some(&5), 1));
    assert_eq!(group.transaction((&a,), |(a,)| a.pop_first().ok_or(())), Ok((1, 1)));
    let some = vec![&a, &d];
    assert_eq!(group.atomically(&some, |all| all[1].remove(&4)), Some(4));
    assert_eq!(group.atomically(&some[..0], |all| all.len()), group.snapshot(&some[..0]).len());
    assert!(a.is_empty() && d.is_empty());
}

#[test]
fn maps_snapshots_and_the_group_are_dropped_in_any_order() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..60 {
        let (group, ledger) = (Group::new(), Ledger::default());
        let [a, b] = [(); 2].map(|()| group.map_with_tiny_nodes::<u64, Tracked>());
        let write = |key| {
            group.atomically(&[&a, &b], |all| {
                all.iter_mut().for_each(|it| it.insert(key, ledger.track(0)))
            })
        };
        (0..20).for_each(write);
        let (old_a, old_b) = group.snapshot((&a, &b));
        (10..30).for_each(write);
        let mut all: [Box<dyn Send>; 5] =
            [Box::new(group), Box::new(a), Box::new(b), Box::new(old_a), Box::new(old_b)];
        rng.shuffle(&mut all);
        drop(all);
        assert_eq!(ledger.alive(), 0);
    }
}

#[test]
fn a_stalled_reader_of_one_map_holds_nothing_of_another() {
    let (group, ledger) = (Group::new(), Ledger::default());
    let [a, b] = [(); 2].map(|()| group.map_with_tiny_nodes::<u64, Tracked>());
    (0..20).for_each(|key| _ = b.insert(key, ledger.track(0)));
    let (snapshot, _) = group.snapshot((&a, &b));
    let stalled = (snapshot, a.iter(), a.begin());
    (0..20).for_each(|key| _ = b.insert(key, ledger.track(1)));
    b.reclaim();
    assert_eq!(ledger.alive(), 20);
    drop(stalled);
}

#[test]
fn a_panic_anywhere_leaves_all_maps_changed_or_none() {
    for event in [Event::Compare, Event::Clone, Event::Drop] {
        let panics = (0..).take_while(|&nth| {
            let (group, ledger) = (Group::new(), Ledger::default());
            let n = |number| Hooked::<Destructor>::new(&ledger, number);
            let all = [(); 2].map(|()| group.map_with_tiny_nodes());
            (0..12).for_each(|key| all.iter().for_each(|map| _ = map.insert(n(key % 8), n(0))));
            let write = || {
                group.atomically(&all, |all| {
                    for map in all {
                        map.pop_first();
                        (7..12).for_each(|key| map.insert(n(key), n(1)));
                    }
                })
            };
            let panicked = panics_at(event, nth, write);
            let lens = all.each_ref().map(|map| map.iter().count());
            let may_be_done = !panicked || event == Event::Drop;
            assert!(
                panicked && lens == [8; 2] || may_be_done && lens == [11; 2],
                "{event:?} {nth}"
            );
            assert!(all.iter().all(|map| map.check().is_ok()));
            drop(all);
            assert_eq!(ledger.alive(), 0, "{event:?} {nth}");
            panicked
        });
        assert!(panics.count() > 5);
    }
}
