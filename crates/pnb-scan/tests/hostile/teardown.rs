//! Destructors that panic leak nothing of a map that goes before one of its iterators.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use pnb_scan::PnbMap;

/// Shared by all values of a test, so that its count tells how many are alive.
type Fuse = Arc<AtomicBool>;

/// Panics in its destructor once the fuse is lit, and then drops what it owns.
#[derive(Clone)]
struct Bomb {
    fuse: Fuse,
    owned: Arc<Mutex<Option<Box<dyn Any + Send>>>>,
}

impl Drop for Bomb {
    fn drop(&mut self) {
        let owned = self.fuse.load(Relaxed).then(|| self.owned.lock().unwrap().take());
        // One that owns something drops it in peace, so that the others panic after that.
        if owned.is_some_and(|owned| owned.is_none()) {
            panic::resume_unwind(Box::new("bomb"));
        }
    }
}

fn fill(map: &PnbMap<u64, Bomb>, fuse: &Fuse, keys: std::ops::Range<u64>) {
    keys.for_each(|key| _ = map.insert(key, Bomb { fuse: fuse.clone(), owned: Arc::default() }));
}

fn explode(fuse: &Fuse, expected: &'static str, drop_owners: impl FnOnce()) {
    fuse.store(true, Relaxed);
    let caught = panic::catch_unwind(AssertUnwindSafe(drop_owners));
    assert_eq!(caught.unwrap_err().downcast_ref(), Some(&expected));
    assert_eq!(Arc::strong_count(fuse), 1, "some values were never dropped");
}

#[test]
fn in_the_drop_of_the_map_or_of_its_last_snapshot() {
    for (has_snapshot, is_unwinding) in [(false, false), (false, true), (true, false), (true, true)]
    {
        let (map, fuse) = (PnbMap::new(), Fuse::default());
        fill(&map, &fuse, 0..10);
        let _outlasting = map.iter();
        fill(&map, &fuse, 0..10);
        let snapshot = has_snapshot.then(|| map.snapshot());
        explode(&fuse, if is_unwinding { "first" } else { "bomb" }, || {
            let _owners = (map, snapshot);
            if is_unwinding {
                panic::resume_unwind(Box::new("first"));
            }
        });
    }
}

#[test]
fn after_a_value_has_dropped_the_last_snapshot() {
    let (map, fuse) = (PnbMap::new(), Fuse::default());
    fill(&map, &fuse, 0..1);
    let (first, owner) = (map.snapshot(), map.get(&0).unwrap().owned.clone());
    fill(&map, &fuse, 0..10);
    *owner.lock().unwrap() = Some(Box::new(map.snapshot()));
    let _outlasting = map.iter();
    drop(map);
    explode(&fuse, "bomb", || drop(first));
}

#[test]
fn whose_payloads_panic_too() {
    #[derive(Clone)]
    struct Thrower(Fuse);
    struct Payload;

    impl Drop for Thrower {
        fn drop(&mut self) {
            if self.0.load(Relaxed) {
                panic::resume_unwind(Box::new(Payload));
            }
        }
    }

    impl Drop for Payload {
        fn drop(&mut self) {
            panic::resume_unwind(Box::new(()));
        }
    }

    let fuse = Fuse::default();
    let map = PnbMap::from_iter((0..10_u64).map(|key| (key, Thrower(fuse.clone()))));
    fuse.store(true, Relaxed);
    let first = panic::catch_unwind(AssertUnwindSafe(|| drop(map))).unwrap_err();
    assert!(first.is::<Payload>() && Arc::strong_count(&fuse) == 1);
    assert!(panic::catch_unwind(AssertUnwindSafe(|| drop(first))).is_err());
}
