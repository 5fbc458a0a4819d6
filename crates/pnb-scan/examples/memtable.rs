//! The memtable of a storage engine: it is flushed whole to a sorted file, while its writers go on.
//!
//! A writer that finds the memtable over its budget wakes the flusher, which empties it with `take`.
//! A reader looks in the memtable, then in what was taken, and then in the files, newest first. It
//! must find every write at every moment, and at the end the files must hold each key's last value.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, RwLock, mpsc};
use std::thread;

use anyhow::{Context, Result, ensure};
use pnb_scan::{PnbMap, Snapshot};

/// The bytes at which the memtable is flushed.
const BUDGET: usize = 512 << 10;
/// The records of a file for each entry of its index.
const BLOCK: usize = 16;

/// Records in the order of their keys, one a line.
struct SortedFile {
    path: PathBuf,
    /// The first key of each block, and its offset.
    index: Vec<(String, u64)>,
}

impl SortedFile {
    fn write(path: &Path, records: &Snapshot<String, String>) -> Result<Self> {
        let (mut file, mut index, mut offset) = (BufWriter::new(File::create(path)?), vec![], 0);
        for (number, (key, value)) in records.iter().enumerate() {
            if number % BLOCK == 0 {
                index.push((key.clone(), offset));
            }
            let line = serde_json::to_string(&(key, value))? + "\n";
            file.write_all(line.as_bytes())?;
            offset += line.len() as u64;
        }
        file.into_inner()?.sync_all()?;
        Ok(Self { path: path.into(), index })
    }

    fn get(&self, key: &str) -> Result<Option<String>> {
        let blocks = self.index.partition_point(|(first, _)| first.as_str() <= key);
        let Some(&(_, offset)) = self.index[..blocks].last() else { return Ok(None) };
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(offset))?;
        for line in BufReader::new(file).lines().take(BLOCK) {
            let (found, value): (String, String) = serde_json::from_str(&line?)?;
            if found == key {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }
}

/// What has left the memtable.
#[derive(Clone, Default)]
struct Older {
    /// The records that are on their way to a file.
    taken: Option<Snapshot<String, String>>,
    /// The oldest first.
    files: Vec<Arc<SortedFile>>,
}

#[derive(Default)]
struct Engine {
    memtable: PnbMap<String, String>,
    /// The heap of the memtable's keys and values, which `allocated_bytes` leaves out.
    owned_bytes: AtomicUsize,
    /// Writers never take this lock, and nobody holds it while the disk works.
    older: RwLock<Older>,
}

impl Engine {
    fn put(&self, key: String, value: String) {
        let key_bytes = key.len();
        self.owned_bytes.fetch_add(key_bytes + value.len(), Relaxed);
        if let Some(old) = self.memtable.insert(key, value) {
            self.owned_bytes.fetch_sub(key_bytes + old.len(), Relaxed);
        }
    }

    fn is_full(&self) -> bool {
        self.memtable.allocated_bytes() + self.owned_bytes.load(Relaxed) >= BUDGET
    }

    /// Records only move on, so a reader that follows them in the same order misses none.
    fn get(&self, key: &str) -> Result<Option<String>> {
        if let Some(value) = self.memtable.get(key) {
            return Ok(Some(value));
        }
        let older = self.older.read().unwrap().clone();
        if let Some(value) = older.taken.as_ref().and_then(|taken| taken.get(key)) {
            return Ok(Some(value.clone()));
        }
        older.files.iter().rev().find_map(|file| file.get(key).transpose()).transpose()
    }

    /// The first step of a flush. It takes microseconds, whatever the memtable holds.
    fn freeze(&self) -> Snapshot<String, String> {
        // The lock comes before `take`. A reader that misses a record in the emptied memtable then
        // waits here, until the record is in `taken`.
        let mut older = self.older.write().unwrap();
        older.taken.insert(self.memtable.take()).clone()
    }

    /// The second step. The file replaces the taken records at one instant.
    fn store(&self, taken: Snapshot<String, String>, folder: &Path) -> Result<()> {
        let path = folder.join(format!("{:04}.jsonl", self.older.read().unwrap().files.len()));
        let file = SortedFile::write(&path, &taken)
            .with_context(|| format!("writing {}", path.display()))?;
        let bytes = taken.iter().map(|(key, value)| key.len() + value.len()).sum();
        self.owned_bytes.fetch_sub(bytes, Relaxed);

        let mut older = self.older.write().unwrap();
        older.files.push(Arc::new(file));
        older.taken = None;
        Ok(())
    }
}

const WRITERS: usize = 2;
const KEYS_EACH: usize = 5_000;
const WRITES_EACH: usize = 4 * KEYS_EACH;

/// A writer goes round its own keys. A later value is the greater.
fn record(writer: usize, step: usize) -> (String, String) {
    (format!("user/{:05}/{writer}", step % KEYS_EACH), format!("{step:064}"))
}

/// Reads some of the writes that have ended, recent and old. `done` has each writer's count.
fn check_reads(engine: &Engine, done: &[AtomicUsize]) -> Result<()> {
    for (writer, done) in done.iter().enumerate() {
        let done = done.load(Acquire);
        for step in (0..13).filter_map(|age| done.checked_sub(1 << age)) {
            let (key, written) = record(writer, step);
            let found = engine.get(&key)?.with_context(|| format!("{key} is missing"))?;
            ensure!(found >= written, "{key} has gone back to an older value");
        }
    }
    Ok(())
}

fn check_files(files: &[Arc<SortedFile>]) -> Result<()> {
    let mut store = BTreeMap::new();
    for file in files {
        let text = fs::read_to_string(&file.path)?;
        let records: Vec<(String, String)> =
            text.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
        ensure!(records.is_sorted_by(|a, b| a.0 < b.0), "a file's records are out of order");
        store.extend(records);
    }
    let writes = |writer| (0..WRITES_EACH).map(move |step| record(writer, step));
    ensure!(store == (0..WRITERS).flat_map(writes).collect(), "the files have lost a write");
    Ok(())
}

fn main() -> Result<()> {
    let (engine, folder) = (&Engine::default(), tempfile::tempdir()?);
    let done = &[const { AtomicUsize::new(0) }; WRITERS];
    let flush = || {
        check_reads(engine, done)?;
        let taken = engine.freeze();
        check_reads(engine, done)?;
        engine.store(taken, folder.path())?;
        check_reads(engine, done)
    };
    thread::scope(|scope| {
        let (wake, wakings) = mpsc::sync_channel(1);
        for (writer, wake) in vec![wake; WRITERS].into_iter().enumerate() {
            scope.spawn(move || {
                for step in 0..WRITES_EACH {
                    let (key, value) = record(writer, step);
                    engine.put(key, value);
                    // Pairs with the load in `check_reads`, which may then look for this write.
                    done[writer].store(step + 1, Release);
                    if engine.is_full() {
                        // It fails only if the flusher has been woken already, or has gone.
                        let _ = wake.try_send(());
                    }
                }
            });
        }
        // The channel closes when the last writer ends.
        let flusher = scope
            .spawn(move || wakings.iter().filter(|()| engine.is_full()).try_for_each(|()| flush()));
        while !flusher.is_finished() {
            check_reads(engine, done)?;
        }
        flusher.join().unwrap()
    })?;
    let by_budget = engine.older.read().unwrap().files.len();
    ensure!(by_budget > 0, "the budget never caused a flush");
    flush()?;

    ensure!(engine.memtable.is_empty(), "the last flush left records behind");
    ensure!(engine.owned_bytes.load(Relaxed) == 0, "the count of bytes has drifted");
    check_files(&engine.older.read().unwrap().files)?;
    println!("{by_budget} flushes beside the writers and a last one lost no write");
    Ok(())
}
