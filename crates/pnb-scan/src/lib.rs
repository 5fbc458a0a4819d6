//! The `pnb-scan` crate.
