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
    const HALF_WRITES: Self = Self::uniform(50, 0, 1);
    const SHORT_SCANS: Self = Self::uniform(40, 10, 50);

    pub const fn uniform(gets: u32, scans: u32, keys: usize) -> Self {
        Self { gets, scans, scan_keys: (keys, keys), access: Access::Uniform }
    }

    pub const fn ycsb(gets: u32, scans: u32, access: Access) -> Self {
        Self { gets, scans, scan_keys: (1, 100), access }
    }
}

/// A workload on the loaded map.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum OnLoaded {
    Footprint,
    Allocations,
    Throughput(Mix),
    Latency(Mix),
    WriterBesideScanner,
    /// Fills a second map with the same keys, and drops it.
    Load,
    SortedLoad,
    /// Runs the mix on a second map with the same keys, and weighs that.
    Peak(Mix),
    Halves,
}

impl OnLoaded {
    pub fn has_scans(self) -> bool {
        match self {
            Self::Footprint | Self::Allocations | Self::Load | Self::SortedLoad => false,
            Self::Throughput(mix) | Self::Latency(mix) | Self::Peak(mix) => mix.scans > 0,
            Self::WriterBesideScanner | Self::Halves => true,
        }
    }
}

/// A workload that makes its own map, of `u64` keys.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum OnFresh {
    Stalled,
    Ascending,
    Descending,
    Tickets,
    Window,
    Queue,
    Torn,
}

/// A workload of transactions. It makes its own map, of `u64` keys.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum OnLedger {
    Transfers,
    Audited,
    Hot,
    SlowBody,
}

/// A workload on a table and its index, which it makes itself.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum OnTable {
    Moves,
    Exported,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Kind {
    Loaded(OnLoaded),
    Fresh(OnFresh),
    ReverseQueue,
    Ledger(OnLedger),
    /// With the share of ranks, in percent.
    Ranks(u32),
    Table(OnTable),
}

/// A number that a workload reports.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Metric {
    /// Empty for the one that goes by the name of the workload.
    pub name: String,
    pub unit: String,
    /// More is better for a rate, and less for anything else.
    pub is_rate: bool,
}

/// The name of the metric that times the drop of a whole map.
pub(crate) const DROP: &str = "drop";
/// The names of the metrics that give the heap's peak, in megabytes and over the heap at rest.
pub(crate) const PEAK: &str = "peak";
pub(crate) const GROWTH: &str = "growth";

fn rate(name: &str, unit: &str) -> Metric {
    Metric { name: name.into(), unit: unit.into(), is_rate: true }
}

fn cost(name: &str, unit: &str) -> Metric {
    Metric { name: name.into(), unit: unit.into(), is_rate: false }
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
            Self::Loaded(OnLoaded::Allocations) => {
                vec![cost("held", "per key"), cost("made", "per key")]
            }
            Self::Loaded(OnLoaded::Load) => vec![rate("", "Mop/s"), rate(DROP, "Mkey/s")],
            Self::Loaded(OnLoaded::Halves) => {
                vec![rate("gets", "Mop/s"), rate("gets kept", "%"), rate("others", "Mop/s")]
            }
            Self::Ledger(OnLedger::SlowBody) => {
                vec![cost("longest write", "µs"), rate("commits", "a second")]
            }
            Self::Table(OnTable::Exported) => vec![rate("moves", "Mop/s"), rate("reads", "Mkey/s")],
            Self::Ledger(OnLedger::Audited) => {
                vec![rate("transfers", "Mop/s"), rate("sums", "Mkey/s")]
            }
            Self::Fresh(OnFresh::Stalled) | Self::Loaded(OnLoaded::Peak(_)) => {
                vec![cost(PEAK, "MB"), cost(GROWTH, "x resting")]
            }
            Self::Fresh(OnFresh::Torn) => vec![cost("", "% of scans")],
            _ => vec![rate("", "Mop/s")],
        }
    }

    /// The number of threads, if the workload fixes it.
    pub fn threads(self) -> Option<usize> {
        match self {
            Self::Loaded(OnLoaded::Footprint | OnLoaded::Allocations | OnLoaded::SortedLoad)
            | Self::Fresh(OnFresh::Ascending | OnFresh::Descending) => Some(1),
            Self::Loaded(OnLoaded::WriterBesideScanner | OnLoaded::Halves)
            | Self::Table(OnTable::Exported)
            | Self::Fresh(OnFresh::Torn | OnFresh::Stalled)
            | Self::Ledger(OnLedger::Audited) => Some(2),
            Self::Ledger(OnLedger::SlowBody) => Some(3),
            _ => None,
        }
    }

    /// How many times the usual length a turn has. It grows with the threads that share a core, so
    /// that each of them is preempted many times.
    pub fn stretch(self, threads: usize, cores: usize) -> u32 {
        let least = match self {
            // A peak has one round, and needs time to build up.
            Self::Loaded(OnLoaded::Peak(_)) => 8,
            // A single operation takes tens of milliseconds.
            Self::Ledger(OnLedger::SlowBody) | Self::Table(OnTable::Exported) => 4,
            _ => 1,
        };
        (threads / cores / 2).clamp(least, 32) as u32
    }

    /// Whether it counts memory and not time, so that one round is enough.
    pub fn is_counted(self) -> bool {
        matches!(
            self,
            Self::Loaded(OnLoaded::Footprint | OnLoaded::Allocations | OnLoaded::Peak(_))
                | Self::Fresh(OnFresh::Stalled)
        )
    }

    /// Whether a turn fills a map, however long that takes.
    pub fn fills_a_map(self) -> bool {
        match self {
            Self::Loaded(workload) => {
                matches!(workload, OnLoaded::Load | OnLoaded::SortedLoad | OnLoaded::Peak(_))
            }
            _ => true,
        }
    }
}

#[derive(Debug, PartialEq)]
pub(crate) struct Workload {
    pub name: &'static str,
    pub about: &'static str,
    pub kind: Kind,
}

const fn throughput(mix: Mix) -> Kind {
    Kind::Loaded(OnLoaded::Throughput(mix))
}

const fn row(name: &'static str, about: &'static str, kind: Kind) -> Workload {
    Workload { name, about, kind }
}

/// The workloads that run when none is named.
pub(crate) const CORE: [&str; 8] =
    ["gets", "mostly-gets", "half-writes", "writes", "scans", "long-scans", "beside", "ascending"];

/// The workloads that show the life of a memtable.
pub(crate) const MEMTABLE: [&str; 6] =
    ["bytes", "allocations", "gets", "scans", "load", "sorted-load"];

/// In running order: those that need the loaded keys in place come before those that change them,
/// and `stalled` before any garbage of another fresh map could be freed while it counts.
#[rustfmt::skip]
pub(crate) static WORKLOADS: &[Workload] = &[
    row("bytes", "heap bytes per key after the load", Kind::Loaded(OnLoaded::Footprint)),
    row("allocations", "allocations per key in the load, beyond those of the key and the value", Kind::Loaded(OnLoaded::Allocations)),
    row("gets", "gets, half of which find their key", throughput(Mix::uniform(100, 0, 1))),
    row("ycsb-a", "50% gets, 50% overwrites, Zipf keys", throughput(Mix::ycsb(50, 0, Access::ZipfOverwrite))),
    row("ycsb-b", "95% gets, 5% overwrites, Zipf keys", throughput(Mix::ycsb(95, 0, Access::ZipfOverwrite))),
    row("ycsb-c", "gets, Zipf keys", throughput(Mix::ycsb(100, 0, Access::ZipfOverwrite))),
    row("ycsb-e", "95% scans of 1 to 100 keys from Zipf keys, 5% inserts", throughput(Mix::ycsb(0, 95, Access::ZipfInsert))),
    row("halves", "gets in one half of the map, beside overwrites and scans in the other", Kind::Loaded(OnLoaded::Halves)),
    row("mostly-gets", "95% gets, 5% writes", throughput(Mix::uniform(95, 0, 1))),
    row("half-writes", "50% gets, 50% writes", throughput(Mix::HALF_WRITES)),
    row("writes", "inserts and removes", throughput(Mix::uniform(0, 0, 1))),
    row("scans", "95% scans of 50 keys, 5% writes", throughput(Mix::uniform(0, 95, 50))),
    row("short-scans", "40% gets, 50% writes, 10% scans of 50 keys", throughput(Mix::SHORT_SCANS)),
    row("long-scans", "49% gets, 50% writes, 1% scans of 1,000 keys", throughput(Mix::uniform(49, 1, 1000))),
    row("beside", "one writer beside one thread that scans a sixteenth of the map", Kind::Loaded(OnLoaded::WriterBesideScanner)),
    row("latency", "p50, p99 and p99.9 of 50% gets, 50% writes", Kind::Loaded(OnLoaded::Latency(Mix::HALF_WRITES))),
    row("scan-latency", "the same of short-scans", Kind::Loaded(OnLoaded::Latency(Mix::SHORT_SCANS))),
    row("heap-writes", "peak heap under half-writes", Kind::Loaded(OnLoaded::Peak(Mix::HALF_WRITES))),
    row("heap-scans", "peak heap under short-scans", Kind::Loaded(OnLoaded::Peak(Mix::SHORT_SCANS))),
    row("load", "random inserts into an empty map, and then its drop", Kind::Loaded(OnLoaded::Load)),
    row("sorted-load", "the same keys in ascending order, one thread", Kind::Loaded(OnLoaded::SortedLoad)),
    row("stalled", "peak heap over five writes a key (500,000 at most) while an iterator waits", Kind::Fresh(OnFresh::Stalled)),
    row("ascending", "ascending inserts into an empty map, one thread", Kind::Fresh(OnFresh::Ascending)),
    row("descending", "the same in descending order", Kind::Fresh(OnFresh::Descending)),
    row("tickets", "each thread inserts the next ticket of a shared counter", Kind::Fresh(OnFresh::Tickets)),
    row("ticket-window", "the same, and it removes the ticket 10,000 before", Kind::Fresh(OnFresh::Window)),
    row("queue", "each thread inserts a greatest key, then pops the least", Kind::Fresh(OnFresh::Queue)),
    row("reverse-queue", "each thread inserts a least key, then pops the greatest", Kind::ReverseQueue),
    row("torn", "scans that miss both ends of a range, one of which is always there", Kind::Fresh(OnFresh::Torn)),
    row("transfers", "transactions that move an amount between two random keys", Kind::Ledger(OnLedger::Transfers)),
    row("audit", "transfers on one thread, while another sums the map and checks each sum", Kind::Ledger(OnLedger::Audited)),
    row("hot-accounts", "transfers among ten keys", Kind::Ledger(OnLedger::Hot)),
    row("slow-body", "the longest write to an unrelated key, beside a slow transaction that keeps losing", Kind::Ledger(OnLedger::SlowBody)),
    row("ranks-1", "1% ranks, 99% writes", Kind::Ranks(1)),
    row("ranks-10", "10% ranks, 90% writes", Kind::Ranks(10)),
    row("ranks-50", "50% ranks, 50% writes", Kind::Ranks(50)),
    row("moves", "transactions that change a player's score in a table and in its index", Kind::Table(OnTable::Moves)),
    row("export", "moves on one thread, while another reads both whole and compares them", Kind::Table(OnTable::Exported)),
];
