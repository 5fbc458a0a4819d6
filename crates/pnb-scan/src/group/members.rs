//! What the calls of a group accept: maps and sets, in tuples and in slices.

use std::sync::Arc;

use pnb_core::{AnyTree, Part, Pinned, RawGroup, Sealed};

use crate::{PnbMap, PnbSet, SetSnapshot, Snapshot, Transaction, set};

mod private {
    pub trait Member {}
    pub trait Members {}
}

/// A [`PnbMap`] or a [`PnbSet`], or a reference, a `Box` or an `Arc` that leads to one. This trait is sealed.
pub trait Member: private::Member {
    /// What [`Group::snapshot`](super::Group::snapshot) returns for it.
    type Snapshot;
    /// Its side of a transaction.
    type Transaction<'a>
    where
        Self: 'a;

    #[doc(hidden)]
    fn tree(&self) -> AnyTree<'_>;
    #[doc(hidden)]
    fn snapshot_at(&self, instant: &mut Sealed<'_>) -> Self::Snapshot;
    #[doc(hidden)]
    fn begin_at(&self, instant: &mut Pinned<'_>) -> Self::Transaction<'_>;
    #[doc(hidden)]
    fn part<'t, 'a>(transaction: &'t mut Self::Transaction<'a>) -> Part<'t>
    where
        Self: 'a;
}

impl<K, V> private::Member for PnbMap<K, V> {}

impl<K: Ord + Clone, V: Clone> Member for PnbMap<K, V> {
    type Snapshot = Snapshot<K, V>;
    type Transaction<'a>
        = Transaction<'a, K, V>
    where
        Self: 'a;

    fn tree(&self) -> AnyTree<'_> {
        self.tree.as_any()
    }

    fn snapshot_at(&self, instant: &mut Sealed<'_>) -> Snapshot<K, V> {
        Snapshot::new(instant.next_view(&self.tree))
    }

    fn begin_at(&self, instant: &mut Pinned<'_>) -> Transaction<'_, K, V> {
        Transaction::new(self.tree.raw_transaction_at(instant))
    }

    fn part<'t, 'a>(transaction: &'t mut Transaction<'a, K, V>) -> Part<'t>
    where
        Self: 'a,
    {
        transaction.part()
    }
}

impl<K> private::Member for PnbSet<K> {}

impl<K: Ord + Clone> Member for PnbSet<K> {
    type Snapshot = SetSnapshot<K>;
    type Transaction<'a>
        = set::Transaction<'a, K>
    where
        Self: 'a;

    fn tree(&self) -> AnyTree<'_> {
        self.map.tree()
    }

    fn snapshot_at(&self, instant: &mut Sealed<'_>) -> SetSnapshot<K> {
        SetSnapshot(self.map.snapshot_at(instant))
    }

    fn begin_at(&self, instant: &mut Pinned<'_>) -> set::Transaction<'_, K> {
        set::Transaction(self.map.begin_at(instant))
    }

    fn part<'t, 'a>(transaction: &'t mut set::Transaction<'a, K>) -> Part<'t>
    where
        Self: 'a,
    {
        transaction.0.part()
    }
}

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<M: Member> private::Member for $pointer {}

        impl<M: Member> Member for $pointer {
            type Snapshot = M::Snapshot;
            type Transaction<'a> = M::Transaction<'a> where Self: 'a;

            fn tree(&self) -> AnyTree<'_> {
                M::tree(self)
            }

            fn snapshot_at(&self, instant: &mut Sealed<'_>) -> M::Snapshot {
                M::snapshot_at(self, instant)
            }

            fn begin_at(&self, instant: &mut Pinned<'_>) -> M::Transaction<'_> {
                M::begin_at(self, instant)
            }

            fn part<'t, 'a>(transaction: &'t mut Self::Transaction<'a>) -> Part<'t>
            where
                Self: 'a,
            {
                M::part(transaction)
            }
        }
    )*};
}

pointers!(&M, Box<M>, Arc<M>);

/// The maps and sets that a call of a [`Group`](super::Group) spans. This trait is sealed.
///
/// | The call is given | Snapshots come as | A body gets |
/// |---|---|---|
/// | A tuple of up to six references: `(&a, &b)` | A tuple | `(&mut Transaction, &mut Transaction)` |
/// | A reference to a slice, an array or a `Vec` of one type | A `Vec` | `&mut [Transaction]` |
pub trait Members<'a>: private::Members {
    /// A snapshot of each.
    type Snapshots;
    /// A transaction of each.
    type Transactions: for<'t> Lend<'t>;

    #[doc(hidden)]
    #[track_caller]
    fn snapshots(self, group: &RawGroup) -> Self::Snapshots;
    #[doc(hidden)]
    #[track_caller]
    fn begin(self, group: &RawGroup) -> Self::Transactions;
    #[doc(hidden)]
    fn with_parts<R>(all: &mut Self::Transactions, with: impl FnOnce(&mut [Part<'_>]) -> R) -> R;
}

/// The form in which a body borrows the transactions of [`Members`] for `'t`. The second parameter only
/// says that they outlive that.
pub trait Lend<'t, Outlives = &'t Self> {
    /// A tuple of mutable references, or a mutable slice.
    type Lent;

    #[doc(hidden)]
    fn lend(&'t mut self) -> Self::Lent;
}

macro_rules! tuples {
    ($(($($member:ident $index:tt),*))*) => {$(
        impl<$($member: Member),*> private::Members for ($(&$member,)*) {}

        impl<'a, $($member: Member),*> Members<'a> for ($(&'a $member,)*) {
            type Snapshots = ($($member::Snapshot,)*);
            type Transactions = ($($member::Transaction<'a>,)*);

            fn snapshots(self, group: &RawGroup) -> Self::Snapshots {
                let instant = &mut group.seal(&[$($member::tree(self.$index)),*]);
                ($($member::snapshot_at(self.$index, instant),)*)
            }

            #[inline]
            fn begin(self, group: &RawGroup) -> Self::Transactions {
                let instant = &mut group.pin(&[$($member::tree(self.$index)),*]);
                ($($member::begin_at(self.$index, instant),)*)
            }

            #[inline]
            fn with_parts<R>(
                all: &mut Self::Transactions,
                with: impl FnOnce(&mut [Part<'_>]) -> R,
            ) -> R {
                with(&mut [$($member::part(&mut all.$index)),*])
            }
        }

        impl<'t, $($member),*> Lend<'t> for ($($member,)*) {
            type Lent = ($(&'t mut $member,)*);

            #[inline]
            fn lend(&'t mut self) -> Self::Lent {
                ($(&mut self.$index,)*)
            }
        }
    )*};
}

tuples! {
    (A 0)
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
    (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
}

macro_rules! slices {
    ($($slice:ty $(where $len:ident)?),*) => {$(
        impl<M: Member $(, const $len: usize)?> private::Members for &$slice {}

        impl<'a, M: Member $(, const $len: usize)?> Members<'a> for &'a $slice {
            type Snapshots = Vec<M::Snapshot>;
            type Transactions = Vec<M::Transaction<'a>>;

            fn snapshots(self, group: &RawGroup) -> Self::Snapshots {
                let instant = &mut group.seal(&Vec::from_iter(self.iter().map(M::tree)));
                self.iter().map(|map| M::snapshot_at(map, instant)).collect()
            }

            fn begin(self, group: &RawGroup) -> Self::Transactions {
                let instant = &mut group.pin(&Vec::from_iter(self.iter().map(M::tree)));
                self.iter().map(|map| M::begin_at(map, instant)).collect()
            }

            fn with_parts<R>(
                all: &mut Self::Transactions,
                with: impl FnOnce(&mut [Part<'_>]) -> R,
            ) -> R {
                with(&mut Vec::from_iter(all.iter_mut().map(|each| M::part(each))))
            }
        }
    )*};
}

slices!([M], Vec<M>, [M; N] where N);

impl<'t, T> Lend<'t> for Vec<T> {
    type Lent = &'t mut [T];

    fn lend(&'t mut self) -> &'t mut [T] {
        self
    }
}
