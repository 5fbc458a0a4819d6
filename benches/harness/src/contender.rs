//! A map under measurement, with its type erased.

use anyhow::Result;

use crate::drive::{self, Loaded, Sample, Turn};
use crate::keys::{Integers, Strings};
use crate::map::Map;
use crate::workload::OnFresh;

/// The part that a map plays in the ratios.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The map that the ratios are about.
    Subject,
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

/// A map by name, with every workload compiled for it.
#[derive(Clone, Copy, Debug)]
pub struct Contender {
    pub(crate) name: &'static str,
    pub(crate) role: Role,
    pub(crate) load_integers: Load<Integers>,
    pub(crate) load_strings: Load<Strings>,
    pub(crate) run_fresh: fn(OnFresh, &Turn, usize) -> Result<Sample>,
}

impl Contender {
    /// A map that is `I` with integer keys and `S` with string keys.
    pub fn new<I: Map<u64>, S: Map<String>>(name: &'static str, role: Role) -> Self {
        Self {
            name,
            role,
            load_integers: drive::load::<Integers, I>,
            load_strings: drive::load::<Strings, S>,
            run_fresh: drive::fresh::<I>,
        }
    }
}
