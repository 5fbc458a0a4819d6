//! A memtable that flushes a snapshot to a sorted file while its writers go on.
//!
//! Each flush writes one instant, and then evicts the records that nobody has overwritten since.
//! At the end, the files replayed in order must give every key its last value.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::thread;

use anyhow::{Context, Result, ensure};
use pnb_scan::PnbMap;

const WRITERS: u64 = 2;
const KEYS_EACH: u64 = 5_000;
const ROUNDS: u64 = 20;

/// `None` is a tombstone: it hides the key's value in older files.
type Memtable = PnbMap<String, Option<u64>>;

/// What one writer writes, in order. Each round deletes a tenth of its keys.
fn writes(writer: u64) -> impl Iterator<Item = (String, Option<u64>)> {
    (0..ROUNDS * KEYS_EACH).map(move |step| {
        let (round, key) = (step / KEYS_EACH, step % KEYS_EACH);
        (format!("user/{key:05}/{writer}"), (key % 10 != round % 10).then_some(step))
    })
}

fn flush(memtable: &Memtable, path: &Path) -> Result<()> {
    // The snapshot copies nothing and stops no writer, however slow the disk is.
    let snapshot = memtable.snapshot();
    let mut file = BufWriter::new(File::create(path)?);
    for record in snapshot.iter() {
        writeln!(file, "{}", serde_json::to_string(&record)?)?;
    }
    file.into_inner()?.sync_all()?;

    // A record that has changed since the snapshot stays for the next flush.
    memtable.retain(|key, value| snapshot.get(key) != Some(value));
    Ok(())
}

fn replay(path: &Path, store: &mut BTreeMap<String, Option<u64>>) -> Result<()> {
    let records: Vec<(String, Option<u64>)> =
        fs::read_to_string(path)?.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
    ensure!(records.is_sorted_by(|a, b| a.0 < b.0), "the records are out of order");
    store.extend(records);
    Ok(())
}

fn main() -> Result<()> {
    let (memtable, folder, mut files) = (Memtable::new(), tempfile::tempdir()?, Vec::new());
    thread::scope(|scope| {
        let memtable = &memtable;
        let write =
            |id| move || writes(id).for_each(|(key, value)| _ = memtable.insert(key, value));
        let writers = Vec::from_iter((0..WRITERS).map(|id| scope.spawn(write(id))));
        loop {
            let done = writers.iter().all(|writer| writer.is_finished());
            if done || memtable.len() >= KEYS_EACH as usize {
                let path = folder.path().join(format!("{:04}.jsonl", files.len()));
                flush(memtable, &path).with_context(|| format!("writing {}", path.display()))?;
                files.push(path);
            }
            if done {
                return anyhow::Ok(());
            }
            thread::yield_now();
        }
    })?;

    let mut store = BTreeMap::new();
    for path in &files {
        replay(path, &mut store).with_context(|| format!("reading {}", path.display()))?;
    }
    ensure!(memtable.is_empty(), "the last flush left records behind");
    ensure!(store == (0..WRITERS).flat_map(writes).collect(), "the files have lost a write");
    println!("{} sorted files hold the last write to each of {} keys", files.len(), store.len());
    Ok(())
}
