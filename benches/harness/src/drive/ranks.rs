//! The workloads that ask for ranks among writes.

use std::hint::black_box;

use anyhow::{Result, ensure};

use super::stream::{Op, Stream};
use super::{Sample, Turn, check, clock};
use crate::keys::Integers;
use crate::map::Ranked;
use crate::workload::Mix;

/// Of the operations, `percent` are ranks, and the others insert and remove.
pub(crate) fn ranks<R: Ranked>(percent: u32, turn: &Turn, size: usize) -> Result<Sample> {
    let map = R::load(check::entries(&Integers, size));
    // The first count of a map may take longer than the warm-up.
    black_box(map.rank(u64::MAX));
    let (rates, _) = clock::run(turn, &|thread, meter| {
        let mix = Mix::uniform(percent, 0, 1);
        let mut stream = Stream::new(&Integers, size, mix, None, turn.seed_of(thread));
        loop {
            for (op, key) in stream.next_batch() {
                match op {
                    Op::Insert => map.insert(key, *key),
                    Op::Remove => _ = black_box(map.remove(key)),
                    Op::Get | Op::Scan(_) => _ = black_box(map.rank(*key)),
                }
                if !meter.add(1) {
                    return;
                }
            }
        }
    });
    let mut keys = Vec::new();
    map.scan(&0, usize::MAX, |&key, _| keys.push(key));
    for (position, &key) in keys.iter().enumerate().step_by(1 + size / 1000) {
        let rank = map.rank(key);
        ensure!(rank == position, "the key at position {position} has the rank {rank}");
    }
    Ok(vec![rates.iter().sum()])
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::map::Map;
    use crate::peers::{Locked, SkipMap};

    fn not_less(map: &impl Map<u64>, key: u64) -> usize {
        let mut count = 0;
        map.scan(&key, usize::MAX, |_, _| count += 1);
        count
    }

    impl Ranked for Locked<u64> {
        fn rank(&self, key: u64) -> usize {
            not_less(self, 0) - not_less(self, key)
        }
    }

    /// Counts from the wrong end.
    impl Ranked for SkipMap<u64> {
        fn rank(&self, key: u64) -> usize {
            not_less(self, key)
        }
    }

    #[test]
    fn wrong_ranks_fail_and_right_ones_pass() {
        let turn = Turn { threads: 1, time: Duration::from_millis(1), seed: 0 };
        assert!(ranks::<Locked<u64>>(10, &turn, 50).is_ok());
        assert!(ranks::<SkipMap<u64>>(10, &turn, 50).is_err());
    }
}
