//! The `pnb-core` crate.
