//! The other maps, each through the fastest calls that its public API offers.

#[cfg(feature = "rare-peers")]
mod bytewise;
#[cfg(feature = "rare-peers")]
mod copy_on_write;
mod locked;
#[cfg(feature = "rare-peers")]
mod optimistic;
mod skiplist;
mod tree_index;

pub use locked::Locked;
pub use skiplist::{SkipMap, SkipSet};
pub use tree_index::TreeIndex;

use crate::contender::{Contender, Role};

pub(crate) const SKIPLIST: &str = "skiplist";
pub(crate) const SCC: &str = "scc";

/// Every peer in this build.
#[inline(never)]
pub(crate) fn all() -> Vec<Contender> {
    macro_rules! peer {
        ($name:expr, $($map:ident)::+, $role:expr) => {
            Contender::new::<$($map)::+<u64>, $($map)::+<String>>($name, $role)
        };
    }
    let b_tree = Role::Peer { generic: true, b_tree: true };
    vec![
        peer!(SKIPLIST, SkipMap, Role::Peer { generic: true, b_tree: false }),
        peer!(SCC, TreeIndex, b_tree),
        peer!("rwlock", Locked, b_tree),
        #[cfg(feature = "rare-peers")]
        peer!("bplustree", optimistic::BPlusTree, b_tree),
        #[cfg(feature = "rare-peers")]
        peer!("ferntree", optimistic::Ferntree, b_tree),
        #[cfg(feature = "rare-peers")]
        Contender::new::<bytewise::Arctic<u64>, bytewise::Arctic<bytewise::Text>>(
            "arctic",
            Role::Peer { generic: false, b_tree: false },
        ),
        #[cfg(feature = "rare-peers")]
        Contender::new::<bytewise::Masstree, bytewise::Masstree>(
            "masstree",
            Role::Peer { generic: false, b_tree: true },
        ),
        #[cfg(feature = "rare-peers")]
        peer!("concread", copy_on_write::Concread, b_tree),
        #[cfg(feature = "rare-peers")]
        peer!("imbl", copy_on_write::Imbl, b_tree),
        peer!("skipset", SkipSet, Role::PeerSet),
    ]
}
