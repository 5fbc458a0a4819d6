//! The workers that hold the same contents: starts them, and replaces those that fail.

use std::collections::{BTreeSet, HashMap};
use std::thread;
use std::time::Duration;

use anyhow::Result;
use parking_lot::Mutex;

use crate::drive::{Sample, Turn};
use crate::plan::{Case, Contents};
use crate::process::Process;
use crate::worker::{Keys, Request};
use crate::workload::Kind;

/// Far more than any working map needs to load that many keys.
pub(crate) fn loading_time(size: usize) -> Duration {
    Duration::from_micros(20 * size as u64)
}

/// What every worker of a crew starts from.
pub(crate) struct Setup {
    pub contents: Contents,
    pub keys: Keys,
    pub grace: Duration,
}

/// A worker's map, and whether it holds that map loaded or makes a fresh one for each turn.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Post {
    map: &'static str,
    loaded: bool,
}

impl Post {
    fn new(map: &'static str, kind: Kind) -> Self {
        Self { map, loaded: matches!(kind, Kind::Loaded(_)) }
    }
}

impl Setup {
    fn start(&self, post: Post) -> Result<Process, String> {
        let size = self.contents.size;
        let start = || -> Result<Process> {
            let mut worker = Process::start()?;
            if post.loaded {
                let request = Request::Load { map: post.map.into(), keys: self.keys.clone(), size };
                worker.ask::<()>(&request, self.grace + loading_time(size))?;
            }
            Ok(worker)
        };
        start().map_err(|cause| format!("while loading, {cause:#}"))
    }
}

pub(crate) struct Crew {
    setup: Setup,
    /// A load that failed is not tried again.
    workers: HashMap<Post, Result<Process, String>>,
}

impl Crew {
    /// Starts every worker that the cases need, one on each core at a time.
    pub fn load(setup: Setup, cases: &[Case], cores: usize) -> Self {
        let posts = cases
            .iter()
            .flat_map(|case| case.maps.iter().map(|map| Post::new(map.name, case.workload.kind)));
        let waiting = Mutex::new(posts.collect::<BTreeSet<_>>());
        let next = || waiting.lock().pop_last();
        let ready = Mutex::new(HashMap::new());
        thread::scope(|scope| {
            for _ in 0..cores {
                scope.spawn(|| {
                    while let Some(post) = next() {
                        let worker = setup.start(post);
                        ready.lock().insert(post, worker);
                    }
                });
            }
        });
        Self { setup, workers: ready.into_inner() }
    }

    /// A worker that fails is ended, and its next turn starts a new one.
    pub fn take_turn(
        &mut self,
        map: &'static str,
        kind: Kind,
        turn: Turn,
    ) -> Result<Sample, String> {
        let size = self.setup.contents.size;
        let post = Post::new(map, kind);
        let worker = self.workers.entry(post).or_insert_with(|| self.setup.start(post));
        let worker = worker.as_mut().map_err(|cause| cause.clone())?;
        let filling = if post.loaded { Duration::ZERO } else { loading_time(size) };
        let patience = self.setup.grace + 10 * turn.time + filling;
        let sample = worker.ask(&Request::Turn { map: map.into(), kind, size, turn }, patience);
        sample.map_err(|cause| {
            self.workers.remove(&post);
            format!("{cause:#}")
        })
    }
}
