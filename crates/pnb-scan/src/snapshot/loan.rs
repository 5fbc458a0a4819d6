//! A walk that borrows a snapshot, and can tell how long it is.

use std::ops::{Bound, Deref, DerefMut};

use pnb_core::{Comparable, OwnedView};

use super::Snapshot;
use crate::walk::Walk;

/// A [`Walk`] whose size hint is exact if it covers a whole snapshot.
pub(crate) struct Loan<'a, K, V> {
    walk: Walk<&'a OwnedView<K, V>>,
    /// The snapshot, if the walk began with all of it.
    whole: Option<&'a Snapshot<K, V>>,
}

impl<'a, K, V> Loan<'a, K, V> {
    #[inline]
    pub(super) fn all(snapshot: &'a Snapshot<K, V>) -> Self {
        Self { walk: Walk::all(&snapshot.view), whole: Some(snapshot) }
    }

    #[inline]
    pub(super) fn new<Q>(snapshot: &'a Snapshot<K, V>, lower: Bound<&Q>, upper: Bound<&Q>) -> Self
    where
        Q: Comparable<K> + ?Sized,
    {
        Self::part(Walk::new(&snapshot.view, lower, upper))
    }

    #[inline]
    pub(crate) fn part(walk: Walk<&'a OwnedView<K, V>>) -> Self {
        Self { walk, whole: None }
    }

    /// A part is not counted here: `collect` asks for the hint, and a short page from a long range
    /// would then pay for all of the range.
    pub(crate) fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.whole.map(|snapshot| snapshot.len() - self.walk.passed());
        left.map_or_else(|| self.walk.size_hint(), |left| (left, Some(left)))
    }

    pub(crate) fn len(&self) -> usize {
        match self.size_hint() {
            (least, Some(most)) if least == most => least,
            _ => self.walk.clone().pass_all(),
        }
    }
}

impl<'a, K, V> Deref for Loan<'a, K, V> {
    type Target = Walk<&'a OwnedView<K, V>>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.walk
    }
}

impl<K, V> DerefMut for Loan<'_, K, V> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.walk
    }
}

impl<K, V> Clone for Loan<'_, K, V> {
    fn clone(&self) -> Self {
        Self { walk: self.walk.clone(), whole: self.whole }
    }
}
