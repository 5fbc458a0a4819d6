//! A map under measurement, with its type erased.

use anyhow::Result;

use crate::drive::{self, Loaded, Sample, Turn};
use crate::keys::{Blob, Blobs, Integers, Strings, Versioned, Versions};
use crate::map::{Deque, Ledger, Map, Ranked, Table};
use crate::plan::KeyType;
use crate::value::Payload;
use crate::workload::{Kind, OnFresh, OnLedger, OnTable};

/// The name of the subject as another build has it.
pub(crate) const BASELINE: &str = "baseline";

/// The part that a map plays in the ratios.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    /// The map that the ratios are about.
    #[default]
    Subject,
    /// The subject as another build of the benchmark has it. It is no peer.
    Baseline,
    /// The set that is compared with [`Role::PeerSet`] alone.
    SubjectSet,
    /// A peer used as a set.
    PeerSet,
    /// A peer.
    Peer {
        /// Whether it takes any `Ord` key, and not just bytes.
        generic: bool,
        /// Whether it is some kind of B-tree.
        b_tree: bool,
    },
}

impl Role {
    pub(crate) fn is_set(self) -> bool {
        matches!(self, Self::SubjectSet | Self::PeerSet)
    }

    pub(crate) fn is_peer(self) -> bool {
        matches!(self, Self::Peer { .. })
    }

    pub(crate) fn is_subject(self) -> bool {
        matches!(self, Self::Subject | Self::SubjectSet)
    }
}

type Load<S> = fn(S, usize) -> Result<Box<dyn Loaded>>;

/// The loads of a map whose values own heap.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Payloads {
    pub strings: Load<Strings>,
    pub blobs: Load<Blobs>,
    pub versions: Load<Versions>,
}

type Run<W> = fn(W, &Turn, usize) -> Result<Sample>;

/// The workloads that ask only for what every map has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Common {
    pub load_integers: Load<Integers>,
    pub load_strings: Load<Strings>,
    pub run_fresh: Run<OnFresh>,
    pub drop_frees: bool,
    reader_can_wait: bool,
}

/// A map by name, with the workloads compiled for it.
#[derive(Clone, Copy, Debug)]
pub struct Contender {
    pub(crate) name: &'static str,
    pub(crate) role: Role,
    pub(crate) common: Option<Common>,
    pub(crate) load_payloads: Option<Payloads>,
    run_reverse_queue: Option<fn(&Turn, usize) -> Result<Sample>>,
    run_ledger: Option<Run<OnLedger>>,
    run_ranks: Option<Run<u32>>,
    run_table: Option<Run<OnTable>>,
}

impl Contender {
    /// A map that is `I` with integer keys and `S` with string keys.
    pub fn new<I: Map<u64>, S: Map<String>>(name: &'static str, role: Role) -> Self {
        let common = Common {
            load_integers: drive::load::<Integers, I>,
            load_strings: drive::load::<Strings, S>,
            run_fresh: drive::fresh::<I>,
            drop_frees: I::DROP_FREES,
            reader_can_wait: I::READER_CAN_WAIT,
        };
        Self { common: Some(common), ..Self::specialist(name, role) }
    }

    /// A map that runs only the workloads that are added to it.
    pub(crate) fn specialist(name: &'static str, role: Role) -> Self {
        Self {
            name,
            role,
            common: None,
            load_payloads: None,
            run_reverse_queue: None,
            run_ledger: None,
            run_ranks: None,
            run_table: None,
        }
    }

    /// Adds the types of key whose values own heap.
    pub fn with_payloads<S, B, V>(self) -> Self
    where
        S: Map<String, Value = Payload>,
        B: Map<Blob, Value = Payload>,
        V: Map<Versioned, Value = Payload>,
    {
        let payloads = Payloads {
            strings: drive::load::<Strings, S>,
            blobs: drive::load::<Blobs, B>,
            versions: drive::load::<Versions, V>,
        };
        Self { load_payloads: Some(payloads), ..self }
    }

    /// Adds the queue that is popped at its greatest key.
    pub fn with_deque<D: Deque>(self) -> Self {
        Self { run_reverse_queue: Some(drive::reverse_queue::<D>), ..self }
    }

    /// Adds the workloads of transactions.
    pub fn with_ledger<L: Ledger>(self) -> Self {
        Self { run_ledger: Some(drive::ledger::<L>), ..self }
    }

    /// Adds the workloads of ranks.
    pub fn with_ranks<R: Ranked>(self) -> Self {
        Self { run_ranks: Some(drive::ranks::<R>), ..self }
    }

    /// Adds the workloads of a table and its index.
    pub fn with_table<T: Table>(self) -> Self {
        Self { run_table: Some(drive::table::<T>), ..self }
    }

    /// This map's place in a plan, for the same map in another build.
    pub(crate) fn baseline(self) -> Self {
        Self { name: BASELINE, role: Role::Baseline, ..self }
    }

    pub(crate) fn can_run(&self, kind: Kind, keys: KeyType) -> bool {
        match kind {
            Kind::Loaded(_) if keys.has_payloads() => self.load_payloads.is_some(),
            Kind::Loaded(_) => self.common.is_some(),
            _ if keys != KeyType::U64 => false,
            Kind::Fresh(OnFresh::Stalled) => self.common.is_some_and(|map| map.reader_can_wait),
            Kind::Fresh(_) => self.common.is_some(),
            Kind::ReverseQueue => self.run_reverse_queue.is_some(),
            Kind::Ledger(_) => self.run_ledger.is_some(),
            Kind::Ranks(_) => self.run_ranks.is_some(),
            Kind::Table(_) => self.run_table.is_some(),
        }
    }

    /// Takes a turn of a workload that makes its own map, if this map has that workload.
    pub(crate) fn run(&self, kind: Kind, turn: &Turn, size: usize) -> Option<Result<Sample>> {
        Some(match kind {
            Kind::Loaded(_) => return None,
            Kind::Fresh(workload) => (self.common?.run_fresh)(workload, turn, size),
            Kind::ReverseQueue => self.run_reverse_queue?(turn, size),
            Kind::Ledger(workload) => self.run_ledger?(workload, turn, size),
            Kind::Ranks(percent) => self.run_ranks?(percent, turn, size),
            Kind::Table(workload) => self.run_table?(workload, turn, size),
        })
    }
}
