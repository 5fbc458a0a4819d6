//! The parent's handle on a worker.
//!
//! In a process of its own, a map shares no heap and no epoch with another, and when it hangs or
//! crashes it loses only its own row.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{env, thread};

use anyhow::{Context, Result, anyhow, bail};
use serde::de::DeserializeOwned;

use crate::worker::{self, Reply, Request};

/// A running worker. Dropping it ends the process.
pub(crate) struct Process {
    child: Child,
    requests: ChildStdin,
    replies: Receiver<String>,
}

impl Process {
    pub fn start() -> Result<Self> {
        Self::start_from(&env::current_exe()?)
    }

    /// A worker of any build of the benchmark.
    pub fn start_from(program: &Path) -> Result<Self> {
        Self::spawn(Command::new(program).arg(worker::FLAG))
    }

    fn spawn(command: &mut Command) -> Result<Self> {
        let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut child = child.context("cannot start a worker")?;
        let requests = child.stdin.take().expect("standard input is piped");
        let output = BufReader::new(child.stdout.take().expect("standard output is piped"));
        let (sender, replies) = mpsc::channel();
        thread::spawn(move || {
            let lines = output.lines().map_while(Result::ok);
            let mut replies =
                lines.filter_map(|line| Some(line.split_once(worker::REPLY)?.1.to_owned()));
            replies.try_for_each(|reply| sender.send(reply))
        });
        Ok(Self { child, requests, replies })
    }

    /// Sends a request and waits for its answer. After an error the worker is of no more use.
    pub fn ask<T: DeserializeOwned>(&mut self, request: &Request, patience: Duration) -> Result<T> {
        let line = serde_json::to_string(request)? + "\n";
        // A write fails only when the worker is dead, and the wait below says how it died.
        let _ = self.requests.write_all(line.as_bytes());
        match self.replies.recv_timeout(patience) {
            Ok(reply) => {
                let answer =
                    serde_json::from_str::<Reply>(&reply)?.map_err(|cause| anyhow!(cause))?;
                Ok(serde_json::from_value(answer)?)
            }
            Err(RecvTimeoutError::Timeout) => bail!("hung: no answer in {patience:.0?}"),
            Err(RecvTimeoutError::Disconnected) => bail!("crashed: {}", self.child.wait()?),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Both fail only when the process has already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use crate::worker::Keys;

    /// Asks a shell script that stands in for a worker.
    fn ask(script: &str, patience: Duration) -> Result<u32, String> {
        let mut process = Process::spawn(Command::new("sh").args(["-c", script])).unwrap();
        let request = Request::Load { map: "any".into(), keys: Keys::Integers, size: 1 };
        process.ask(&request, patience).map_err(|error| error.to_string())
    }

    #[test]
    fn an_answer_a_failure_a_crash_and_a_hang_are_told_apart() {
        let long = Duration::from_secs(600);
        assert_eq!(ask(r#"read a; echo noise; echo 'reply:{"Ok":7}'"#, long), Ok(7));
        assert_eq!(ask(r#"read a; echo 'reply:{"Err":"wrong"}'"#, long), Err("wrong".into()));
        assert_eq!(ask("exit 3", long), Err("crashed: exit status: 3".into()));
        let silent = ask("read a; read b", Duration::from_millis(1));
        assert_eq!(silent, Err("hung: no answer in 1ms".into()));
    }
}
