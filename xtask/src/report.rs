//! The one line that a worker prints on its standard output.

use std::fmt;

/// What a suite has done. Whether it passed is in the worker's exit status.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Report {
    /// The operations whose results were checked.
    pub operations: u64,
    /// The case that failed.
    pub case: Option<u64>,
    /// A few words for the table.
    pub note: String,
}

impl Report {
    /// The exit code of a worker whose report names a fault. Panics and sanitizers use others.
    pub const FAULT: u8 = 3;

    /// Reads what [`Display`](fmt::Display) wrote.
    #[must_use]
    pub fn parse(line: &str) -> Option<Self> {
        let mut fields = line.splitn(3, '\t');
        Some(Self {
            operations: fields.next()?.parse().ok()?,
            case: fields.next()?.parse().ok(),
            note: fields.next()?.trim_end().to_owned(),
        })
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let case = self.case.map(|case| case.to_string()).unwrap_or_default();
        write!(f, "{}\t{case}\t{}", self.operations, self.note)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_report_survives_the_pipe() {
        for (case, note) in [(None, "40 histories"), (Some(7), "")] {
            let report = Report { operations: 9, case, note: note.to_owned() };
            assert_eq!(Report::parse(&format!("{report}\n")), Some(report));
        }
        assert_eq!(Report::parse(""), None);
    }
}
