//! The workloads of transactions: transfers between accounts, whose total must never change.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::clock::{self, Meter};
use super::{Sample, Turn};
use crate::keys::scatter;
use crate::map::Ledger;
use crate::workload::OnLedger;

const OPENING_BALANCE: u64 = 1000;
const HOT_ACCOUNTS: u64 = 10;

pub(crate) fn ledger<L: Ledger>(workload: OnLedger, turn: &Turn, size: usize) -> Result<Sample> {
    // A transfer takes two.
    let accounts = size.max(2) as u64;
    Ok(match workload {
        OnLedger::Transfers => vec![transfers::<L>(turn, accounts, None)?.iter().sum()],
        OnLedger::Hot => vec![transfers::<L>(turn, HOT_ACCOUNTS, None)?.iter().sum()],
        OnLedger::Audited => transfers::<L>(turn, accounts, Some(1))?,
        OnLedger::SlowBody => slow_body::<L>(turn)?,
    })
}

/// The rate of each thread. The `auditor` among them sums the accounts, and the others transfer.
fn transfers<L: Ledger>(turn: &Turn, accounts: u64, auditor: Option<usize>) -> Result<Vec<f64>> {
    let total = accounts * OPENING_BALANCE;
    let ledger = L::load((0..accounts).map(|number| (scatter(number), OPENING_BALANCE)));

    let (rates, wrong_sums) = clock::run(turn, &|thread, meter| {
        let mut wrong_sums = 0;
        if auditor == Some(thread) {
            loop {
                wrong_sums += u64::from(ledger.total() != total);
                if !meter.add(accounts) {
                    return wrong_sums;
                }
            }
        }
        let mut rng = SmallRng::seed_from_u64(turn.seed_of(thread));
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
    Ok(rates)
}

/// One thread keeps writing a key, a slow transaction reads that key, and a third thread writes the
/// key next door. Gives that thread's longest write in microseconds, and the commits in a second.
///
/// The writers pause between writes, so that none is preempted for want of a core.
fn slow_body<L: Ledger>(turn: &Turn) -> Result<Sample> {
    const BODY: Duration = Duration::from_millis(10);
    const PAUSE: Duration = Duration::from_micros(200);
    const READ: u64 = 0;
    const UNRELATED: u64 = 1;
    const COPY: u64 = 2;

    let ledger = L::load((0..1000).map(|account| (account, 0)));
    let keep_writing = |account, meter: &mut Meter<'_>| {
        let (mut balance, mut longest) = (0, Duration::ZERO);
        loop {
            thread::sleep(PAUSE);
            balance += 1;
            let start = Instant::now();
            ledger.insert(&account, balance);
            longest = longest.max(start.elapsed());
            if !meter.add(1) {
                return Some((balance, longest));
            }
        }
    };
    let (rates, ends) = clock::run(turn, &|thread, meter| match thread {
        0 => keep_writing(READ, meter),
        1 => keep_writing(UNRELATED, meter),
        _ => loop {
            ledger.copy(READ, COPY, || thread::sleep(BODY));
            if !meter.add(1) {
                return None;
            }
        },
    });
    let [Some((read, _)), Some((unrelated, longest)), None] = ends[..] else {
        bail!("this workload takes three threads");
    };
    let balances = [READ, UNRELATED].map(|account| ledger.get(&account));
    ensure!(balances == [Some(read), Some(unrelated)], "wrong contents: a write was lost");
    Ok(vec![longest.as_secs_f64() * 1e6, rates[2] * 1e6])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::Map;
    use crate::peers::{Locked, SkipMap};

    /// Takes the amount from one account, and gives it to none.
    impl Ledger for SkipMap<u64> {
        fn transfer(&self, from: u64, _: u64, amount: u64) {
            self.insert(&from, self.get(&from).unwrap().wrapping_sub(amount));
        }

        fn copy(&self, from: u64, to: u64, _: impl Fn()) {
            self.insert(&to, self.get(&from).unwrap());
        }
    }

    #[test]
    fn a_ledger_that_loses_money_fails_and_a_sound_one_passes() {
        for (workload, threads) in
            [(OnLedger::Transfers, 1), (OnLedger::Hot, 1), (OnLedger::Audited, 2)]
        {
            let turn = Turn { threads, time: Duration::from_millis(1), seed: 0 };
            assert!(ledger::<Locked<u64>>(workload, &turn, 10).is_ok());
            assert!(ledger::<SkipMap<u64>>(workload, &turn, 10).is_err());
        }
    }
}
