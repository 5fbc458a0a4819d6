//! The README, so that its snippets run as doctests.

#[doc = include_str!("../../README.md")]
struct Readme;
