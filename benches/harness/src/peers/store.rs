//! `surrealmx`: an in-memory store of bytes with serializable transactions, on its default options.

use surrealmx::{Database, Error, Transaction};

use crate::map::{Ledger, Map, countdown};

const SOUND: &str = "the store has no other error without a disk";

pub(super) struct SurrealMx(Database);

fn word(bytes: &[u8]) -> u64 {
    u64::from_be_bytes(bytes.try_into().expect("a key or a value has eight bytes"))
}

fn balance(accounts: &Transaction, account: u64) -> Result<u64, Error> {
    Ok(accounts.with_value(account.to_be_bytes(), word)?.expect("the account exists"))
}

impl SurrealMx {
    /// Runs `body` again after each conflict.
    fn commit(&self, body: impl Fn(&mut Transaction) -> Result<(), Error>) {
        loop {
            let mut transaction = self.0.transaction(true);
            match body(&mut transaction).and_then(|()| transaction.commit()) {
                Err(Error::KeyReadConflict | Error::KeyWriteConflict | Error::TxTooOld) => {}
                outcome => return outcome.expect(SOUND),
            }
        }
    }
}

impl Map<u64> for SurrealMx {
    type Value = u64;

    fn new() -> Self {
        Self(Database::new())
    }

    fn get(&self, key: &u64) -> Option<u64> {
        self.0.with_value(key.to_be_bytes(), word).expect(SOUND)
    }

    fn put(&self, key: u64, value: u64) {
        self.0.set(key.to_be_bytes(), value.to_be_bytes()).expect(SOUND);
    }

    fn remove(&self, key: &u64) -> bool {
        match self.get(key) {
            Some(_) => self.0.del(key.to_be_bytes()).map(|()| true).expect(SOUND),
            None => false,
        }
    }

    fn scan(&self, from: &u64, limit: usize, visit: impl FnMut(&u64, u64)) {
        let (from, mut visit) = (from.to_be_bytes(), countdown(limit, visit));
        // A range needs an end, and nine such bytes lie above every key.
        let range = &from[..]..&[u8::MAX; 9][..];
        let scanned = self.0.scan_with(range, None, None, |key, value| {
            visit(&word(key), word(value)).is_continue()
        });
        scanned.expect(SOUND);
    }

    fn load(entries: impl Iterator<Item = (u64, u64)>) -> Self {
        let store = Self::new();
        for batch in Vec::from_iter(entries).chunks(1000) {
            store.commit(|all| {
                batch
                    .iter()
                    .try_for_each(|(key, value)| all.set(key.to_be_bytes(), value.to_be_bytes()))
            });
        }
        store
    }
}

impl Ledger for SurrealMx {
    fn transfer(&self, from: u64, to: u64, amount: u64) {
        self.commit(|accounts| {
            for (account, change) in [(from, amount.wrapping_neg()), (to, amount)] {
                let balance = balance(accounts, account)?.wrapping_add(change);
                accounts.set(account.to_be_bytes(), balance.to_be_bytes())?;
            }
            Ok(())
        });
    }

    fn copy(&self, from: u64, to: u64, work: impl Fn()) {
        self.commit(|accounts| {
            let balance = balance(accounts, from)?;
            work();
            accounts.set(to.to_be_bytes(), balance.to_be_bytes())
        });
    }
}
