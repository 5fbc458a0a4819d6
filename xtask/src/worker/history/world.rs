//! One state that the map may be in. A history leaves several open, since it does not say how far a
//! bulk removal has come.

use super::Record;
use super::outlook::Outlook;
use super::sweep::{Pace, Sweep};
use crate::op::Key;
use crate::spec::{self, Contents};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct World {
    contents: Contents,
    /// One for each of [`Outlook::sweeping`].
    sweeps: Vec<Sweep>,
}

impl World {
    pub fn new(contents: Contents) -> Self {
        Self { contents, sweeps: Vec::new() }
    }

    /// After a call that takes effect at one instant, if that gives its reply.
    pub fn after(&self, record: &Record) -> Option<Self> {
        let mut contents = self.contents.clone();
        let right = spec::apply(&mut contents, record.meaning());
        record.reply.admits(&right).then(|| Self { contents, sweeps: self.sweeps.clone() })
    }

    /// After the latest bulk removal of `outlook` is called.
    pub fn after_call(&self, outlook: &Outlook<'_>) -> Option<Self> {
        let (record, arrivals) = &outlook.sweeping[self.sweeps.len()];
        let sweep = Sweep::new(record, &self.contents, arrivals)?;
        let mut next = self.clone();
        next.sweeps.push(sweep);
        Some(next)
    }

    /// After the bulk removal in this place returns, if it may.
    pub fn after_return(&self, place: usize) -> Option<Self> {
        self.sweeps[place].may_return().then(|| {
            let mut next = self.clone();
            next.sweeps.remove(place);
            next
        })
    }

    /// Each world in which a bulk removal has made one more move.
    pub fn moves(&self, outlook: &Outlook<'_>, pace: Pace) -> impl Iterator<Item = Self> {
        let sweeps = self.sweeps.iter().zip(&outlook.sweeping).enumerate();
        sweeps.flat_map(move |(place, (sweep, (record, _)))| {
            sweep.moves(record, &self.contents, pace).map(move |(taken, rest)| {
                let mut next = self.clone();
                if let Some(key) = taken {
                    next.contents.remove(&key);
                }
                next.sweeps[place] = rest;
                next
            })
        })
    }

    /// Shows the contents to the bulk removals. Returns nothing if this world has no future.
    pub fn settle(mut self, outlook: &Outlook<'_>) -> Option<Self> {
        for (sweep, (record, arrivals)) in self.sweeps.iter_mut().zip(&outlook.sweeping) {
            sweep.observe(record, &self.contents, arrivals);
        }
        let has = |key: &Key| self.contents.contains_key(key);
        let may_go = |key: &Key| self.sweeps.iter().any(|sweep| sweep.may_remove(*key));
        let has_future = self.sweeps.iter().all(Sweep::can_meet_its_quota)
            && outlook.needed.iter().all(|(key, value)| self.contents.get(key) == Some(value))
            && outlook.unwanted.iter().filter(|key| has(key)).all(may_go);
        has_future.then_some(self)
    }
}
