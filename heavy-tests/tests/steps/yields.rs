//! Nobody waits for an idle reader.

use std::cell::Cell;
use std::ffi::c_int;
use std::thread;
use std::time::Duration;

use pnb_scan::PnbMap;

use crate::common::pairs;
use crate::counting::{add, assert_at_most, growth};

thread_local!(static YIELDS: Cell<usize> = const { Cell::new(0) });

/// Takes the place of the C library's, which `thread::yield_now` calls.
#[unsafe(no_mangle)]
extern "C" fn sched_yield() -> c_int {
    add(&YIELDS, 1);
    thread::sleep(Duration::from_micros(1));
    0
}

#[test]
fn a_writer_never_yields_for_an_idle_iterator() {
    assert_eq!(growth(&YIELDS, thread::yield_now), 1, "yields are not counted");
    let map = PnbMap::from_iter(pairs(0..100));
    let idle = map.iter();
    let write = || (0..20_000).for_each(|step| _ = map.insert(step % 100, step));
    assert_at_most("yields in 20,000 inserts", growth(&YIELDS, write), 0);
    assert!(idle.eq(pairs(0..100)));
}
