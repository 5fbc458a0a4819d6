//! Types and callers that do their worst in safe code.

mod common;

#[path = "hostile/fixture.rs"]
mod fixture;
#[path = "hostile/odd_values.rs"]
mod odd_values;
#[path = "hostile/panics.rs"]
mod panics;
#[path = "hostile/random_order.rs"]
mod random_order;
#[path = "hostile/reentry.rs"]
mod reentry;
#[path = "hostile/teardown.rs"]
mod teardown;
