//! How much idle memory a desk may hold, for the size of its tree.

/// Limits in bytes. A small tree keeps little garbage. A large one turns the clock seldom, and rides
/// out a long scan without a trip to the allocator.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    /// The garbage that is sealed under one ticket.
    pub(super) batch: usize,
    /// The freed blocks that are kept for reuse.
    pub(super) pool: usize,
}

impl Allowance {
    pub(super) fn for_entries(entries: usize) -> Self {
        let batch = entries.saturating_mul(8).clamp(1 << 10, 32 << 10);
        Self { batch, pool: entries.saturating_mul(2).clamp(8 * batch, 8 << 20) }
    }
}
