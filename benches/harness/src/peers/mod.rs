//! The other maps, each through the fastest calls that its public API offers.

#[cfg(feature = "rare-peers")]
mod bytewise;
#[cfg(feature = "rare-peers")]
mod copy_on_write;
#[cfg(feature = "rare-peers")]
mod inline_keys;
mod locked;
#[cfg(feature = "rare-peers")]
mod optimistic;
#[cfg(feature = "rare-peers")]
mod order_statistic;
mod skiplist;
#[cfg(feature = "rare-peers")]
mod store;
mod tree_index;

pub use locked::Locked;
pub(crate) use locked::LockedTable;
pub use skiplist::{SkipMap, SkipSet};
pub use tree_index::TreeIndex;

use crate::contender::{Contender, Role};
use crate::keys::{Blob, Versioned};
use crate::value::Payload;

pub(crate) const SKIPLIST: &str = "skiplist";
pub(crate) const SCC: &str = "scc";
pub(crate) const ARTMAP: &str = "artmap";

/// Every peer in this build.
#[inline(never)]
pub(crate) fn all() -> Vec<Contender> {
    macro_rules! peer {
        ($name:expr, $($map:ident)::+, $role:expr) => {
            Contender::new::<$($map)::+<u64>, $($map)::+<String>>($name, $role)
        };
    }
    // Each further type of entry adds to the build, so only the likely rivals get them all.
    macro_rules! rival {
        ($name:expr, $($map:ident)::+, $role:expr) => {
            peer!($name, $($map)::+, $role).with_payloads::<
                $($map)::+<String, Payload>,
                $($map)::+<Blob, Payload>,
                $($map)::+<Versioned, Payload>,
            >()
        };
    }
    let b_tree = Role::Peer { generic: true, b_tree: true };
    vec![
        rival!(SKIPLIST, SkipMap, Role::Peer { generic: true, b_tree: false })
            .with_deque::<SkipMap<u64>>(),
        rival!(SCC, TreeIndex, b_tree),
        rival!("rwlock", Locked, b_tree)
            .with_deque::<Locked<u64>>()
            .with_ledger::<Locked<u64>>()
            .with_table::<LockedTable>(),
        #[cfg(feature = "rare-peers")]
        rival!("bbtree", inline_keys::BbTree, b_tree).with_deque::<inline_keys::BbTree<u64>>(),
        #[cfg(feature = "rare-peers")]
        rival!("bplustree", optimistic::BPlusTree, b_tree),
        #[cfg(feature = "rare-peers")]
        peer!("ferntree", optimistic::Ferntree, b_tree).with_deque::<optimistic::Ferntree<u64>>(),
        #[cfg(feature = "rare-peers")]
        Contender::new::<bytewise::Arctic<u64>, bytewise::Arctic<bytewise::Text>>(
            "arctic",
            Role::Peer { generic: false, b_tree: false },
        ),
        #[cfg(feature = "rare-peers")]
        Contender::new::<bytewise::Art<[u8; 8]>, bytewise::Art<String>>(
            ARTMAP,
            Role::Peer { generic: false, b_tree: false },
        ),
        #[cfg(feature = "rare-peers")]
        Contender::new::<bytewise::Masstree, bytewise::Masstree>(
            "masstree",
            Role::Peer { generic: false, b_tree: true },
        ),
        #[cfg(feature = "rare-peers")]
        peer!("concread", copy_on_write::Concread, b_tree)
            .with_ledger::<copy_on_write::Concread<u64>>(),
        #[cfg(feature = "rare-peers")]
        peer!("imbl", copy_on_write::Imbl, b_tree),
        #[cfg(feature = "rare-peers")]
        Contender::specialist("surrealmx", Role::Peer { generic: false, b_tree: false })
            .with_ledger::<store::SurrealMx>(),
        #[cfg(feature = "rare-peers")]
        Contender::specialist("indexset", b_tree).with_ranks::<order_statistic::IndexSet>(),
        peer!("skipset", SkipSet, Role::PeerSet),
    ]
}
