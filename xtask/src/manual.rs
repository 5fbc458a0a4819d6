//! The pages of the manual that hold Rust, so that their snippets run as doctests.

#[doc = include_str!("../../README.md")]
struct Readme;

#[doc = include_str!("../../docs/migrating.md")]
struct Migrating;
