//! The names of the suites.

use std::fmt;
use std::str::FromStr;

use anyhow::{Context, Error};

/// One row of the final table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suite {
    /// Histories recorded on real threads.
    Linearizability,
    /// Histories under forced schedules.
    Schedules,
    /// Lock-freedom, wait-freedom and non-interference.
    Progress,
    /// The heap over time.
    Soak,
    /// Costs over size.
    Scaling,
    /// Hostile types and callers.
    Hostile,
    /// AddressSanitizer.
    Sanitizer,
    /// ThreadSanitizer.
    Races,
    /// Broken builds, which the forced schedules must reject.
    Mutants,
}

impl Suite {
    /// Every suite, in running order.
    pub const ALL: [Self; 9] = [
        Self::Linearizability,
        Self::Schedules,
        Self::Progress,
        Self::Soak,
        Self::Scaling,
        Self::Hostile,
        Self::Sanitizer,
        Self::Races,
        Self::Mutants,
    ];

    /// Whether the suite is a series of numbered cases, each of which can run alone.
    #[must_use]
    pub fn has_cases(self) -> bool {
        matches!(self, Self::Linearizability | Self::Schedules | Self::Progress | Self::Mutants)
    }
}

impl fmt::Display for Suite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Suite {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL.into_iter().find(|suite| suite.to_string() == name).with_context(|| {
            let names = Self::ALL.map(|suite| suite.to_string()).join(", ");
            format!("there is no suite named {name:?}; the suites are {names}")
        })
    }
}
