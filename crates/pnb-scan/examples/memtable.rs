//! A memtable that flushes a snapshot to a sorted file while its writers go on.
//!
//! A write never replaces a record: it adds a newer version of its key, as in an LSM tree. Each flush
//! writes the newest versions of one instant, and then evicts all the records of that instant. At the
//! end, the files replayed in order must give every key its last value.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::ops::Bound::Included;
use std::path::Path;
use std::thread;

use anyhow::{Context, Result, ensure};
use pnb_scan::PnbMap;

const WRITERS: u64 = 2;
const KEYS_EACH: u64 = 5_000;
const ROUNDS: u64 = 20;

/// The versions of a name lie together, the newest first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    name: Vec<u8>,
    version: Reverse<u64>,
}

/// `None` is a tombstone: it hides the older versions, here and in the files.
type Value = Option<u64>;
type Memtable = PnbMap<Key, Value>;

fn new_memtable() -> Memtable {
    // Keys sort by their names first, so the map may search by the bytes of those.
    PnbMap::with_key_bytes(|key| &key.name)
}

fn write(memtable: &Memtable, name: &str, version: u64, value: Value) {
    memtable.insert(Key { name: name.into(), version: Reverse(version) }, value);
}

/// The newest record of `name` that is no newer than `version`.
fn read(memtable: &Memtable, name: &str, version: u64) -> Option<Value> {
    let sought = Key { name: name.into(), version: Reverse(version) };
    let (key, value) = memtable.lower_bound(Included(&sought))?;
    (key.name == sought.name).then_some(value)
}

/// What one writer writes, in order. Each round deletes a tenth of its keys.
fn writes(writer: u64) -> impl Iterator<Item = (String, Value)> {
    (0..ROUNDS * KEYS_EACH).map(move |step| {
        let (round, key) = (step / KEYS_EACH, step % KEYS_EACH);
        (format!("user/{key:05}/{writer}"), (key % 10 != round % 10).then_some(step))
    })
}

fn flush(memtable: &Memtable, path: &Path) -> Result<()> {
    // The snapshot copies nothing and stops no writer, however slow the disk is.
    let snapshot = memtable.snapshot();
    let mut file = BufWriter::new(File::create(path)?);
    let mut previous = None;
    for (Key { name, .. }, value) in &snapshot {
        if previous.replace(name) != Some(name) {
            writeln!(file, "{}", serde_json::to_string(&(std::str::from_utf8(name)?, value))?)?;
        }
    }
    file.into_inner()?.sync_all()?;

    // A version that was written after the snapshot stays for the next flush.
    memtable.retain(|key, _| !snapshot.contains_key(key));
    Ok(())
}

fn replay(path: &Path, store: &mut BTreeMap<String, Value>) -> Result<()> {
    let records: Vec<(String, Value)> =
        fs::read_to_string(path)?.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
    ensure!(records.is_sorted_by(|a, b| a.0 < b.0), "the records are out of order");
    store.extend(records);
    Ok(())
}

fn check_versions() -> Result<()> {
    let memtable = new_memtable();
    write(&memtable, "pears", 3, Some(30));
    write(&memtable, "pears", 5, None);
    write(&memtable, "plums", 1, Some(10));
    let seen = [2, 4, 5].map(|version| read(&memtable, "pears", version));
    ensure!(seen == [None, Some(Some(30)), Some(None)], "wrong versions: {seen:?}");
    Ok(())
}

fn main() -> Result<()> {
    check_versions()?;
    let (memtable, folder, mut files) = (new_memtable(), tempfile::tempdir()?, Vec::new());
    thread::scope(|scope| {
        let memtable = &memtable;
        let run = move |id| {
            for (version, (name, value)) in (0..).zip(writes(id)) {
                write(memtable, &name, version, value);
            }
        };
        let writers = Vec::from_iter((0..WRITERS).map(|id| scope.spawn(move || run(id))));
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
