//! A key that has more to it than its bytes.

use std::cmp::Ordering;

use pnb_scan::{Comparable, Equivalent};

use crate::common::hook::{Event, fire};
use crate::common::ledger::{Ledger, Tracked};

/// Its `Ord` fires `Event::Compare`, and its byte function `Event::Closure`.
#[derive(Clone, Debug)]
pub struct Versioned {
    pub name: Vec<u8>,
    pub version: u8,
    _alive: Tracked,
}

impl Versioned {
    pub fn new(ledger: &Ledger, name: &[u8], version: u8) -> Self {
        Self { name: name.to_vec(), version, _alive: ledger.track(0) }
    }

    pub fn bytes(&self) -> &[u8] {
        fire(Event::Closure);
        &self.name
    }

    pub fn borrowed(&self) -> Borrowed<'_> {
        Borrowed(&self.name, self.version)
    }
}

impl Ord for Versioned {
    fn cmp(&self, other: &Self) -> Ordering {
        fire(Event::Compare);
        self.borrowed().compare(other)
    }
}

impl PartialOrd for Versioned {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Versioned {
    fn eq(&self, other: &Self) -> bool {
        self.borrowed().equivalent(other)
    }
}

impl Eq for Versioned {}

/// A form of the key to which the byte function does not apply.
pub struct Borrowed<'n>(&'n [u8], u8);

impl Comparable<Versioned> for Borrowed<'_> {
    fn compare(&self, key: &Versioned) -> Ordering {
        (self.0, self.1).cmp(&(&key.name, key.version))
    }
}

impl Equivalent<Versioned> for Borrowed<'_> {
    fn equivalent(&self, key: &Versioned) -> bool {
        self.compare(key).is_eq()
    }
}
