//! An allocator that knows which blocks an execution has freed.
//!
//! A block that is allocated while [`watching`] stays untouched after it is freed, until the
//! [`audit`]. So a use after free is harmless, and can be told from its address.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::mem::{self, ManuallyDrop};

use pnb_atomics::model::Address;

use crate::fault::{Broken, Fault};

struct Block {
    start: *mut u8,
    layout: Layout,
    frees: u32,
}

type Blocks = BTreeMap<Address, Block>;

const GRAIN: usize = 16;
const GRAINS: usize = 1 << 15;

// The allocator runs during a thread's exit too, so none of these has a destructor.
thread_local! {
    static WATCHING: Cell<bool> = const { Cell::new(false) };
    static LIVE: Cell<usize> = const { Cell::new(0) };
    static BLOCKS: ManuallyDrop<RefCell<Blocks>> =
        const { ManuallyDrop::new(RefCell::new(BTreeMap::new())) };
    /// Whether a freed block may cover a grain of memory. It spares most accesses a search.
    static SUSPECT: [Cell<bool>; GRAINS] = const { [const { Cell::new(false) }; GRAINS] };
}

fn set_suspect(start: *mut u8, layout: Layout, is_suspect: bool) {
    let grains = start.addr() / GRAIN..(start.addr() + layout.size()).div_ceil(GRAIN);
    SUSPECT.with(|all| grains.for_each(|grain| all[grain % GRAINS].set(is_suspect)));
}

/// `None` when the table itself is allocating.
fn with_blocks<T>(visit: impl FnOnce(&mut Blocks) -> T) -> Option<T> {
    BLOCKS.with(|blocks| blocks.try_borrow_mut().ok().map(|mut blocks| visit(&mut blocks)))
}

struct Quarantine;

#[global_allocator]
static ALLOCATOR: Quarantine = Quarantine;

// SAFETY: every block comes from `System`, and returns to it once at most, with its own layout.
unsafe impl GlobalAlloc for Quarantine {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise about `layout`.
        let start = unsafe { System.alloc(layout) };
        if WATCHING.get() && !start.is_null() {
            with_blocks(|all| {
                all.insert(Address::of(start), Block { start, layout, frees: 0 });
                LIVE.set(LIVE.get() + 1);
            });
        }
        start
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        let hold = |all: &mut Blocks| all.get_mut(&Address::of(start)).map(|held| held.frees += 1);
        if with_blocks(hold).flatten().is_some() {
            LIVE.set(LIVE.get().saturating_sub(1));
            set_suspect(start, layout, true);
        } else {
            // SAFETY: the caller's promise; the table does not hold the block.
            unsafe { System.dealloc(start, layout) };
        }
    }
}

/// Runs `body` with watching on or off. What it allocates while watched must be freed on this
/// thread.
pub fn watching<T>(on: bool, body: impl FnOnce() -> T) -> T {
    struct Restore(bool);

    impl Drop for Restore {
        fn drop(&mut self) {
            WATCHING.set(self.0);
        }
    }

    let _restore = Restore(WATCHING.replace(on));
    body()
}

/// The watched blocks that have not been freed.
pub fn live_blocks() -> usize {
    LIVE.get()
}

pub fn is_freed(address: Address) -> bool {
    if !SUSPECT.with(|all| all[address.0 / GRAIN % GRAINS].get()) {
        return false;
    }
    with_blocks(|all| {
        let below = all.range(..=address).next_back();
        below.is_some_and(|(start, block)| {
            block.frees > 0 && address.0 - start.0 < block.layout.size()
        })
    }) == Some(true)
}

/// Ends an execution: each watched block must have been freed exactly once.
pub fn audit() -> Result<(), Fault> {
    LIVE.set(0);
    let mut flaw = None;
    for Block { start, layout, frees } in with_blocks(mem::take).unwrap_or_default().into_values() {
        if frees > 0 {
            set_suspect(start, layout, false);
            // SAFETY: its owner has freed the block, and `dealloc` has held it back until now.
            unsafe { System.dealloc(start, layout) };
        }
        if frees != 1 {
            flaw = Some((layout.size(), frees));
        }
    }
    flaw.map_or(Ok(()), |(size, frees)| {
        Err(Broken::Memory.because(format!("a block of {size} bytes was freed {frees} times")))
    })
}

#[cfg(test)]
mod tests {
    use std::hint::black_box;

    use super::*;

    #[test]
    fn a_freed_block_is_known_until_the_audit() {
        let block = watching(true, || black_box(Box::new([0_u8; 64])));
        let inside = Address::of(&block[63]);
        assert!(!is_freed(inside));
        drop(block);
        assert!(is_freed(inside));
        assert!(!is_freed(Address(inside.0 + 1)));
        assert!(audit().is_ok());
        assert!(!is_freed(inside));
    }

    #[test]
    fn the_audit_finds_a_leak() {
        let _block = watching(true, || black_box(Box::new([0_u8; 64])));
        assert_eq!(audit().unwrap_err().details, "a block of 64 bytes was freed 0 times");
    }
}
