//! The workloads of a table and its index, which must always hold the same players.

use anyhow::{Result, ensure};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::{Sample, Turn, clock};
use crate::keys::scatter;
use crate::map::Table;
use crate::workload::OnTable;

const SCORES: u64 = 1 << 24;

pub(crate) fn table<T: Table>(workload: OnTable, turn: &Turn, size: usize) -> Result<Sample> {
    let players = size as u64;
    let table = T::load((0..players).map(|number| (scatter(number), scatter(!number) % SCORES)));
    let (rates, wrong_exports) = clock::run(turn, &|thread, meter| {
        let mut wrong_exports = 0;
        let mut rng = SmallRng::seed_from_u64(turn.seed_of(thread));
        loop {
            let work = if workload == OnTable::Exported && thread == 1 {
                wrong_exports += u64::from(!agrees(&table, players));
                2 * players
            } else {
                table.set_score(scatter(rng.random_range(0..players)), rng.random_range(0..SCORES));
                1
            };
            if !meter.add(work) {
                return wrong_exports;
            }
        }
    });
    let wrong_exports: u64 = wrong_exports.iter().sum();
    ensure!(wrong_exports == 0, "{wrong_exports} of the exports saw a part of a move");
    ensure!(agrees(&table, players), "wrong contents: the index disagrees with the table");
    Ok(match workload {
        OnTable::Moves => vec![rates.iter().sum()],
        OnTable::Exported => rates,
    })
}

/// Whether the table and the index have that many players each, and the same digest.
fn agrees(table: &impl Table, players: u64) -> bool {
    fn add((count, digest): &mut (u64, u64), id: u64, score: u64) {
        *count += 1;
        *digest = digest.wrapping_add((id | 1).wrapping_mul(score + 1));
    }
    let (mut rows, mut indexed) = ((0, 0), (0, 0));
    table.export(|id, score| add(&mut rows, id, score), |id, score| add(&mut indexed, id, score));
    rows == indexed && rows.0 == players
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::peers::LockedTable;

    /// Moves players in the first table alone, and takes its index from the second.
    struct Stale([LockedTable; 2]);

    impl Table for Stale {
        fn load(players: impl Iterator<Item = (u64, u64)>) -> Self {
            let players: Vec<_> = players.collect();
            Self([(); 2].map(|()| LockedTable::load(players.iter().copied())))
        }

        fn set_score(&self, id: u64, score: u64) {
            self.0[0].set_score(id, score);
        }

        fn export(&self, table: impl FnMut(u64, u64), index: impl FnMut(u64, u64)) {
            self.0[0].export(table, |_, _| ());
            self.0[1].export(|_, _| (), index);
        }
    }

    #[test]
    fn a_stale_index_fails_and_a_sound_one_passes() {
        let turn = Turn { threads: 2, time: Duration::from_millis(1), seed: 0 };
        for workload in [OnTable::Moves, OnTable::Exported] {
            assert!(table::<LockedTable>(workload, &turn, 10).is_ok());
            assert!(table::<Stale>(workload, &turn, 10).is_err());
        }
    }
}
