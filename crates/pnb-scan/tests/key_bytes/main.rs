//! Keys that are searched by their bytes: the standard strings, and those of `with_key_bytes`.

#[path = "../common/mod.rs"]
mod common;

mod costs;
mod families;
mod lies;
mod model;
mod versioned;
