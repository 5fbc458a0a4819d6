//! Numbers that record their own making and dropping.

use std::cmp::Ordering;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::{fmt, mem};

/// The books of a group of [`Tracked`] numbers.
#[derive(Default)]
pub struct Ledger(Arc<Books>);

#[derive(Default)]
struct Books {
    made: AtomicU64,
    clones: AtomicUsize,
    /// Whether each number made so far is alive, in shards so that threads seldom meet here.
    alive: [Mutex<Vec<bool>>; 32],
}

impl Books {
    fn with_flag<T>(&self, id: u64, use_flag: impl FnOnce(&mut bool) -> T) -> T {
        let (shard, index) = (id as usize % self.alive.len(), id as usize / self.alive.len());
        let mut flags = self.alive[shard].lock().unwrap();
        if flags.len() <= index {
            flags.resize(index + 1, false);
        }
        use_flag(&mut flags[index])
    }
}

impl Ledger {
    /// A new number in these books.
    pub fn track(&self, number: u64) -> Tracked {
        Tracked::new(&self.0, number)
    }

    /// A new key and a new value, both `number`.
    pub fn pair(&self, number: u64) -> (Tracked, Tracked) {
        (self.track(number), self.track(number))
    }

    /// How many numbers have been made or cloned, and not dropped.
    pub fn alive(&self) -> usize {
        let count = |flags: &[bool]| flags.iter().filter(|alive| **alive).count();
        self.0.alive.iter().map(|shard| count(&shard.lock().unwrap())).sum()
    }

    /// How many times a number has been cloned.
    pub fn clones(&self) -> usize {
        self.0.clones.load(Relaxed)
    }
}

/// A number that panics when it is read after its drop, or dropped twice.
pub struct Tracked {
    number: u64,
    id: u64,
    books: Arc<Books>,
}

impl Tracked {
    fn new(books: &Arc<Books>, number: u64) -> Self {
        let id = books.made.fetch_add(1, Relaxed);
        books.with_flag(id, |alive| *alive = true);
        Self { number, id, books: Arc::clone(books) }
    }

    /// The number.
    pub fn get(&self) -> u64 {
        assert!(self.books.with_flag(self.id, |alive| *alive), "read after its drop");
        self.number
    }
}

impl Clone for Tracked {
    fn clone(&self) -> Self {
        self.books.clones.fetch_add(1, Relaxed);
        Self::new(&self.books, self.get())
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        assert!(self.books.with_flag(self.id, mem::take), "dropped twice");
    }
}

impl Ord for Tracked {
    fn cmp(&self, other: &Self) -> Ordering {
        self.get().cmp(&other.get())
    }
}

impl PartialOrd for Tracked {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Tracked {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Tracked {}

impl fmt::Debug for Tracked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number.fmt(f)
    }
}
