//! The ways in which a suite fails.

use std::any::Any;
use std::fmt;
use std::panic::{self, AssertUnwindSafe};

/// The promise that was broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Broken {
    /// No order of the calls explains their results.
    Linearizability,
    /// A snapshot changed, or disagrees with itself.
    Snapshot,
    /// The tree at rest is malformed.
    Structure,
    /// Memory was used after it was freed, freed twice, or never freed.
    Memory,
    /// A call did not finish, or did work that it should not need.
    Progress,
    /// A cost grows faster than a B-tree's.
    #[cfg(not(pnb_model))]
    Scaling,
    /// The library panicked.
    Panic,
    /// The suite did not do what it sets out to do.
    Suite,
}

/// A failure, with all that is known about it.
#[derive(Clone, Debug)]
pub struct Fault {
    pub broken: Broken,
    pub details: String,
}

impl Broken {
    pub fn because(self, details: impl Into<String>) -> Fault {
        Fault { broken: self, details: details.into() }
    }

    /// Fails unless the promise `holds`.
    pub fn unless(self, holds: bool, details: impl FnOnce() -> String) -> Result<(), Fault> {
        if holds { Ok(()) } else { Err(self.because(details())) }
    }
}

impl fmt::Display for Broken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Linearizability => "not linearizable",
            Self::Snapshot => "a snapshot is not whole",
            Self::Structure => "a malformed tree",
            Self::Memory => "a memory fault",
            Self::Progress => "a lack of progress",
            #[cfg(not(pnb_model))]
            Self::Scaling => "a cost that grows too fast",
            Self::Panic => "a panic",
            Self::Suite => "a gap in the suite",
        })
    }
}

impl Fault {
    /// Adds the circumstances.
    pub fn during(mut self, circumstances: impl fmt::Display) -> Self {
        self.details = format!("{}\n{circumstances}", self.details);
        self
    }

    fn from_panic(payload: Box<dyn Any + Send>) -> Self {
        payload.downcast().map_or_else(|_| Broken::Panic.because("see above"), |fault| *fault)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.broken, self.details)
    }
}

/// Runs `body`, and turns unwinding into a fault: the payload itself, if that is one.
pub fn catching<T>(body: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    panic::catch_unwind(AssertUnwindSafe(body)).map_err(Fault::from_panic)?
}
