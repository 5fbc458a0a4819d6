//! The index: one map that writers fill while a reader scans it.

use std::num::NonZero;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use pnb_scan::PnbMap;

use crate::text;

/// How many lines a writer takes at a time.
const BATCH: usize = 256;

/// A line that holds a word. The order of the fields keeps the lines of one word together.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Posting {
    word: String,
    file: usize,
    line: usize,
}

pub type Index = PnbMap<Posting, ()>;

/// Indexes `files` from several threads, and scans `prefix` on this one until they are done.
pub fn load(files: &[String], prefix: &str) -> Index {
    let mut lines = Vec::new();
    for (file, contents) in files.iter().enumerate() {
        lines.extend(text::lines(contents).enumerate().map(|(line, text)| (file, line, text)));
    }
    let batches = Vec::from_iter(lines.chunks(BATCH));
    let (index, next_batch) = (Index::new(), AtomicUsize::new(0));
    let write = || {
        while let Some(&batch) = batches.get(next_batch.fetch_add(1, Relaxed)) {
            for &(file, line, text) in batch {
                for word in text::words(text) {
                    index.insert(Posting { word, file, line }, ());
                }
            }
        }
    };

    let threads = thread::available_parallelism().map_or(2, NonZero::get).clamp(2, 8);
    eprintln!("indexing {} lines of {} files on {threads} threads", lines.len(), files.len());
    let (start, mut reported, mut scans) = (Instant::now(), Instant::now(), 0_u64);
    thread::scope(|scope| {
        let writers = Vec::from_iter((0..threads).map(|_| scope.spawn(write)));
        while !writers.iter().all(|writer| writer.is_finished()) {
            let mut matches = 0;
            for_each_match(&index, prefix, |_| matches += 1);
            scans += 1;
            if reported.elapsed() > Duration::from_millis(500) {
                eprintln!("{} entries so far, {matches} with the prefix", index.len());
                reported = Instant::now();
            }
        }
    });

    let (entries, seconds) = (index.len(), start.elapsed().as_secs_f64());
    let rate = entries as f64 / seconds;
    eprintln!("{entries} entries in {seconds:.3} s ({rate:.0} a second), {scans} scans meanwhile");
    index
}

/// Each word that starts with `prefix`, in order, with the number of lines that hold it.
pub fn line_counts(index: &Index, prefix: &str) -> Vec<(String, usize)> {
    let mut counts: Vec<(String, usize)> = Vec::new();
    for_each_match(index, prefix, |word| match counts.last_mut() {
        Some((last, lines)) if last == word => *lines += 1,
        _ => counts.push((word.to_owned(), 1)),
    });
    counts
}

/// Visits the word of each posting with `prefix`, as the index stood at one instant.
fn for_each_match(index: &Index, prefix: &str, mut visit: impl FnMut(&str)) {
    let first = Posting { word: prefix.to_owned(), file: 0, line: 0 };
    let _ = index.scan(first.., |posting, ()| {
        if !posting.word.starts_with(prefix) {
            return ControlFlow::Break(());
        }
        visit(&posting.word);
        ControlFlow::Continue(())
    });
}
