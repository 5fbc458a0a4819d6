//! The one loop that sees a batch or a transaction through, of one map or of several.
#![forbid(unsafe_code)]

use std::error::Error;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use smallvec::SmallVec;

use super::batch::Failure;
use super::joint::{Joint, attempt_together};
use crate::tree::group::{AnyTree, Pinned, assert_together};
use crate::tree::protocol::{Backoff, Lost};
use crate::tree::request::{Seniority, Stopwatch, Term, Waiter};

/// Every term lasts this long at least. A body asks once it has lost as much time.
const GRACE: Duration = Duration::from_micros(if cfg!(pnb_model) { 100 } else { 1000 });

/// A body or a commit asks after this many losses, however quick they were.
const LOSSES: u32 = if cfg!(pnb_model) { 2 } else { 8 };

/// A commit of this many keys asks after its first loss.
const LARGE: usize = 4096;

/// It asks for its own leaves this often. If a split or a seal beside them still undoes it, it asks for all
/// under their parents, twice, and so on up to the root.
const ASKS_FOR_LEAVES: u32 = 6;

/// What a commit is allowed for each key. That doubles whenever it was too short, a few times at most.
const TIME_PER_KEY: Duration = Duration::from_micros(if cfg!(pnb_model) { 50 } else { 1 });
const DOUBLINGS: u32 = 6;

/// How many runs may change what they have read themselves, before that is taken for the rule.
const SELF_CONFLICTS: u32 = 100;

/// The error of a commit: something that the transaction has read has changed since it began. Nothing has
/// been written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Conflict;

impl fmt::Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("something that the transaction has read has changed")
    }
}

impl Error for Conflict {}

/// A transaction, as the sides of its maps.
pub trait Parts {
    /// Stages what has been written, and calls `with` on all the sides.
    fn with_parts<R>(&mut self, with: impl FnOnce(&mut [Part<'_>]) -> R) -> R;
}

/// One map's side of a transaction, without its types.
pub struct Part<'p> {
    pub(super) tree: AnyTree<'p>,
    pub(super) side: &'p mut dyn Side,
}

impl fmt::Debug for Part<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Part").finish_non_exhaustive()
    }
}

fn trees<'p>(parts: &[Part<'p>]) -> SmallVec<[AnyTree<'p>; 6]> {
    parts.iter().map(|part| part.tree).collect()
}

/// What the loop needs of each map.
pub(super) trait Side {
    fn has_writes(&self) -> bool;
    /// How many keys and ranges the run has read and written.
    fn size(&self) -> usize;
    fn give_way(&mut self, waiter: &mut Waiter) -> Result<(), Lost>;
    fn attempt(&mut self, joint: Option<Joint<'_, '_>>) -> Result<(), Failure>;

    /// Asks for the keys under the commit's nodes of `height`, and returns the number of its leaves.
    fn ask_for_leaves(&mut self, term: &Arc<Term>, height: u8) -> usize;
    /// Forgets the run. With a term, it first asks for what that has read.
    fn end_run(&mut self, term: Option<&Arc<Term>>);
    fn begin_run(&mut self, instant: Option<&mut Pinned<'_>>);
    /// Readies the entries that were read for another try, so that their neighbours cannot undo it.
    fn watch_reads(&mut self);
    /// Whether this thread has written a key directly that the run has read.
    fn has_undone_itself(&mut self) -> bool;
    fn withdraw(&mut self);
}

/// Commits `transaction`. With a `body`, it first runs that, and again after each conflict, until the body
/// returns `false` to give up.
///
/// # Errors
///
/// If nothing is written: the body has given up, or there is none and a read no longer holds.
///
/// # Panics
///
/// If run after run changes what it has read, by writing to the map directly.
#[inline]
pub fn commit<X: Parts>(
    transaction: &mut X,
    mut body: Option<&mut dyn FnMut(&mut X) -> bool>,
) -> Result<(), Conflict> {
    let (mut retry, mut must_run) = (Retry::default(), true);
    loop {
        if must_run && body.as_mut().is_some_and(|body| !body(transaction)) {
            return Err(Conflict);
        }
        let next = transaction.with_parts(|parts| {
            if must_run {
                retry.after_body(parts);
            }
            let Err(failure) = retry.attempt(parts) else { return Some(Ok(())) };
            must_run = failure == Failure::Stale;
            match failure {
                Failure::MustWait => retry.wait(parts),
                Failure::Lost => retry.prepare_attempt(parts),
                Failure::Stale if body.is_some() => retry.prepare_run(parts),
                Failure::Stale => {
                    retry.withdraw(parts);
                    parts.iter_mut().for_each(|part| part.side.watch_reads());
                    return Some(Err(Conflict));
                }
            }
            None
        });
        if let Some(result) = next {
            return result;
        }
    }
}

/// What a transaction knows of its losses, and what it does about them.
#[derive(Default)]
struct Retry {
    waiter: Waiter,
    backoff: Backoff,
    /// That of the requests that stand.
    term: Option<Arc<Term>>,

    /// It runs during a run that has no request, but for the first.
    stopwatch: Option<Stopwatch>,
    /// The shortest such run, and the sum of all, since a body's term last lapsed.
    own_time: Option<Duration>,
    lost_time: Duration,
    has_lapsed: bool,
    self_conflicts: u32,

    /// The lost attempts of this run, and how many of them have led to a request.
    lost_attempts: u32,
    asks: u32,
    leaves: usize,
    doublings: u32,
}

impl Retry {
    #[inline]
    fn attempt(&mut self, parts: &mut [Part<'_>]) -> Result<(), Failure> {
        if !parts.iter().any(|part| part.side.has_writes()) {
            return Ok(());
        }
        for part in parts.iter_mut() {
            part.side.give_way(&mut self.waiter).map_err(|Lost| Failure::MustWait)?;
        }
        if let [only] = parts {
            return only.side.attempt(None);
        }
        // A body can swap its transactions for others.
        assert_together(&trees(parts));
        attempt_together(parts)
    }

    /// Notes the time that the body took, or lets its request stand for the commit.
    #[inline]
    fn after_body(&mut self, parts: &mut [Part<'_>]) {
        if let Some(stopwatch) = self.stopwatch.take() {
            let time = stopwatch.stop();
            let is_first = self.own_time.is_none();
            self.own_time = Some(self.own_time.map_or(time, |least| least.min(time)));
            // A body that has made a writer wait in vain is timed twice, in case it was preempted once.
            self.lost_time =
                if is_first && self.has_lapsed { Duration::ZERO } else { self.lost_time + time };
        } else if self.term.as_ref().is_some_and(|term| term.has_lapsed()) {
            // The body has grown slower, or was waiting for that very writer. Runs with no request tell which.
            (self.own_time, self.has_lapsed) = (None, true);
            self.withdraw(parts);
        } else if let Some(term) = &self.term {
            term.renew(self.time_for_commit(parts));
        }
    }

    /// Gives way to an older request. Nobody waits for this transaction meanwhile, and it keeps its seniority.
    #[cold]
    fn wait(&mut self, parts: &mut [Part<'_>]) {
        self.withdraw(parts);
        self.waiter.wait();
    }

    /// After a lost attempt. If there have been too many, it asks for the commit's leaves.
    #[cold]
    fn prepare_attempt(&mut self, parts: &mut [Part<'_>]) {
        self.note_lapse();
        self.lost_attempts += 1;
        let (time, is_large) = (self.time_for_commit(parts), self.keys(parts) >= LARGE);
        self.term.iter().for_each(|term| term.renew(time));
        if self.lost_attempts < LOSSES && !is_large {
            return self.backoff.pause();
        }
        let height = self.asks.saturating_sub(ASKS_FOR_LEAVES - 2) / 2;
        let (term, height) = (self.new_term(time), height.try_into().unwrap_or(u8::MAX));
        self.leaves = parts.iter_mut().map(|part| part.side.ask_for_leaves(&term, height)).sum();
        self.asks += 1;
        term.renew(self.time_for_commit(parts));
        self.replace_term(Some(term));
    }

    /// After a run whose reads no longer hold. If too much time has been lost, it asks for what that has read.
    #[cold]
    fn prepare_run(&mut self, parts: &mut [Part<'_>]) {
        self.note_lapse();
        self.self_conflicts +=
            u32::from(parts.iter_mut().any(|part| part.side.has_undone_itself()));
        assert!(
            self.self_conflicts < SELF_CONFLICTS,
            "a transaction's body keeps changing what it has read, by writing to its map directly"
        );
        self.lost_time += GRACE / LOSSES;
        let own_time = self.own_time.filter(|_| self.lost_time >= GRACE);
        let time = self.time_for_commit(parts);
        self.term.iter().for_each(|term| term.renew(time));
        let term = own_time.map(|_| self.new_term(time));
        if term.is_none() {
            self.withdraw(parts);
            self.backoff.pause();
        }
        parts.iter_mut().for_each(|part| part.side.end_run(term.as_ref()));
        let mut instant = (parts.len() > 1).then(|| Pinned::new(&trees(parts)));
        parts.iter_mut().for_each(|part| part.side.begin_run(instant.as_mut()));

        (self.lost_attempts, self.asks, self.leaves) = (0, 0, 0);
        self.waiter.begin_anew();
        self.replace_term(term);
        match self.term.as_ref().zip(own_time) {
            Some((term, own_time)) => term.renew(GRACE + 2 * own_time),
            None => self.stopwatch = Some(Stopwatch::start()),
        }
    }

    /// If a commit has outlasted its term, the next gets more time.
    fn note_lapse(&mut self) {
        let has_lapsed = self.term.as_ref().is_some_and(|term| term.has_lapsed());
        self.doublings = DOUBLINGS.min(self.doublings + u32::from(has_lapsed));
    }

    /// The size of the commit. A leaf that is only read counts as one key.
    fn keys(&self, parts: &[Part<'_>]) -> usize {
        self.leaves + parts.iter().map(|part| part.side.size()).sum::<usize>()
    }

    fn time_for_commit(&self, parts: &[Part<'_>]) -> Duration {
        let keys = self.keys(parts).try_into().unwrap_or(u32::MAX);
        (GRACE + TIME_PER_KEY * keys) * (1 << self.doublings)
    }

    fn new_term(&mut self, length: Duration) -> Arc<Term> {
        Arc::new(Term::begin(*self.waiter.seniority.get_or_insert_with(Seniority::next), length))
    }

    /// The old term ends only once the new one's requests stand, so that no write slips in between.
    #[inline]
    fn replace_term(&mut self, term: Option<Arc<Term>>) {
        if let Some(old) = std::mem::replace(&mut self.term, term) {
            old.end();
        }
    }

    fn withdraw(&mut self, parts: &mut [Part<'_>]) {
        self.replace_term(None);
        parts.iter_mut().for_each(|part| part.side.withdraw());
    }
}

impl Drop for Retry {
    #[inline]
    fn drop(&mut self) {
        self.replace_term(None);
    }
}
