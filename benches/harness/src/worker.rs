//! The child process that holds one map, and the messages that it understands.
//!
//! Requests come on standard input and replies go to standard output, one line of JSON each. A
//! baseline is a worker of an older build, so a message keeps its form once it is released.

use std::sync::mpsc;
use std::{io, panic, process, thread};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::contender::Contender;
use crate::drive::{Loaded, Turn};
use crate::figure::{Probe, Scale};
use crate::keys::{Blobs, Integers, Strings, Versions};
use crate::workload::Kind;

/// The flag that makes the binary a worker.
pub(crate) const FLAG: &str = "--worker";

/// Marks a reply, in case a map prints something of its own.
pub(crate) const REPLY: &str = "reply:";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Keys {
    Integers,
    Generated,
    /// The whole space, in its order.
    Listed(Vec<String>),
    Random,
    Urls,
    Blobs,
    Versions,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Request {
    /// Answered with `()`.
    Load { map: String, keys: Keys, size: usize },
    /// Answered with a sample.
    Turn { map: String, kind: Kind, size: usize, turn: Turn },
    /// Answered with figures.
    Probe { name: String, scale: Scale },
}

pub(crate) type Reply = Result<serde_json::Value, String>;

fn send(reply: &Reply) {
    println!("{REPLY}{}", serde_json::json!(reply));
}

/// Answers requests until standard input closes.
pub(crate) fn serve(maps: &[Contender], probes: &[Probe]) {
    // A panic on one thread would leave the others waiting for its locks.
    panic::set_hook(Box::new(|panic| {
        send(&Err(format!("panicked: {}", panic.payload_as_str().unwrap_or("no message"))));
        process::exit(1);
    }));
    // Input has a thread to itself, so that even a worker whose map hangs ends with its parent.
    let (lines, requests) = mpsc::channel();
    thread::spawn(move || {
        let _ = io::stdin().lines().map_while(Result::ok).try_for_each(|line| lines.send(line));
        process::exit(0);
    });
    let mut worker = Worker { maps, probes, loaded: None };
    for line in requests {
        send(&worker.answer(&line).map_err(|error| format!("{error:#}")));
    }
}

struct Worker<'a> {
    maps: &'a [Contender],
    probes: &'a [Probe],
    loaded: Option<Box<dyn Loaded>>,
}

impl Worker<'_> {
    fn answer(&mut self, request: &str) -> Result<serde_json::Value> {
        let find = |name| self.maps.iter().find(|map| map.name == name).context("no such map");
        Ok(match serde_json::from_str(request)? {
            Request::Load { map, keys, size } => {
                let map = find(map)?;
                let common = map.common.context("this map is never kept loaded")?;
                let payloads = map.load_payloads.context("this map has no values that own heap");
                self.loaded = Some(match keys {
                    Keys::Integers => (common.load_integers)(Integers, size),
                    Keys::Generated => (common.load_strings)(Strings::generated(size), size),
                    Keys::Listed(ref keys) => (common.load_strings)(keys.iter().collect(), size),
                    Keys::Random => (payloads?.strings)(Strings::random(size), size),
                    Keys::Urls => (payloads?.strings)(Strings::urls(size), size),
                    Keys::Blobs => (payloads?.blobs)(Blobs, size),
                    Keys::Versions => (payloads?.versions)(Versions::new(size), size),
                }?);
                serde_json::Value::Null
            }
            Request::Turn { kind: Kind::Loaded(workload), turn, .. } => {
                self.loaded.as_ref().context("no map is loaded")?.run(workload, &turn)?.into()
            }
            Request::Turn { map, kind, size, turn } => {
                find(map)?.run(kind, &turn, size).context("this map lacks the workload")??.into()
            }
            Request::Probe { name, scale } => {
                let probe = self.probes.iter().find(|probe| probe.name == name);
                serde_json::to_value((probe.context("no such probe")?.run)(scale)?)?
            }
        })
    }
}
