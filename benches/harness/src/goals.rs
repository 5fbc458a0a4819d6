//! The project's own goals for the ratio of each row. Only `--targets` shows them.

use crate::plan::{Contents, KeyType, USUAL_SIZE};

/// The least ratio that a row should have on its usual threads, if there is one.
pub(crate) fn least_ratio(row: &str, Contents { keys, size }: Contents) -> Option<f64> {
    let goals: &[(&str, f64)] = match (keys, size) {
        (KeyType::U64, 10_000) => &[
            ("gets", 0.9),
            ("half-writes", 0.85),
            ("writes", 0.72),
            ("ticket-window", 0.8),
            ("queue", 0.7),
            ("reverse-queue", 0.7),
        ],
        (KeyType::U64, USUAL_SIZE) => &[
            ("gets", 1.15),
            ("mostly-gets", 1.0),
            ("half-writes", 1.05),
            ("writes", 0.95),
            ("scans", 1.4),
            ("long-scans", 1.0),
            ("beside writer", 1.0),
            ("beside scanner", 2.5),
            ("ycsb-a", 0.9),
            ("ascending", 0.9),
            ("descending", 0.9),
            ("tickets", 0.8),
            ("ticket-window", 0.8),
        ],
        (KeyType::U64, 10_000_000) => &[("gets", 0.95)],
        (KeyType::Random, _) if row == "load" => return Some(1.0),
        _ if keys.has_payloads() => {
            &[("load", 0.9), ("gets", 1.0), ("scans", 0.95), ("load drop", 1.0)]
        }
        _ => &[],
    };
    goals.iter().find(|goal| goal.0 == row).map(|goal| goal.1)
}
