//! Stretches that a transaction has emptied, so that a walk passes each in one step.
//!
//! A walk that has gone through a row of removals leaves a gap here. It is only a shortcut: to forget one
//! changes no answer.

use std::ops::Bound::{Excluded, Included};

use pnb_core::End::{self, Back, Front};

use super::sorted::{Place, Sorted};

/// Pairs of keys, in order and apart, with nothing strictly between them that the transaction can see.
pub(super) struct Gaps<K>(Sorted<K, K>);

impl<K> Default for Gaps<K> {
    #[inline]
    fn default() -> Self {
        Self(Sorted::default())
    }
}

impl<K: Ord + Clone> Gaps<K> {
    /// The last gap that begins before `key`.
    fn before(&self, key: &K) -> Option<Place> {
        self.0.before(self.0.cut(Excluded(key), Back))
    }

    /// The next key that a walk from one end need look at after `key`, if a gap lies that way.
    pub(super) fn cross(&self, key: &K, from: End) -> Option<&K> {
        if from == Front {
            let (_, high) = self.0.at(self.0.before(self.0.cut(Included(key), Back))?);
            (key < high).then_some(high)
        } else {
            let (low, high) = self.0.at(self.before(key)?);
            (key <= high).then_some(low)
        }
    }

    pub(super) fn add(&mut self, low: &K, high: &K) {
        let (mut low, mut high) = (low.clone(), high.clone());
        while let Some(place) = self.before(&high).filter(|&place| self.0.at(place).1 > low) {
            let old = self.0.remove(place);
            (low, high) = (low.min(old.0), high.max(old.1));
        }
        self.0.insert(self.0.cut(Excluded(&low), Back), low, high);
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        if !self.0.is_empty() {
            *self = Self::default();
        }
    }

    /// For a key that the transaction is about to see again.
    #[inline]
    pub(super) fn split_at(&mut self, key: &K) {
        if !self.0.is_empty() {
            self.split(key);
        }
    }

    #[cold]
    fn split(&mut self, key: &K) {
        if let Some(place) = self.before(key).filter(|&place| key < &self.0.at(place).1) {
            let (end, start) = (key.clone(), key.clone());
            let high = std::mem::replace(self.0.at_mut(place), end);
            self.0.insert(self.0.after(place), start, high);
        }
    }
}
