//! Single figures, and the bounds that they should keep.

use std::fmt;

use anyhow::Result;
use serde::{Deserialize, Serialize};

/// A bound on a figure.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Target {
    /// This or more.
    AtLeast(f64),
    /// This or less.
    AtMost(f64),
}

impl Target {
    pub(crate) fn is_met_by(self, value: f64) -> bool {
        match self {
            Self::AtLeast(bound) => value >= bound,
            Self::AtMost(bound) => value <= bound,
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtLeast(bound) => write!(f, "≥ {bound}"),
            Self::AtMost(bound) => write!(f, "≤ {bound}"),
        }
    }
}

/// One measured number.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Figure {
    pub(crate) name: String,
    pub(crate) value: f64,
    pub(crate) unit: String,
    pub(crate) target: Option<Target>,
}

impl Figure {
    /// A figure with no target.
    pub fn new(name: impl Into<String>, value: f64, unit: &str) -> Self {
        Self { name: name.into(), value, unit: unit.into(), target: None }
    }

    /// Sets the target.
    pub fn aiming(self, target: Target) -> Self {
        Self { target: Some(target), ..self }
    }
}

/// How much work a probe does.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Scale {
    /// The keys in its map. Targets hold for a million.
    pub size: usize,
    /// The timings behind each median.
    pub rounds: usize,
}

/// A measurement of what only the subject does. It runs in a process of its own.
#[derive(Clone, Copy, Debug)]
pub struct Probe {
    /// Its name among the workloads.
    pub name: &'static str,
    /// What it measures, for `--list`.
    pub about: &'static str,
    /// Takes the measurement. It fails when the subject gives a wrong answer.
    pub run: fn(Scale) -> Result<Vec<Figure>>,
}
