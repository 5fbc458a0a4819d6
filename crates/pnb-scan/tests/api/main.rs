//! Every operation against the standard library's answer.

#[path = "../common/mod.rs"]
mod common;

mod algebra;
mod borrows;
mod bulk;
mod formats;
mod inference;
mod iterators;
mod keys;
mod live;
mod map_model;
mod parallel;
mod positions;
mod prefixes;
mod ranges;
mod set_model;
mod shape;
mod taking;
mod traits;
