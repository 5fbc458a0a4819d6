//! The workloads of transactions: transfers between accounts, whose total must never change.

use anyhow::{Result, ensure};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::{Sample, Turn, clock};
use crate::keys::scatter;
use crate::map::Ledger;
use crate::workload::OnLedger;

const OPENING_BALANCE: u64 = 1000;

pub(crate) fn ledger<L: Ledger>(workload: OnLedger, turn: &Turn, size: usize) -> Result<Sample> {
    // A transfer takes two.
    let accounts = size.max(2) as u64;
    let total = accounts * OPENING_BALANCE;
    let ledger = L::load((0..accounts).map(|number| (scatter(number), OPENING_BALANCE)));

    let (rates, wrong_sums) = clock::run(turn, &|thread, meter| {
        let mut wrong_sums = 0;
        if workload == OnLedger::Audited && thread == 1 {
            loop {
                wrong_sums += u64::from(ledger.total() != total);
                if !meter.add(accounts) {
                    return wrong_sums;
                }
            }
        }
        let mut rng = SmallRng::seed_from_u64(scatter(turn.seed) ^ thread as u64);
        loop {
            let from = rng.random_range(0..accounts);
            let to = (from + rng.random_range(1..accounts)) % accounts;
            ledger.transfer(scatter(from), scatter(to), rng.random_range(1..100));
            if !meter.add(1) {
                return wrong_sums;
            }
        }
    });
    let wrong_sums: u64 = wrong_sums.iter().sum();
    ensure!(wrong_sums == 0, "{wrong_sums} of the sums saw a part of a transfer");
    let left = ledger.total();
    ensure!(left == total, "wrong contents: the balances add up to {left}, not {total}");
    Ok(match workload {
        OnLedger::Transfers => vec![rates.iter().sum()],
        OnLedger::Audited => rates,
    })
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::map::Map;
    use crate::peers::{Locked, SkipMap};

    /// Takes the amount from one account, and gives it to none.
    impl Ledger for SkipMap<u64> {
        fn transfer(&self, from: u64, _: u64, amount: u64) {
            self.insert(&from, self.get(&from).unwrap().wrapping_sub(amount));
        }
    }

    #[test]
    fn a_ledger_that_loses_money_fails_and_a_sound_one_passes() {
        for (workload, threads) in [(OnLedger::Transfers, 1), (OnLedger::Audited, 2)] {
            let turn = Turn { threads, time: Duration::from_millis(1), seed: 0 };
            assert!(ledger::<Locked<u64>>(workload, &turn, 10).is_ok());
            assert!(ledger::<SkipMap<u64>>(workload, &turn, 10).is_err());
        }
    }
}
