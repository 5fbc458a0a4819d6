//! A map under measurement, with its type erased.

use anyhow::Result;

use crate::drive::{self, Loaded, Sample, Turn};
use crate::keys::{Blob, Blobs, Integers, Strings, Versioned, Versions};
use crate::map::{Ledger, Map};
use crate::plan::KeyType;
use crate::value::Payload;
use crate::workload::{Kind, OnFresh, OnLedger};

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

/// A map by name, with the workloads compiled for it.
#[derive(Clone, Copy, Debug)]
pub struct Contender {
    pub(crate) name: &'static str,
    pub(crate) role: Role,
    pub(crate) load_integers: Load<Integers>,
    pub(crate) load_strings: Load<Strings>,
    pub(crate) load_payloads: Option<Payloads>,
    pub(crate) run_fresh: Run<OnFresh>,
    pub(crate) run_ledger: Option<Run<OnLedger>>,
    pub(crate) drop_frees: bool,
    reader_can_wait: bool,
}

impl Contender {
    /// A map that is `I` with integer keys and `S` with string keys.
    pub fn new<I: Map<u64>, S: Map<String>>(name: &'static str, role: Role) -> Self {
        Self {
            name,
            role,
            load_integers: drive::load::<Integers, I>,
            load_strings: drive::load::<Strings, S>,
            load_payloads: None,
            run_fresh: drive::fresh::<I>,
            run_ledger: None,
            drop_frees: I::DROP_FREES,
            reader_can_wait: I::READER_CAN_WAIT,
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

    /// Adds the workloads of transactions.
    pub fn with_ledger<L: Ledger>(self) -> Self {
        Self { run_ledger: Some(drive::ledger::<L>), ..self }
    }

    /// This map's place in a plan, for the same map in another build.
    pub(crate) fn baseline(self) -> Self {
        Self { name: BASELINE, role: Role::Baseline, ..self }
    }

    pub(crate) fn can_run(&self, kind: Kind, keys: KeyType) -> bool {
        match kind {
            Kind::Loaded(_) => !keys.has_payloads() || self.load_payloads.is_some(),
            _ if keys != KeyType::U64 => false,
            Kind::Fresh(workload) => workload != OnFresh::Stalled || self.reader_can_wait,
            Kind::Ledger(_) => self.run_ledger.is_some(),
        }
    }
}
