//! The workloads that every map runs, and what each of them reports.

use serde::{Deserialize, Serialize};

/// The share of each operation, in percent. What is left over is writes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Mix {
    pub gets: u32,
    pub scans: u32,
    /// The least and the most keys in a scan.
    pub scan_keys: (usize, usize),
    pub access: Access,
}

/// Which keys are drawn, and what a write is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Access {
    /// Any key of the space. A write is an insert or a remove, at even odds.
    Uniform,
    /// Loaded keys by Zipf's law. A write overwrites one.
    ZipfOverwrite,
    /// Loaded keys by Zipf's law. A write inserts a new key, which is removed after the turn.
    ZipfInsert,
}

impl Mix {
    pub const fn uniform(gets: u32, scans: u32, keys: usize) -> Self {
        Self { gets, scans, scan_keys: (keys, keys), access: Access::Uniform }
    }

    const fn ycsb(gets: u32, scans: u32, access: Access) -> Self {
        Self { gets, scans, scan_keys: (1, 100), access }
    }
}

/// A workload on the loaded map.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum OnLoaded {
    Footprint,
    Throughput(Mix),
    Latency(Mix),
    WriterBesideScanner,
}

impl OnLoaded {
    pub fn has_scans(self) -> bool {
        match self {
            Self::Footprint => false,
            Self::Throughput(mix) | Self::Latency(mix) => mix.scans > 0,
            Self::WriterBesideScanner => true,
        }
    }
}

/// A workload that makes its own map, of `u64` keys.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum OnFresh {
    Ascending,
    Queue,
    Torn,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Kind {
    Loaded(OnLoaded),
    Fresh(OnFresh),
}

/// A number that a workload reports.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Metric {
    /// Empty when the workload reports nothing else.
    pub name: &'static str,
    pub unit: &'static str,
    /// More is better for a rate, and less for anything else.
    pub is_rate: bool,
}

const fn rate(name: &'static str, unit: &'static str) -> Metric {
    Metric { name, unit, is_rate: true }
}

const fn cost(name: &'static str, unit: &'static str) -> Metric {
    Metric { name, unit, is_rate: false }
}

impl Kind {
    /// The meaning of each number in a sample.
    pub fn metrics(self) -> Vec<Metric> {
        match self {
            Self::Loaded(OnLoaded::Footprint) => vec![cost("", "B/key")],
            Self::Loaded(OnLoaded::Latency(_)) => {
                vec![cost("p50", "µs"), cost("p99", "µs"), cost("p99.9", "µs")]
            }
            Self::Loaded(OnLoaded::WriterBesideScanner) => {
                vec![rate("writer", "Mop/s"), rate("scanner", "Mkey/s")]
            }
            Self::Fresh(OnFresh::Torn) => vec![cost("", "% of scans")],
            _ => vec![rate("", "Mop/s")],
        }
    }

    /// The number of threads, if the workload fixes it.
    pub fn threads(self) -> Option<usize> {
        match self {
            Self::Loaded(OnLoaded::Footprint) | Self::Fresh(OnFresh::Ascending) => Some(1),
            Self::Loaded(OnLoaded::WriterBesideScanner) | Self::Fresh(OnFresh::Torn) => Some(2),
            _ => None,
        }
    }
}

#[derive(Debug, PartialEq)]
pub(crate) struct Workload {
    pub name: &'static str,
    pub about: &'static str,
    pub kind: Kind,
    /// For each metric, the least ratio to the fastest peer, on a million `u64` keys.
    pub targets: &'static [f64],
}

const fn throughput(mix: Mix) -> Kind {
    Kind::Loaded(OnLoaded::Throughput(mix))
}

const fn row(
    name: &'static str,
    about: &'static str,
    kind: Kind,
    targets: &'static [f64],
) -> Workload {
    Workload { name, about, kind, targets }
}

/// In running order: those that need the loaded keys in place come before those that change them.
#[rustfmt::skip]
pub(crate) static WORKLOADS: [Workload; 16] = [
    row("bytes", "heap bytes per key after the load", Kind::Loaded(OnLoaded::Footprint), &[]),
    row("gets", "gets, half of which find their key", throughput(Mix::uniform(100, 0, 1)), &[1.1]),
    row("ycsb-a", "50% gets, 50% overwrites, Zipf keys", throughput(Mix::ycsb(50, 0, Access::ZipfOverwrite)), &[]),
    row("ycsb-b", "95% gets, 5% overwrites, Zipf keys", throughput(Mix::ycsb(95, 0, Access::ZipfOverwrite)), &[]),
    row("ycsb-c", "gets, Zipf keys", throughput(Mix::ycsb(100, 0, Access::ZipfOverwrite)), &[]),
    row("ycsb-e", "95% scans of 1 to 100 keys from Zipf keys, 5% inserts", throughput(Mix::ycsb(0, 95, Access::ZipfInsert)), &[]),
    row("mostly-gets", "95% gets, 5% writes", throughput(Mix::uniform(95, 0, 1)), &[1.0]),
    row("half-writes", "50% gets, 50% writes", throughput(Mix::uniform(50, 0, 1)), &[0.9]),
    row("writes", "inserts and removes", throughput(Mix::uniform(0, 0, 1)), &[0.85]),
    row("scans", "95% scans of 50 keys, 5% writes", throughput(Mix::uniform(0, 95, 50)), &[1.2]),
    row("long-scans", "49% gets, 50% writes, 1% scans of 1,000 keys", throughput(Mix::uniform(49, 1, 1000)), &[1.0]),
    row("beside", "one writer beside one thread that scans a sixteenth of the map", Kind::Loaded(OnLoaded::WriterBesideScanner), &[0.85, 1.3]),
    row("latency", "p50, p99 and p99.9 of 50% gets, 50% writes", Kind::Loaded(OnLoaded::Latency(Mix::uniform(50, 0, 1))), &[]),
    row("ascending", "ascending inserts into an empty map, one thread", Kind::Fresh(OnFresh::Ascending), &[0.4]),
    row("queue", "each thread inserts a greatest key, then pops the least", Kind::Fresh(OnFresh::Queue), &[]),
    row("torn", "scans that miss both ends of a range, one of which is always there", Kind::Fresh(OnFresh::Torn), &[]),
];
