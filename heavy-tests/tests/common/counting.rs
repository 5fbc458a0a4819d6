//! Makes a test program count its allocations.

pub use pnb_heavy_tests::*;

#[global_allocator]
static ALLOCATOR: Counting = Counting;
