//! The workers that hold the same contents: starts them, and replaces those that fail.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use anyhow::Result;
use parking_lot::Mutex;

use crate::contender::BASELINE;
use crate::drive::{Sample, Turn};
use crate::plan::{Case, Contents};
use crate::process::Process;
use crate::worker::{Keys, Request};
use crate::workload::Kind;

/// Far more than a thread waits for its first time on a core, for each other thread.
const STARTING: Duration = Duration::from_millis(20);

/// Far more than any working map needs to load that many keys.
pub(crate) fn loading_time(size: usize) -> Duration {
    Duration::from_micros(20 * size as u64)
}

/// What every worker of a crew starts from.
pub(crate) struct Setup {
    pub contents: Contents,
    pub keys: Keys,
    pub grace: Duration,
    pub baseline: Option<Baseline>,
}

/// Another build of the benchmark, whose subject takes turns with the maps of this one.
#[derive(Clone)]
pub(crate) struct Baseline {
    pub program: PathBuf,
    /// The name of the subject in that build.
    pub map: &'static str,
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
    fn baseline(&self, post: Post) -> Option<&Baseline> {
        self.baseline.as_ref().filter(|_| post.map == BASELINE)
    }

    /// The name by which the worker knows its map.
    fn map(&self, post: Post) -> String {
        self.baseline(post).map_or(post.map, |baseline| baseline.map).into()
    }

    fn start(&self, post: Post) -> Result<Process, String> {
        let size = self.contents.size;
        let start = || -> Result<Process> {
            let mut worker = match self.baseline(post) {
                Some(baseline) => Process::start_from(&baseline.program)?,
                None => Process::start()?,
            };
            if post.loaded {
                let request = Request::Load { map: self.map(post), keys: self.keys.clone(), size };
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
        let filling = if kind.fills_a_map() { loading_time(size) } else { Duration::ZERO };
        let patience = self.setup.grace + 10 * turn.time + filling + STARTING * turn.threads as u32;
        let sample =
            worker.ask(&Request::Turn { map: self.setup.map(post), kind, size, turn }, patience);
        sample.map_err(|cause| {
            self.workers.remove(&post);
            match format!("{cause:#}") {
                cause if cause.starts_with("unknown variant") => "it lacks this workload".into(),
                cause => cause,
            }
        })
    }
}
